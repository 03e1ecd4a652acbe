"""Handing a solver rows whose numbers are too fine for its tolerances.

A row over whole variables is multiplied until its numbers are whole. If they are then large, it is split into
a row for each digit, with a whole variable for each carry, as in addition on paper. That changes no solution.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from ccmlbp_linopy.modelling.data.limits import DIGIT_BASE, LARGEST_COEFFICIENT
from ccmlbp_linopy.modelling.exactness.exact_rows import ExactRows
from ccmlbp_linopy.modelling.language.arithmetic import as_objects
from ccmlbp_linopy.problem.scaled import Bools, Ints
from ccmlbp_linopy.solvers.matrix import Matrix

_LARGEST_VALUE = 1_000  # of a variable in a row that is split; its digits' sums must stay small
_LARGEST_UNSPLIT = 10 * LARGEST_COEFFICIENT  # the inverse of the solvers' tolerance
_LARGEST_SIDE = 1e18  # solvers take anything from 1e20 for infinite

_denominators = np.frompyfunc(lambda value: value.denominator, 1, 1)
_to_ints = np.frompyfunc(int, 1, 1)


def with_fine_rows(matrix: Matrix, rows: ExactRows) -> tuple[Matrix, bool]:
    """Also returns whether a solver's proofs can be trusted with these rows."""
    is_countable = matrix.integral & (matrix.lower >= 0) & (matrix.upper <= _LARGEST_VALUE)
    cannot_split = np.bincount(rows.row, ~is_countable[rows.column], len(rows.constant)) > 0
    as_written = _only(rows, cannot_split)
    matrix = with_rows(matrix, as_written)
    for side in _in_whole_numbers(_only(rows, ~cannot_split)).inequalities():
        matrix = _with_digits(matrix, side)
    return matrix, bool((abs(as_written.coefficient) <= _LARGEST_UNSPLIT).all())


def with_rows(matrix: Matrix, rows: ExactRows) -> Matrix:
    shape = (len(rows.constant), len(matrix.cost))
    added = csr_array((rows.coefficient.astype(float), (rows.row, rows.column)), shape=shape)
    added.eliminate_zeros()
    upper = np.clip(-rows.constant.astype(float), -_LARGEST_SIDE, _LARGEST_SIDE)
    return replace(
        matrix,
        rows=csr_array(vstack([matrix.rows, added], format="csr")),
        row_lower=np.append(matrix.row_lower, upper if rows.is_equation else np.full(len(upper), -np.inf)),
        row_upper=np.append(matrix.row_upper, upper),
    )


def with_whole_variables(matrix: Matrix, count: int) -> tuple[Matrix, Ints]:
    """Add whole variables from 0 up. Also returns their columns."""
    n_rows, n_columns = len(matrix.row_lower), len(matrix.cost)
    rows = matrix.rows
    return replace(
        matrix,
        cost=np.append(matrix.cost, np.zeros(count)),
        lower=np.append(matrix.lower, np.zeros(count)),
        upper=np.append(matrix.upper, np.full(count, np.inf)),
        integral=np.append(matrix.integral, np.ones(count, bool)),
        rows=csr_array((rows.data, rows.indices, rows.indptr), shape=(n_rows, n_columns + count)),
    ), n_columns + np.arange(count)


def _with_digits(matrix: Matrix, rows: ExactRows) -> Matrix:
    while len(rows.constant):
        is_large = np.bincount(rows.row, abs(rows.coefficient) > LARGEST_COEFFICIENT, len(rows.constant)) > 0
        matrix, rows = with_rows(matrix, _only(rows, ~is_large)), _only(rows, is_large)
        matrix, carries = with_whole_variables(matrix, len(rows.constant))
        low = _with_carries(
            rows, rows.coefficient % DIGIT_BASE, -(-rows.constant % DIGIT_BASE), carries, -DIGIT_BASE
        )
        matrix = with_rows(matrix, low)
        rows = _with_carries(
            rows, rows.coefficient // DIGIT_BASE, -(-rows.constant // DIGIT_BASE), carries, 1
        )
    return matrix


def _with_carries(
    rows: ExactRows, digits: NDArray, constant: NDArray, carries: Ints, factor: int
) -> ExactRows:
    row, column = np.append(rows.row, np.arange(len(carries))), np.append(rows.column, carries)
    return ExactRows(
        rows.place, constant, row, column, np.append(digits, np.full(len(carries), factor, object))
    )


def _in_whole_numbers(rows: ExactRows) -> ExactRows:
    constant, coefficient = as_objects(rows.constant), as_objects(rows.coefficient)
    multiple = _denominators(constant)
    np.lcm.at(multiple, rows.row, _denominators(coefficient))
    constant, coefficient = _to_ints(constant * multiple), _to_ints(coefficient * multiple[rows.row])
    divisor = abs(constant)
    np.gcd.at(divisor, rows.row, coefficient)
    divisor[divisor == 0] = 1
    return replace(rows, constant=constant // divisor, coefficient=coefficient // divisor[rows.row])


def _only(rows: ExactRows, is_kept: Bools) -> ExactRows:
    terms = is_kept[rows.row]
    return replace(
        rows,
        constant=rows.constant[is_kept],
        row=(np.cumsum(is_kept) - 1)[rows.row[terms]],
        column=rows.column[terms],
        coefficient=rows.coefficient[terms],
    )
