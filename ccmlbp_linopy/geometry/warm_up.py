"""Loading or compiling the kernels before a solve's clock starts."""

from fractions import Fraction

import numpy as np

from ccmlbp_linopy.geometry.bounds import room_measures
from ccmlbp_linopy.geometry.filling import Filler
from ccmlbp_linopy.geometry.fitting import Question
from ccmlbp_linopy.geometry.layout import loading_steps
from ccmlbp_linopy.problem.shapes import Room, Solids


def call_each_kernel() -> None:
    extents = np.zeros((1, 6, 3), np.int64)
    extents[0, :2] = (3, 2, 1), (2, 3, 1)
    room, rng = Room((5, 5, 1), Fraction(0)), np.random.default_rng(0)
    counts, values, limits = np.array([4]), np.ones(1), np.zeros(0, np.int64)
    sturdy = Solids(extents, np.array([2]), np.ones(1), np.array([np.inf]))
    fragile = Solids(extents, np.array([2]), np.ones(1), np.ones(1))
    layout, _ = Filler(room, sturdy, counts, limits, limits, rng).greedy(counts, values)
    long_room = Room((12, 5, 1), Fraction(0))
    # The search runs to its end, since the limit seems to leave room for half a thing more.
    filler = Filler(
        long_room, fragile.joined(fragile), np.array([2, 2]), np.array([[2], [2]]), np.array([5]), rng
    )
    list(filler.search(np.array([2, 2]), np.array([1.0, 1.1]), layout))
    loading_steps(long_room, layout.boxes)
    room_measures(room, sturdy, counts, 1)
    question = Question(room, sturdy, counts, rng)
    question.drop(1e-5)
    question.branch(1.0)
