"""Whether a graph has a colouring with so many colours, by Brélaz's exact search (DSATUR)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.compiled.labels import Rivals
from ccmlbp_linopy.compiled.records import record

# The vertex that is coloured at one depth, and the number of colours in use before it.
STEP = record("vertex", "colour", "n_used")

_DONE = 2**40  # taken off the urgency of a vertex that has its colour


class Colouring(NamedTuple):
    rivals: Rivals  # with no loops
    n_rivals_in: NDArray[np.int64]  # [colour, vertex]; all 0 at first
    urgency: NDArray[np.int64]  # [vertex]: by the colours that it is denied, then by its uncoloured rivals
    steps: NDArray[Any]


@routine
def _paint(state: Colouring, vertex: int, colour: int, sign: int) -> int:
    """Give a vertex a colour (sign 1), or take it away again (sign -1). Returns the work."""
    start, end = state.rivals.start[vertex], state.rivals.start[vertex + 1]
    state.urgency[vertex] -= sign * _DONE
    for place in range(start, end):
        rival = state.rivals.vertices[place]
        state.n_rivals_in[colour, rival] += sign
        is_change = state.n_rivals_in[colour, rival] == (sign > 0)
        state.urgency[rival] += sign * (is_change * len(state.urgency) - 1)
    return end - start


@routine
def _begin_step(state: Colouring, depth: int, n_used: int) -> None:
    step, most = state.steps[depth], as_int(0)
    for vertex in range(len(state.urgency)):
        if state.urgency[vertex] > state.urgency[most]:
            most = vertex
    step.vertex, step.colour, step.n_used = most, -1, n_used


@kernel
def refute_colouring(state: Colouring, most_work: int) -> int:
    """The work that it took to prove that there is no colouring; -1 if there is one, or the work ran out."""
    n_colours, n_vertices = state.n_rivals_in.shape
    depth, work = as_int(0), 0
    _begin_step(state, depth, depth)
    while depth >= 0:
        step = state.steps[depth]
        if step.colour >= 0:
            work += _paint(state, step.vertex, step.colour, as_int(-1))
        # The colours that are not in use are all alike, so only the first of them is tried.
        end = min(step.n_used + 1, n_colours)
        step.colour += 1
        while step.colour < end and state.n_rivals_in[step.colour, step.vertex] > 0:
            step.colour += 1
        if step.colour == end:
            depth -= 1
            continue
        work += n_vertices + _paint(state, step.vertex, step.colour, as_int(1))
        depth += 1
        if depth == n_vertices or work > most_work:
            return -1
        _begin_step(state, depth, max(step.n_used, step.colour + 1))
    return work
