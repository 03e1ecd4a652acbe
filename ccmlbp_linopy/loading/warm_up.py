"""Getting the compiled kernels for shapes ready before a solve's clock starts."""

from functools import cache

import numpy as np

from ccmlbp_linopy.compiled.notice import compile_with_notice
from ccmlbp_linopy.geometry import warm_up as geometry
from ccmlbp_linopy.loading.level import LevelPlan
from ccmlbp_linopy.loading.order import Order
from ccmlbp_linopy.loading.parameters import Repacking
from ccmlbp_linopy.loading.repacking import Repacker
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.shapes import scale_shapes


def compile_kernels() -> float:
    """Returns the seconds spent compiling."""
    return compile_with_notice(_call_each_kernel, "the geometry", seconds=60)


@cache
def _call_each_kernel() -> None:
    geometry.call_each_kernel()
    instance = Instance(
        [Item("item", length=1, width=1, height=1)], [Bin(1, "bin", length=1, width=1, height=1)]
    )
    order = Order(scale(instance), scale_shapes(instance))
    list(
        Repacker(order.level(0, order.items), LevelPlan(), Repacking(), False, np.random.default_rng(0)).run(
            1e-5
        )
    )
