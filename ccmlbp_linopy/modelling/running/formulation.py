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
from ccmlbp_linopy.modelling.data.shapes import why_shapes_cannot_be_stated
from ccmlbp_linopy.modelling.exactness.rounding import Rounding
from ccmlbp_linopy.modelling.language.fragments import with_fragment, with_rules
from ccmlbp_linopy.modelling.language.loading import check_runnable
from ccmlbp_linopy.modelling.language.own_parts import (
    changes_problem,
    is_change,
    own_parts,
    parts_beyond_variant,
)
from ccmlbp_linopy.modelling.language.shortcuts import with_classes_that_it_uses
from ccmlbp_linopy.modelling.language.spec import Spec, mentions
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.rules import OPTIONAL_ITEMS
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.problem.variants import STATED_BY_SPECS

_ABOUT_LEAVING = {"may_be_left", "unit_may_be_left", "all_must_go", "left_behind"}


class Formulation:
    """A spec applied to an instance, with the fragments of its rules and so many copies of each bin type.

    Raises `UnsupportedError` for a rule that the spec cannot take, and `InputError` for missing data.
    """

    def __init__(
        self,
        spec: Spec,
        instance: Instance,
        scaled: Scaled,
        counts: list[Ints] | None = None,
        start: Forest | None = None,
    ) -> None:
        """Without `counts`, it gets the copies that a built-in model would, and those that `start` uses."""
        check_runnable(spec)
        self.given_spec = spec
        follow_all = "inside" in spec.variables
        spec = with_classes_that_it_uses(spec)
        self.spec = spec = _with_usual_axes(with_rules(spec, scaled, instance.variant))
        self.instance, self.scaled = instance, scaled
        self.own = own_parts(spec)
        # A variant's fragment is treated as a user's, except that it is known to need no empty bins.
        self.is_built_in = not parts_beyond_variant(spec, instance)
        self.changes_problem = changes_problem(spec)
        self.counts = counts or copies_needed(scaled, may_merge=not self.changes_problem)
        if start is not None:
            self.counts = [self.counts[0], *map(np.maximum, self.counts[1:], start.selection(scaled))]
        self.encoding = self._make_encoding()
        self.data = self.encoding.data()
        self.rounding = None
        if isinstance(self.encoding, CompactEncoding):
            self.data = self.data.assign(rule_data(spec, scaled, self.encoding.axes, follow_all))
            self.rounding = Rounding(self.encoding, self.data)
        self.own_data = own_data(spec, instance, self.encoding.axes, in_user_units=self.changes_problem)

    def build(self, should_stop: Callable[[], bool] = lambda: False, as_written: bool = False) -> BuiltModel:
        """Unless the model is wanted `as_written`, its numbers are made safe for a solver."""
        spec, data = self.spec, self.data
        if self.rounding and not as_written:
            spec, data = self.rounding.relaxation(spec)
        exact = self.data.assign(capacity=(("level", "bin"), self._capacities())) if self.own else self.data
        built = build(spec, data, OwnParts(self.own.keys(), exact, self.own_data, as_written), should_stop)
        self._check_objective(built)
        if OPTIONAL_ITEMS in self.scaled.rules:
            self._check_takes_optional_items(built)
        return built

    def _make_encoding(self) -> CompactEncoding | ArcFlowEncoding:
        if "x" not in self.spec.variables:
            return ArcFlowEncoding(self.scaled, self.counts, may_be_empty=bool(self.own))
        if "shape_turn" not in self.spec.dimensions:
            return CompactEncoding(self.scaled, self.counts)
        if self.instance.has_shapes and (cause := why_shapes_cannot_be_stated(self.instance, self.counts)):
            raise UnsupportedError(
                f"the model `{self.spec.name}` takes shapes only without support and top loads, but {cause}"
            )
        return CompactEncoding(self.scaled, self.counts, shapes_of=self.instance)

    def _check_objective(self, built: BuiltModel) -> None:
        """The bound of any other objective says nothing about the cost."""
        cost = self.data["cost"].values
        if "objective" in self.own:
            cost = self.own_data.arrays.get("cost", cost)
        expected = built.matrix.by_column({"y": cost.astype(float)})
        if not np.allclose(built.matrix.cost, np.nan_to_num(expected), rtol=1e-15, atol=0):
            raise UnsupportedError(
                f"the objective of the model `{self.spec.name}` is not the cost of the used bins, so its "
                "bound would prove nothing; minimise sum(cost * y, over=[level, bin]), and put further terms "
                "under `costs`"
            )

    def _check_takes_optional_items(self, built: BuiltModel) -> None:
        """A cut that fails when nothing is packed was most likely derived from everything being packed."""
        own = parts_beyond_variant(self.spec, self.instance)
        if any(mentions(part) & _ABOUT_LEAVING for part in own.values()):
            return
        nothing_packed = np.zeros(len(built.matrix.cost))
        for rows in built.rules:
            if rows.place in own and not is_change(rows.place) and not rows.hold_at(nothing_packed):
                raise UnsupportedError(
                    f"the model `{self.spec.name}` cannot take items that may be left: {rows.place} may "
                    "count on every item being packed; write it with `may_be_left`, or under `rules`"
                )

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
