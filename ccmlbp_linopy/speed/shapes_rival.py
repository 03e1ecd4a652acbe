"""packingsolver on an order with shapes, level by level. It knows no support rule."""

import json
import os
import subprocess
from functools import partial
from pathlib import Path

import psutil

from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.rotation import allowed_turns

_SHARE_ABOVE = 0.1  # of the time, for each level but the first


def rival_cost(instance: Instance, seconds: float, python: str) -> float:
    """Sides must be whole numbers. The cost is infinite if it finds no packing."""
    above = _SHARE_ABOVE * seconds
    order = {
        "items": [
            _thing(item) | {"copies": item.quantity, "profit": item.cost_if_left} for item in instance.items
        ],
        "levels": [[_bin(bin_, instance) for bin_ in bins] for bins in instance.levels],
        "seconds": [seconds - above * (instance.n_levels - 1)] + [above] * (instance.n_levels - 1),
    }
    done = subprocess.run(
        [python, "-I", str(Path(__file__).with_name("shapes_rival_child.py"))],
        input=json.dumps(order, default=float),
        capture_output=True,
        text=True,
        check=True,
        preexec_fn=partial(
            os.sched_setaffinity, 0, {psutil.Process().cpu_num()}
        ),  # it starts several threads
    )
    return float(done.stdout.splitlines()[-1])


def _thing(row: Item | Bin) -> dict[str, object]:
    turns = ["".join("XYZ"[side] for side in turn) for turn in allowed_turns(row.rotation)]
    return {"sides": row.sides, "turns": turns, "weight": row.measures.get("weight", 0)}


def _bin(bin_: Bin, instance: Instance) -> dict[str, object]:
    return _thing(bin_) | {
        "room": bin_.room,
        "cost": bin_.cost,
        "max_weight": bin_.max_measures.get("weight"),
        "stock": bin_.available or instance.n_items,
        "carries_nothing": bin_.most_on_top == 0,
    }
