"""What an expression is evaluated on, and what it evaluates to."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.language.arithmetic import Arithmetic, add_into
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.scaled import Ints

Floats = NDArray[np.float64]

# Of a model's coefficients, and of any one array on the way: about 1.5 GB once a solver holds it too.
MAX_ENTRIES = 10_000_000


def check_size(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise UnsupportedError(
            f"this model is too large to build: it needs at least {entries:,} entries, and the limit is "
            f"{MAX_ENTRIES:,}; use the model `auto`, which works on types of items and bins with counts"
        )


@dataclass(frozen=True, eq=False)
class Points:
    """A list of points: for each dimension, the position of every point along it, from 0."""

    count: int = 1
    positions: dict[str, Ints] = field(default_factory=dict)

    def take(self, index: Ints) -> "Points":
        return Points(len(index), {dim: values[index] for dim, values in self.positions.items()})

    def moved(self, positions: dict[str, Ints]) -> "Points":
        return Points(self.count, self.positions | positions)

    def read(self, array: NDArray, dims: tuple[str, ...]) -> NDArray:
        return array[tuple(self.positions[dim] for dim in dims)] if dims else np.full(self.count, array)

    def flat(self, dims: tuple[str, ...], shape: tuple[int, ...]) -> Ints:
        """Each point's place in the flattened grid."""
        places = np.zeros(self.count, np.int64)
        for dim, size in zip(dims, shape, strict=True):
            places = places * size + self.positions[dim]
        return places


@dataclass(frozen=True, eq=False)
class Terms:
    """Point `point[t]` has the term `coefficient[t]` times the variable with linopy's label `label[t]`."""

    point: Ints
    label: Ints
    coefficient: Floats


@dataclass(frozen=True, eq=False)
class Affine:
    """A constant and some terms for each point."""

    constant: Floats
    terms: tuple[Terms, ...] = ()

    def plus(self, other: "Affine", apply: Arithmetic) -> "Affine":
        check_size(sum(len(terms.point) for terms in self.terms + other.terms))
        return Affine(apply(np.add, self.constant, other.constant), self.terms + other.terms)

    def negated(self) -> "Affine":
        return Affine(-self.constant, tuple(Terms(t.point, t.label, -t.coefficient) for t in self.terms))

    def scaled(self, operation: np.ufunc, factor: Floats, apply: Arithmetic) -> "Affine":
        terms = (
            Terms(t.point, t.label, apply(operation, t.coefficient, factor[t.point])) for t in self.terms
        )
        return Affine(apply(operation, self.constant, factor), tuple(terms))

    def summed_into(self, target: Ints, count: int) -> "Affine":
        """Add point p to point `target[p]` of a list of `count` points."""
        terms = (Terms(target[t.point], t.label, t.coefficient) for t in self.terms)
        return Affine(add_into(target, self.constant, count), tuple(terms))

    def in_floats(self) -> "Affine":
        terms = (Terms(t.point, t.label, t.coefficient.astype(float, copy=False)) for t in self.terms)
        return Affine(self.constant.astype(float, copy=False), tuple(terms))

    def all_terms(self) -> Terms:
        if not self.terms:
            return Terms(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        columns = ("point", "label", "coefficient")
        return Terms(*(np.concatenate([getattr(t, column) for t in self.terms]) for column in columns))
