"""A built model as the model that a solver is given, and the way back from its solutions to packings."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.building.builder import BuiltModel
from ccmlbp_linopy.modelling.data.compact import CompactEncoding
from ccmlbp_linopy.modelling.exactness.digits import with_fine_rows
from ccmlbp_linopy.modelling.exactness.empty_bins import EmptyBinRemoval
from ccmlbp_linopy.modelling.exactness.exact_rows import exact_solution
from ccmlbp_linopy.modelling.exactness.objective import ObjectiveStage
from ccmlbp_linopy.modelling.language.arithmetic import add_into, as_objects
from ccmlbp_linopy.modelling.running.formulation import Formulation
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.solvers.interface import Floats, Values

Price = Callable[[Forest], Fraction]  # what a packing costs under the instance's variant


class BrokenRule(Exception):
    """A solution keeps the row at this place only within the solver's tolerance."""


class Overloaded(Exception):
    """A solution fits only thanks to rounded sizes. The model has gained a cut against it."""


class SolverModel:
    """`objective` counts in `cost_unit`. `doubtful` names a row that voids a solver's proof."""

    def __init__(self, formulation: Formulation, built: BuiltModel, price: Price | None = None) -> None:
        self._formulation, self._built, self._price = formulation, built, price
        self._further_costs = [rows for rows in built.costs if rows.place in formulation.own]
        self.doubtful: str | None = None
        matrix = built.matrix
        for rows in built.held_back:
            matrix, is_safe = with_fine_rows(matrix, rows)
            self.doubtful = self.doubtful or (None if is_safe else rows.place)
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
        return not self._formulation.is_built_in and not self._removal.is_always_possible(
            self._built.rules, self._further_costs
        )

    @property
    def has_rebates(self) -> bool:
        """Whether a further cost might be negative."""
        lower = self._built.matrix.lower
        return any(
            (rows.constant < 0).any() or (rows.coefficient < 0).any() or (lower[rows.column] < 0).any()
            for rows in self._further_costs
        )

    def read(self, values: Values) -> tuple[Forest, Fraction]:
        """The packing and its cost to the user. Raises `Overloaded`, `BrokenRule` or `NotAPacking`."""
        formulation, matrix = self._formulation, self._built.matrix
        keep_empty, further = False, Fraction(0)
        if not formulation.is_built_in:
            solution = np.nan_to_num(matrix.by_column(values))
            solution, further = self._cheapest_form(solution)
            values = matrix.by_name(solution)
            keep_empty = bool(formulation.rounding or self._further_costs or self.may_need_empty_bins)
        if formulation.rounding and formulation.rounding.record_overloads(values, keep_empty):
            raise Overloaded
        forest = formulation.encoding.decode(values, keep_empty)
        if formulation.is_built_in and self._price:
            # A solution that is not optimal may let a bin wait for longer than its packing has to.
            return forest, self._price(forest)
        return forest, forest.cost(formulation.scaled) * formulation.scaled.cost_unit + further

    def _cheapest_form(self, solution: Floats) -> tuple[Floats, Fraction]:
        """The solution, without its empty bins if the spec allows that at no cost, and its further costs."""
        built, encoding = self._built, self._formulation.encoding
        further = self._further_cost(solution) if self._formulation.changes_problem else Fraction(0)
        if isinstance(encoding, CompactEncoding) and self._removal.can_be_tried(
            [*built.rules, *self._further_costs]
        ):
            holding = [used for *_, used in encoding.assignments(built.matrix.by_name(solution))]
            lighter = self._removal.applied(solution, holding)
            if lighter is not None and (lighter != solution).any():
                with suppress(BrokenRule):
                    if (cost := self._further_cost(lighter)) <= further:
                        return lighter, cost
        return solution, further

    def _further_cost(self, solution: Floats) -> Fraction:
        exact = exact_solution(solution, self._built.matrix, self._is_free, self._built.rules)
        for rows in self._built.rules:
            if not rows.hold_at(exact):
                raise BrokenRule(rows.place)
        return sum((Fraction(rows.at(exact)[0]) for rows in self._further_costs), Fraction(0))

    @cached_property
    def _is_free(self) -> NDArray[np.bool_]:
        """The spec's own continuous variables. The built-in ones are whole in every solution."""
        matrix, is_own = self._built.matrix, np.zeros(len(self._built.matrix.cost) + 1, bool)
        for name, columns in matrix.columns.items():
            is_own[columns] = f"variables.{name}" in self._formulation.own
        return is_own[:-1] & ~matrix.integral

    @cached_property
    def _removal(self) -> EmptyBinRemoval:
        formulation = self._formulation
        return EmptyBinRemoval(
            formulation.spec, formulation.own, self._built.matrix, formulation.encoding.axes
        )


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
