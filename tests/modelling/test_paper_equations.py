"""Each equation of the paper, written out here by hand, is exactly the rows of its constraint."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item
from ccmlbp_linopy.modelling.building.builder import build_model
from ccmlbp_linopy.modelling.data.compact import CompactEncoding
from ccmlbp_linopy.modelling.language.loading import load_spec
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.solvers.matrix import to_matrix

s = [[2, 3, 5, 4], [7, 6, 9], [11, 13], [1, 1]]
w = [None, [6, 5, 8], [14, 16], [20, 25]]
cost = [None, [3, 4, 5], [6, 7], [8, 9]]
kappa, Q, m, n0 = [0, 1, 0, 2], [None, 1, 2, 3], 3, 4
B, R, K = [range(len(row)) for row in s], range(3), range(1, m + 1)
PAIRS = [(k, i, j) for k in K for i in B[k - 1] for j in B[k]]
BINS = [(k, j) for k in K for j in B[k]]


def row(terms, sign, rhs=0):
    """Terms are (coefficient, variable, level, indexes...)."""
    return frozenset(terms), sign, rhs


EQUATIONS = {
    "6": [row([(1, "x", 1, i, j) for j in B[1]], "=", 1) for i in B[0]],
    "7": [
        row([*((1, "x", k, i, j) for j in B[k]), (-1, "y", k - 1, i)], "=") for k in K[1:] for i in B[k - 1]
    ],
    "8": [
        row([*((s[k - 1][i], "x", k, i, j) for i in B[k - 1]), (-w[k][j], "y", k, j)], "<") for k, j in BINS
    ],
    "15": [row([(1, "f", 1, i, j) for j in B[1]], "=", 1) for i in B[0]],
    "16": [
        row([*((1, "f", k, p, j) for p in B[k - 1]), *((-1, "f", k + 1, j, q) for q in B[k + 1])], "=")
        for k, j in BINS
        if k < m
    ],
    "17": [row([(1, "f", m, i, j) for i, j in product(B[m - 1], B[m])], "=", n0)],
    "18": [row([(1, "f", *pair), (-n0, "x", *pair)], "<") for pair in PAIRS],
    "19": [row([(1, "x", *pair), (-1, "f", *pair)], "<") for pair in PAIRS],
    "23": [row([(1, "x", 1, i, j), (-1, "c", 1, kappa[i], j)], "<") for i, j in product(B[0], B[1])],
    "24": [
        row([(1, "x", k, i, j), (1, "c", k - 1, r, i), (-1, "c", k, r, j)], "<", 1)
        for (k, i, j), r in product(PAIRS, R)
        if k >= 2
    ],
    "25": [row([*((1, "c", k, r, j) for r in R), (-Q[k], "y", k, j)], "<") for k, j in BINS],
    "26": [row([(1, "y", k, j), *((-1, "c", k, r, j) for r in R)], "<") for k, j in BINS],
}


def build(name, classes):
    items = [Item(f"{i}", s[0][i], f"{kappa[i]}" if classes else None) for i in B[0]]
    bins = [Bin(k, f"{j}", w[k][j], s[k][j], cost[k][j], 1, Q[k] if classes else None) for k, j in BINS]
    spec = load_spec(name)
    model = build_model(spec, CompactEncoding(scale(Instance(items, bins))).data())
    matrix = to_matrix(model)
    variables = {
        int(column): (variable, index[0] + 1, *index[1:])
        for variable, columns in matrix.columns.items()
        for index, column in np.ndenumerate(columns)
    }
    return spec, model, matrix, variables


@pytest.mark.parametrize(
    ("name", "classes", "numbers"),
    [
        pytest.param("standard", False, "6 7 8", id="MLBP"),
        pytest.param("flow", False, "6 7 8 15 16 17 18 19", id="NFMLBP"),
        pytest.param("standard", True, "6 7 8 23 24 25 26", id="CCMLBP"),
        pytest.param("flow", True, "6 7 8 15 16 17 18 19 23 24 25 26", id="NFCCMLBP"),
    ],
)
def test_the_constraints_are_the_papers_and_no_others(name, classes, numbers):
    spec, model, _, variables = build(name, classes)
    built = {}
    for key, constraint in model.constraints.items():
        rows, _, sides, signs = constraint.to_matrix_with_rhs(model.variables.label_index)
        built[spec.constraints[key].equation] = Counter(
            row([(dense[column], *variables[column]) for column in np.flatnonzero(dense)], sign, rhs)
            for dense, sign, rhs in zip(rows.toarray(), signs, sides, strict=True)
        )
    assert built == {number: Counter(EQUATIONS[number]) for number in numbers.split()}


def test_the_objective_and_the_domains_are_the_papers():
    _, _, matrix, variables = build("flow", classes=True)
    columns = zip(matrix.cost, matrix.lower, matrix.upper, strict=True)
    assert {variables[index]: column for index, column in enumerate(columns)} == (
        {("x", *pair): (0, 0, 1) for pair in PAIRS}  # (9)
        | {("y", k, j): (cost[k][j], 0, 1) for k, j in BINS}  # (5), (10)
        | {("f", *pair): (0, 0, n0) for pair in PAIRS}  # (20)
        | {("c", k, r, j): (0, 0, 1) for (k, j), r in product(BINS, R)}  # (27)
    )
    assert matrix.integral.all()
