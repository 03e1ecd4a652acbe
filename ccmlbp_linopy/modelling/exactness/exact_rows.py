"""A spec's own rows in exact numbers, and the check of a solution against them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.language.arithmetic import add_into, as_objects, exactly
from ccmlbp_linopy.problem.scaled import Bools, Ints
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.matrix import Matrix

_TOLERANCE = 1e-6  # the solvers' own
_LARGEST_DENOMINATOR = 10**6  # a solver's ten or more good digits tell such fractions apart


@dataclass(frozen=True, eq=False)
class ExactRows:
    """Row r is `constant[r]` plus its terms. A constraint's rows are at most 0; a cost is a single row."""

    place: str
    constant: NDArray
    row: Ints
    column: Ints
    coefficient: NDArray
    is_equation: bool = False

    def at(self, solution: NDArray) -> NDArray:
        products = exactly(np.multiply, self.coefficient, solution[self.column])
        return exactly(np.add, self.constant, add_into(self.row, products, len(self.constant)))

    def hold_at(self, solution: NDArray) -> bool:
        values = self.at(solution)
        return bool((values == 0 if self.is_equation else values <= 0).all())

    def inequalities(self) -> list["ExactRows"]:
        sides = (1, -1) if self.is_equation else (1,)
        return [
            ExactRows(self.place, s * self.constant, self.row, self.column, s * self.coefficient)
            for s in sides
        ]


def exact_solution(solution: Floats, matrix: Matrix, is_free: Bools, rules: Sequence[ExactRows]) -> NDArray:
    """The point that a solver's floats stand for. Only the variables that are `is_free` may be fractions.

    Each of those is at a bound, or follows from a tight row whose other variables are known, or else is the
    simplest fraction nearby.
    """
    whole = np.rint(solution)
    is_near = np.abs(solution - whole)[is_free] <= _TOLERANCE
    if is_near.all() and (not is_free.any() or all(rows.hold_at(whole) for rows in rules)):
        return whole
    exact, unknown = as_objects(whole), set()
    for column in np.flatnonzero(is_free).tolist():
        bound = min(matrix.lower[column], matrix.upper[column], key=lambda b: abs(b - solution[column]))
        if bound == solution[column]:
            exact[column] = _simplest(bound)
        else:
            unknown.add(column)
    tight_rows = _tight_rows(solution, rules, unknown)
    waiting = [row for rows in tight_rows.values() for row in rows]
    while unknown:
        if waiting:
            constant, terms = waiting.pop()
            if len(open_columns := unknown & terms.keys()) != 1:
                continue
            column = open_columns.pop()
            rest = constant + sum(factor * exact[other] for other, factor in terms.items() if other != column)
            value: Fraction | float = Fraction(-rest) / terms[column]
        else:
            value = _simplest(solution[column := next(iter(unknown))])
        exact[column] = min(max(value, _simplest(matrix.lower[column])), _simplest(matrix.upper[column]))
        unknown.remove(column)
        waiting += tight_rows[column]
    return exact


_Row = tuple[Fraction, dict[int, Fraction]]


def _tight_rows(solution: Floats, rules: Sequence[ExactRows], columns: set[int]) -> dict[int, list[_Row]]:
    """By each of these columns, the rows with it that hold with equality."""
    found: dict[int, list[_Row]] = defaultdict(list)
    for rows in rules:
        products = rows.coefficient.astype(float) * solution[rows.column]
        values = rows.constant.astype(float) + add_into(rows.row, products, len(rows.constant))
        kept = np.flatnonzero(np.abs(values[rows.row]) <= _TOLERANCE)
        by_row: dict[int, dict[int, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
        for row, column, factor in zip(
            rows.row[kept], rows.column[kept], as_objects(rows.coefficient[kept]), strict=True
        ):
            by_row[row][column] += factor
        constants = as_objects(rows.constant)
        for row, summed in by_row.items():
            terms = {column: factor for column, factor in summed.items() if factor}
            for column in columns & terms.keys():
                found[column].append((constants[row], terms))
    return found


def _simplest(value: float) -> Fraction | float:
    return Fraction(value).limit_denominator(_LARGEST_DENOMINATOR) if np.isfinite(value) else value
