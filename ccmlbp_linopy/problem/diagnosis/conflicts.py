"""More items that must all be kept apart than there are bins: a clique in the conflict graph."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from heapq import nlargest
from operator import or_

from ccmlbp_linopy.problem.diagnosis.stock import Levels, listed
from ccmlbp_linopy.problem.instance import Item

_MOST_VERTICES = 1000
_MOST_STARTS = 30

_Role = tuple[frozenset[str], frozenset[str]]  # the names that it is shunned by, and those that it shuns


def too_many_apart(items: Sequence[Item], levels: Levels) -> str | None:
    if not any(item.apart_from for item in items):
        return None
    cliques: dict[int, list[tuple[str, int]]] = {}  # by the number of lines that reach a level
    for level in range(len(levels), 0, -1):
        stock = [bin_.available for bin_ in levels[level - 1]]
        present = [item for item in items if item.into_level <= level]
        n_bins = sum(filter(None, stock))
        if None in stock or n_bins >= sum(item.quantity for item in present):
            continue
        if len(present) not in cliques:
            cliques[len(present)] = _large_clique(present)
        clique = cliques[len(present)]
        if (n_apart := sum(count for _, count in clique)) > max(1, n_bins):
            which = listed([name for name, _ in clique])
            if len(clique) < n_apart:
                which = f"units of {which}"
            return (
                f"level {level} lacks bins: {n_apart} items must all be apart from each other ({which}), so "
                f"they need {n_apart} bins, and the stock is {n_bins}, which is {n_apart - n_bins} too few"
            )
    return None


def _large_clique(items: Sequence[Item]) -> list[tuple[str, int]]:
    """Names with counts of units, found greedily. Order lines with the same role are one vertex."""
    n_shunning = Counter(name for item in items for name in item.apart_from)
    lines: dict[_Role, list[Item]] = defaultdict(list)
    for item in items:
        own = frozenset(name for name in (item.name, item.item_class) if name and name in n_shunning)
        if own or item.apart_from:
            lines[own, frozenset(item.apart_from)].append(item)
    units = {
        (own, shunned): [(item.name, item.quantity) for item in alike]
        if own & shunned
        else [(alike[0].name, 1)]
        for (own, shunned), alike in lines.items()
    }
    weights = {role: sum(count for _, count in named) for role, named in units.items()}

    def promise(role: _Role) -> int:
        return weights[role] + len(role[1]) + sum(n_shunning[name] for name in role[0])

    roles = nlargest(_MOST_VERTICES, lines, key=promise)
    neighbours = _neighbours(roles)

    def grown(vertex: int) -> Iterator[_Role]:
        candidates = -1
        while vertex >= 0:
            yield roles[vertex]
            candidates &= neighbours[vertex] & ~(1 << vertex)
            vertex = (candidates & -candidates).bit_length() - 1

    cliques = (list(grown(start)) for start in range(min(len(roles), _MOST_STARTS)))
    best = max(cliques, key=lambda clique: sum(weights[role] for role in clique), default=[])
    return [named for role in best for named in units[role]]


def _neighbours(roles: Sequence[_Role]) -> list[int]:
    """For each vertex, a bit mask."""
    bearing: dict[str, int] = defaultdict(int)
    shunning: dict[str, int] = defaultdict(int)
    for vertex, (own, shunned) in enumerate(roles):
        for names, masks in ((own, bearing), (shunned, shunning)):
            for name in names:
                masks[name] |= 1 << vertex
    return [
        reduce(or_, [*(shunning[name] for name in own), *(bearing[name] for name in shunned)], 0)
        for own, shunned in roles
    ]
