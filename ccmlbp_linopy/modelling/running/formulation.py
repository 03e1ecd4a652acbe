"""A spec with an instance: whether it can take it, which data it gets, and the model that they make."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.building.builder import BuiltModel, OwnParts, build
from ccmlbp_linopy.modelling.data.arcflow import ArcFlowEncoding
from ccmlbp_linopy.modelling.data.axes import Axes
from ccmlbp_linopy.modelling.data.compact import CompactEncoding
from ccmlbp_linopy.modelling.data.copies import copies_needed
from ccmlbp_linopy.modelling.data.own_data import own_data
from ccmlbp_linopy.modelling.data.rule_data import rule_data
from ccmlbp_linopy.modelling.exactness.rounding import Rounding
from ccmlbp_linopy.modelling.language.fragments import with_fragment, with_rules
from ccmlbp_linopy.modelling.language.loading import check_runnable
from ccmlbp_linopy.modelling.language.own_parts import changes_problem, own_parts, parts_beyond_variant
from ccmlbp_linopy.modelling.language.spec import Spec
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.problem.variants import STATED_BY_SPECS


class Formulation:
    """Raises `UnsupportedError` for a rule that the spec cannot take, and `InputError` for missing data."""

    def __init__(
        self, spec: Spec, instance: Instance, scaled: Scaled, counts: list[Ints] | None = None
    ) -> None:
        check_runnable(spec)
        follow_all = "inside" in spec.variables
        self.spec = spec = _with_usual_axes(with_rules(spec, scaled, instance.variant))
        self.instance, self.scaled = instance, scaled
        self.own = own_parts(spec)
        # A variant's fragment is treated as a user's, except that it is known to need no empty bins.
        self.is_built_in = not parts_beyond_variant(spec, instance)
        self.changes_problem = changes_problem(spec)
        self.counts = counts or copies_needed(scaled, may_merge=not self.own)
        self.encoding = (
            CompactEncoding(scaled, self.counts)
            if "x" in spec.variables
            else ArcFlowEncoding(scaled, self.counts, may_be_empty=bool(self.own))
        )
        self._data = self.encoding.data()
        self.rounding = None
        if isinstance(self.encoding, CompactEncoding):
            self._data = self._data.assign(rule_data(spec, scaled, self.encoding.axes, follow_all))
            self.rounding = Rounding(self.encoding, self._data)
        self._own_data = own_data(spec, instance, self.encoding.axes, in_user_units=self.changes_problem)

    def build(self, should_stop: Callable[[], bool] = lambda: False, as_written: bool = False) -> BuiltModel:
        """Unless the model is wanted `as_written`, its numbers are made safe for a solver."""
        spec, data = self.spec, self._data
        if self.rounding and not as_written:
            spec, data = self.rounding.relaxation(spec)
        exact = self._data.assign(capacity=(("level", "bin"), self._capacities())) if self.own else self._data
        built = build(spec, data, OwnParts(self.own.keys(), exact, self._own_data, as_written), should_stop)
        # The bound of any other objective says nothing about the cost.
        cost = self._own_data.arrays.get("cost") if "objective" in self.own else None
        expected = built.matrix.by_column({"y": data["cost"].values if cost is None else cost.astype(float)})
        if not np.allclose(built.matrix.cost, np.nan_to_num(expected), rtol=1e-15, atol=0):
            raise UnsupportedError(
                f"the objective of the model `{spec.name}` is not the cost of the used bins, so its bound "
                "would prove nothing; minimise sum(cost * y, over=[level, bin]), and put further terms "
                "under `costs`"
            )
        return built

    def _capacities(self) -> NDArray:
        """In each level's unit, but not rounded down: that would change a limit such as a fill of 80%."""
        instance, scaled, by_kind = self.instance, self.scaled, []
        for level, bins in enumerate(instance.levels, start=1):
            items = zip(instance.items, scaled.items.size.tolist(), strict=True)
            sizes = [(item.size, whole) for item, whole in items if item.into_level == level]
            if level > 1:
                below = zip(instance.levels[level - 2], scaled.kinds[level - 1].size.tolist(), strict=True)
                sizes += [(bin_.size, whole) for bin_, whole in below]
            unit = next((Fraction(size) / whole for size, whole in sizes if whole), Fraction(1))
            by_kind.append(np.array([Fraction(bin_.capacity) / unit for bin_ in bins], object))
        return self.encoding.axes.of_bins(by_kind, 0, object)


def check_data(spec: Spec, instance: Instance) -> None:
    """Raises `InputError` if the instance lacks data or a name that the spec uses. Nothing is built."""
    if instance.variant in STATED_BY_SPECS and "x" in spec.variables:
        with suppress(UnsupportedError):
            spec = with_fragment(spec, instance.variant)
    nowhere = [np.zeros(0, np.int64)] * instance.n_levels
    own_data(spec, instance, Axes(nowhere, nowhere), in_user_units=False)


def _with_usual_axes(spec: Spec) -> Spec:
    """The encodings read `x` and `y` by position, but a spec may list their dimensions in any order."""
    usual = {"x": ("level", "item", "bin"), "y": ("level", "bin")}
    variables = {
        name: variable.model_copy(update={"dims": usual[name]}) if name in usual else variable
        for name, variable in spec.variables.items()
    }
    return replace(spec, variables=variables)
