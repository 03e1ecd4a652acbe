"""What an expression is evaluated on, and what it evaluates to.

An entry is one combination of positions along some dimensions, such as (level 1, item 0, bin 3).
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.data.limits import check_size
from ccmlbp_linopy.modelling.language.arithmetic import Arithmetic, add_into
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.solvers.interface import Floats


@dataclass(frozen=True, eq=False)
class Entries:
    """A list of entries: for each dimension, the position of every entry along it, from 0."""

    count: int = 1
    positions: dict[str, Ints] = field(default_factory=dict)

    def take(self, index: Ints) -> "Entries":
        return Entries(len(index), {dim: values[index] for dim, values in self.positions.items()})

    def moved(self, positions: dict[str, Ints]) -> "Entries":
        return Entries(self.count, self.positions | positions)

    def read(self, array: NDArray, dims: tuple[str, ...]) -> NDArray:
        return array[tuple(self.positions[dim] for dim in dims)] if dims else np.full(self.count, array)

    def flat(self, dims: tuple[str, ...], shape: tuple[int, ...]) -> Ints:
        """Each entry's place in the flattened grid."""
        places = np.zeros(self.count, np.int64)
        for dim, size in zip(dims, shape, strict=True):
            places = places * size + self.positions[dim]
        return places


@dataclass(frozen=True, eq=False)
class StockUse:
    """The part at `place` counts the positions of these entries along `dim`, or tells them apart."""

    place: str
    dim: str
    entries: Entries
    tells_apart: bool = False
    is_by_number: bool = False  # by their numbers along `dim`, and not by `copy`


@dataclass(frozen=True, eq=False)
class Terms:
    """Entry `entry[t]` has the term `coefficient[t]` times the variable with linopy's label `label[t]`."""

    entry: Ints
    label: Ints
    coefficient: Floats


@dataclass(frozen=True, eq=False)
class Affine:
    """A constant and some terms for each entry."""

    constant: Floats
    terms: tuple[Terms, ...] = ()

    def plus(self, other: "Affine", apply: Arithmetic) -> "Affine":
        check_size(sum(len(terms.entry) for terms in self.terms + other.terms))
        return Affine(apply(np.add, self.constant, other.constant), self.terms + other.terms)

    def negated(self) -> "Affine":
        return Affine(-self.constant, tuple(Terms(t.entry, t.label, -t.coefficient) for t in self.terms))

    def scaled(self, operation: np.ufunc, factor: Floats, apply: Arithmetic) -> "Affine":
        terms = (
            Terms(t.entry, t.label, apply(operation, t.coefficient, factor[t.entry])) for t in self.terms
        )
        return Affine(apply(operation, self.constant, factor), tuple(terms))

    def summed_into(self, target: Ints, count: int) -> "Affine":
        """Add entry e to entry `target[e]` of a list of `count` entries."""
        terms = (Terms(target[t.entry], t.label, t.coefficient) for t in self.terms)
        return Affine(add_into(target, self.constant, count), tuple(terms))

    def in_floats(self) -> "Affine":
        terms = (Terms(t.entry, t.label, t.coefficient.astype(float, copy=False)) for t in self.terms)
        return Affine(self.constant.astype(float, copy=False), tuple(terms))

    def all_terms(self) -> Terms:
        if not self.terms:
            return Terms(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        columns = ("entry", "label", "coefficient")
        return Terms(*(np.concatenate([getattr(t, column) for t in self.terms]) for column in columns))
