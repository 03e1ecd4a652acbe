"""Making an out-of-date packing valid by taking things out. The verifier says which."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.packing import Placement, Position, Unit
from ccmlbp_linopy.problem.verifier import Inspection, Violation

# After so many rounds, a top-level bin that is still wrong is dropped whole.
_MOST_ROUNDS = 30


def repair(
    instance: Instance, rows: Sequence[Placement], positions: dict[Unit, Position | None] | None
) -> tuple[list[Placement], list[str]]:
    """The rows that can stay, with no empty bin among them, and what was wrong with the others.

    Taking a thing out can leave another without support, so this goes in rounds. Each looks again only at
    the top-level bins that the last one changed.
    """
    into_level = {item.name: item.into_level for item in instance.items}
    settled: list[Placement] = []
    causes: list[str] = []
    for round_ in count():
        found = Inspection(instance, rows, positions, may_leave_any=True)
        causes += [violation.text for violation in found.violations]
        nest = _Nest([*found.item_rows, *found.bin_rows], into_level, instance.n_levels)
        for violation in found.violations:
            units = _to_take_out(violation, nest, n_items=2**round_)
            nest.take_out(map(nest.top_of, units) if round_ >= _MOST_ROUNDS else units)
        nest.take_out_empty_bins()
        settled += [row for unit, row in nest.rows.items() if nest.top_of(unit) not in nest.changed]
        rows = [row for unit, row in nest.rows.items() if nest.top_of(unit) in nest.changed]
        if not rows:
            break
    return settled, causes


def _to_take_out(violation: Violation, nest: "_Nest", n_items: int) -> Sequence[Unit]:
    """An overfull bin loses the items that are listed last, and twice as many in each further round."""
    if violation.overfull is None:
        return violation.culprits
    inside = nest.inside(violation.overfull)
    if violation.item is not None:
        return [unit for unit in inside if unit[:2] == (0, violation.item)]
    return [unit for unit in inside if unit[0] == 0][-n_items:]


class _Nest:
    """The rows of a packing, by what is in what."""

    def __init__(self, rows: Sequence[Placement], into_level: dict[str, int], n_levels: int) -> None:
        self.rows: dict[Unit, Placement] = {row[:3]: row for row in rows}
        self.changed: set[Unit] = set()  # the outermost bins that have lost something
        self._parent: dict[Unit, Unit] = {}
        self._children: dict[Unit, list[Unit]] = defaultdict(list)
        for unit, row in self.rows.items():
            if row.level < n_levels and row.parent is not None and row.parent_copy is not None:
                parent = (row.level + 1 if row.level else into_level[row.name], row.parent, row.parent_copy)
                self._parent[unit] = parent
                self._children[parent].append(unit)

    def top_of(self, unit: Unit) -> Unit:
        while unit in self._parent:
            unit = self._parent[unit]
        return unit

    def inside(self, unit: Unit) -> list[Unit]:
        children = [child for child in self._children.get(unit, ()) if child in self.rows]
        return [nested for child in children for nested in (child, *self.inside(child))]

    def take_out(self, units: Iterable[Unit]) -> None:
        for unit in units:
            self.changed.add(self.top_of(unit))
            for gone in (unit, *self.inside(unit)):
                self.rows.pop(gone, None)

    def take_out_empty_bins(self) -> None:
        for unit in sorted(unit for unit in self.rows if unit[0] > 0):
            if not any(child in self.rows for child in self._children.get(unit, ())):
                self.take_out([unit])
