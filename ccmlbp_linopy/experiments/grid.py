"""The key `generate` of an experiment file, and the limits on how much it may draw."""
# ruff: noqa: RUF012 - pydantic copies each default

from collections.abc import Iterator
from itertools import product
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ccmlbp_linopy.experiments.value_types import Distinct, Section, Seed, Variant, Whole
from ccmlbp_linopy.problem.generator import (
    MAX_GENERATED_ITEMS,
    MAX_GENERATED_LEVELS,
    MAX_PAIRED_ITEMS,
    generate_instance,
)
from ccmlbp_linopy.problem.generator_ranges import RANGES, Ranges
from ccmlbp_linopy.problem.instance import Instance

MAX_INSTANCES = 100_000
# Items x levels, summed over the generated instances; the thesis's grid has 280,000. Large instances
# weigh more, because first fit is quadratic.
MAX_GENERATOR_WORK = 10_000_000
_PAIRS_FOR_AN_ITEM = 20  # drawing so many takes as long as placing one item


class Grid(Section):
    """`per_group` generated instances for each combination of the three lists."""

    items: Distinct[Annotated[Whole, Field(ge=1, le=MAX_GENERATED_ITEMS)]]
    levels: Distinct[Annotated[Whole, Field(ge=1, le=MAX_GENERATED_LEVELS)]]
    class_percent: Distinct[Annotated[Whole, Field(ge=0, le=100)]] = [0]
    per_group: Whole = Field(1, ge=1, le=MAX_INSTANCES)
    seed: Seed = 0
    variant: Variant | None = None
    sizes: list[Whole] | None = None
    capacities: list[Whole] | None = None
    costs: list[Whole] | None = None
    weights: list[Whole] | None = None
    dimensions: list[Whole] | None = None

    @property
    def ranges(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in RANGES}

    @property
    def draws_pairs(self) -> bool:
        return self.variant in ("conflicts", "precedences")

    @property
    def size(self) -> int:
        return len(self.items) * len(self.levels) * len(self.class_percent) * self.per_group

    @property
    def work(self) -> int:
        items = sum(count * (1 + count // 200) for count in self.items)
        pairs = sum(count * count // _PAIRS_FOR_AN_ITEM for count in self.items) if self.draws_pairs else 0
        return (
            (items * sum(self.levels) + pairs * len(self.levels)) * len(self.class_percent) * self.per_group
        )

    def generate(self) -> Iterator[Instance]:
        for numbers in product(self.items, self.levels, self.class_percent, range(self.per_group)):
            yield generate_instance(*numbers, self.seed, self.variant, **self.ranges)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.size:
            raise ValueError("items, levels and class_percent each need at least one value")
        if self.draws_pairs and max(self.items) > MAX_PAIRED_ITEMS:
            raise ValueError(f"{self.variant} are generated for at most {MAX_PAIRED_ITEMS:,} items")
        Ranges(**self.ranges).check(max(self.levels))
        check_total([self])
        return self


def check_total(grids: list[Grid]) -> None:
    if (size := sum(grid.size for grid in grids)) > MAX_INSTANCES:
        raise ValueError(f"{size:,} instances are over the limit of {MAX_INSTANCES:,}; use a smaller grid")
    if sum(grid.work for grid in grids) > MAX_GENERATOR_WORK:
        raise ValueError("the grid would take too long to generate; use fewer or smaller instances")
