"""A built model as a solver is given it, and the way back from its solutions to packings."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.building.builder import BuiltModel
from ccmlbp_linopy.modelling.data.axes import RefusedSolution
from ccmlbp_linopy.modelling.data.compact import CompactEncoding
from ccmlbp_linopy.modelling.data.copies import copies_needed
from ccmlbp_linopy.modelling.data.limits import MAX_ENTRIES
from ccmlbp_linopy.modelling.exactness.bin_columns import BinColumns
from ccmlbp_linopy.modelling.exactness.digits import with_fine_rows
from ccmlbp_linopy.modelling.exactness.empty_bins import EmptyBinRemoval
from ccmlbp_linopy.modelling.exactness.exact_rows import exact_solution
from ccmlbp_linopy.modelling.exactness.objective import ObjectiveStage
from ccmlbp_linopy.modelling.exactness.whole_stock import StockNeeds, stock_needs
from ccmlbp_linopy.modelling.language.arithmetic import add_into, as_objects
from ccmlbp_linopy.modelling.language.own_parts import parts_of_the_problem
from ccmlbp_linopy.modelling.language.shortcuts import allowing_empty_bins, with_copies_in_any_order
from ccmlbp_linopy.modelling.running.formulation import Formulation
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.solvers.interface import Floats, Values


class Overloaded(Exception):
    """A solution fits only thanks to rounded sizes. The model has gained a cut against it."""


class SolverModel:
    """`objective` counts in `cost_unit`. `doubtful` names a row that voids a solver's proof."""

    def __init__(self, formulation: Formulation, built: BuiltModel) -> None:
        self.formulation, self.built = formulation, built
        self._own_costs = [rows for rows in built.costs if rows.place in formulation.own]
        self.doubtful: str | None = None
        # By level and type: the copies that stay unused, and stand for the rest of an unlimited stock.
        self.spare_copies = [np.zeros_like(count) for count in formulation.counts]
        if self.stock_needs.one_unused:
            self._keep_spare_copies_unused()
        matrix = self.built.matrix
        for rows in built.held_back:
            matrix, is_safe = with_fine_rows(matrix, rows)
            if not is_safe:
                self.doubtful = self.doubtful or rows.place
        columns, prices, constant = _all_costs(formulation, built)
        amounts = {formulation.scaled.cost_unit, constant, *prices}
        self.cost_unit = Fraction(
            math.gcd(*(a.numerator for a in amounts)), math.lcm(*(a.denominator for a in amounts))
        )
        whole = np.array([price // self.cost_unit for price in prices], object)
        self.objective = ObjectiveStage(matrix, columns, whole, constant // self.cost_unit)
        self.has_whole_costs = all(built.matrix.integral[rows.column].all() for rows in built.costs)

    @cached_property
    def may_need_empty_bins(self) -> bool:
        if self.formulation.is_built_in:
            return False
        return not self._removal.is_always_possible(self.built.rules, self._own_costs, self.objective)

    @cached_property
    def stock_needs(self) -> StockNeeds:
        formulation, built = self.formulation, self.built
        if not (parts := parts_of_the_problem(formulation.spec, formulation.instance)):
            return StockNeeds()
        rules = [(rows, built.rule_entries[rows.place]) for rows in built.rules]
        return stock_needs(
            parts, built.stock_uses, rules, built.matrix, self._bins, formulation.encoding.axes
        )

    @cached_property
    def has_rebates(self) -> bool:
        """Whether the spec's own costs might add up to less than 0."""
        matrix = self.built.matrix
        prices = np.zeros(len(matrix.cost) + 1, object)  # the last is for the entries that do not exist
        for rows in self._own_costs:
            np.add.at(prices, rows.column, as_objects(rows.coefficient))
        if sum(rows.constant[0] for rows in self._own_costs) < 0 or prices[:-1][matrix.lower < 0].any():
            return True
        is_rebate = prices < 0
        if not is_rebate.any() or (is_rebate[:-1] & ~matrix.is_of(["x"])).any():
            return bool(is_rebate.any())
        # Rebates for what is in a bin, such as the room that it takes, are limited by the bin's capacity.
        x, y = matrix.columns["x"], matrix.columns["y"]
        size, capacity = (self.formulation.data[name].values.tolist() for name in ("size", "capacity"))
        return any(
            not size[level][item]
            or prices[y[level, bin_]] * size[level][item]
            < -prices[x[level, item, bin_]] * capacity[level][bin_]
            for level, item, bin_ in np.argwhere(is_rebate[x])
        )

    def read(self, values: Values) -> tuple[Forest, Fraction]:
        """The packing and its cost to the user. Raises `Overloaded`, `RefusedSolution` or `NotAPacking`."""
        formulation, matrix = self.formulation, self.built.matrix
        keep_empty, own_cost = False, Fraction(0)
        if not formulation.is_built_in:
            solution, own_cost = self._cheapest_form(np.nan_to_num(matrix.by_column(values)))
            values = matrix.by_name(solution)
            is_compact = isinstance(formulation.encoding, CompactEncoding)
            keep_empty = is_compact or bool(self._own_costs) or self.may_need_empty_bins
        if formulation.rounding and formulation.rounding.record_overloads(values, keep_empty):
            raise Overloaded
        forest = formulation.encoding.decode(values, keep_empty)
        return forest, forest.cost(formulation.scaled) * formulation.scaled.cost_unit + own_cost

    def _keep_spare_copies_unused(self) -> None:
        formulation, matrix = self.formulation, self.built.matrix
        upper = matrix.upper.copy()
        for level, kind in self.stock_needs.one_unused:
            if formulation.instance.levels[level - 1][kind].available is None:
                last_copy = np.flatnonzero(formulation.encoding.axes.bins[level - 1] == kind)[-1]
                if (column := matrix.columns["y"][level - 1, last_copy]) >= 0:
                    upper[column] = 0
                self.spare_copies[level][kind] = 1
        self.built = replace(self.built, matrix=replace(matrix, upper=upper))

    def _cheapest_form(self, solution: Floats) -> tuple[Floats, Fraction]:
        """The solution, without its empty bins if the spec allows that at no cost, and its own costs."""
        built, encoding = self.built, self.formulation.encoding
        own_cost = self._own_cost(solution) if self.formulation.changes_problem else Fraction(0)
        if isinstance(encoding, CompactEncoding) and self._removal.can_be_tried(
            [*built.rules, *self._own_costs]
        ):
            holding = [level.used_bins for level in encoding.assignments(built.matrix.by_name(solution))]
            lighter = self._removal.applied(solution, holding)
            if lighter is not None and (lighter != solution).any():
                is_removed = built.matrix.by_name(solution - lighter)["y"] > 0.5
                scaled, costs = self.formulation.scaled, self.formulation.data["cost"].values
                saving = sum(costs[is_removed].tolist()) * scaled.cost_unit
                with suppress(RefusedSolution):
                    if (cost := self._own_cost(lighter)) <= own_cost + saving:
                        return lighter, cost
        return solution, own_cost

    def _own_cost(self, solution: Floats) -> Fraction:
        exact = exact_solution(solution, self.built.matrix, self._is_free, self.built.rules)
        for rows in self.built.rules:
            if not rows.hold_at(exact):
                raise RefusedSolution(
                    f"the solver's best solution keeps {rows.place} only within its tolerance, and was "
                    "refused; make the variables in it whole"
                )
        return sum((Fraction(rows.at(exact)[0]) for rows in self._own_costs), Fraction(0))

    @cached_property
    def _is_free(self) -> NDArray[np.bool_]:
        """The spec's own continuous variables. The built-in ones are whole in every solution."""
        matrix = self.built.matrix
        own = [name for name in matrix.columns if f"variables.{name}" in self.formulation.own]
        return matrix.is_of(own) & ~matrix.integral

    @cached_property
    def _bins(self) -> BinColumns:
        return BinColumns(self.formulation.spec, self.built.matrix, self.formulation.encoding.axes)

    @cached_property
    def _removal(self) -> EmptyBinRemoval:
        return EmptyBinRemoval(self.formulation.spec, self.formulation.own, self.built.matrix, self._bins)


def solver_model(
    formulation: Formulation, should_stop: Callable[[], bool] = lambda: False, as_written: bool = False
) -> SolverModel:
    """Build it, and then again without each shortcut that the spec's own rules or costs turn out to void."""
    while True:
        model = SolverModel(formulation, formulation.build(should_stop, as_written))
        spec, instance = formulation.given_spec, formulation.instance
        if not parts_of_the_problem(spec, instance):
            return model
        if model.may_need_empty_bins:
            spec = allowing_empty_bins(spec)
        if model.stock_needs.tells_copies_apart:
            spec = with_copies_in_any_order(spec)
        counts = _counts_for(model.stock_needs, formulation)
        if spec is formulation.given_spec and all(map(np.array_equal, counts, formulation.counts)):
            return model
        formulation = Formulation(spec, instance, formulation.scaled, counts)


def _counts_for(needs: StockNeeds, formulation: Formulation) -> list[Ints]:
    counts = [count.copy() for count in formulation.counts]
    fillable = copies_needed(formulation.scaled, may_merge=False)
    for (level, kind), cause in (needs.one_unused | needs.whole).items():
        bin_ = formulation.instance.levels[level - 1][kind]
        if bin_.available is not None:
            counts[level][kind] = min(bin_.available, MAX_ENTRIES + 1)
        elif (level, kind) in needs.whole:
            raise UnsupportedError(
                f"{cause} of the bin {bin_.name!r}, whose stock is unlimited; give it a number in `available`"
            )
        else:
            counts[level][kind] = max(counts[level][kind], fillable[level][kind] + 1)
    return counts


def _all_costs(formulation: Formulation, built: BuiltModel) -> tuple[NDArray[np.int64], NDArray, Fraction]:
    """The columns that cost something, their prices, and the constant, in the user's units."""
    scaled, y = formulation.scaled, built.matrix.columns["y"]
    of_bins = formulation.encoding.axes.of_bins([bins.cost for bins in scaled.levels])[y >= 0]
    columns, term = np.unique(
        np.concatenate([y[y >= 0], *(rows.column for rows in built.costs)]), return_inverse=True
    )
    terms = [as_objects(of_bins) * scaled.cost_unit, *(as_objects(rows.coefficient) for rows in built.costs)]
    constant = sum((Fraction(rows.constant[0]) for rows in built.costs), Fraction(0))
    return columns, add_into(term, np.concatenate(terms), len(columns)), constant
