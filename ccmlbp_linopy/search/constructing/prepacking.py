"""Packing level 1 by diving, lot by lot, which leaves an order with one level less and far fewer objects.

A lot's items share their labels, so a bin of them is like one item with those labels. Several classes may
be bundled into one label, and the class limits above are then divided by the size of a bundle.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from ccmlbp_linopy.compiled.labels import CLASS, labels_of
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.parameters import Work
from ccmlbp_linopy.search.patterns.diving import Diver
from ccmlbp_linopy.search.simple_bounds import packed_volume

_BUNDLE_SIZES = (2, 1)  # in classes
_MOST_KINDS = 60  # in one lot
_FEW_KINDS = 2500  # an order with more is prepacked only while its level 1 is not full
_FULL = 0.985  # the share of its capacity at which level 1 counts as full
_PRICE_STEPS = 10_000  # in the price of the dearest bin in use
_SECONDS_AFTER_FIRST = 0.005  # of diving for each lot, once it has a packing
_TRIAL_SHARE = 0.15  # of the volume, after which the lots so far are compared with the example
_HOPELESS = 1.05  # prepacking is given up if they cost so much more


@dataclass(frozen=True)
class Prepacked:
    scaled: Scaled
    level_1: Forest  # of the items that go into level 1
    upper: Scaled  # its items are the bins of `level_1`, one of each, and then the kinds of loose item

    def complete(self, upper: Forest) -> Forest:
        (items, bins), n_bins = self.level_1.kind, len(self.level_1.kind[1])
        kind, parent = upper.kind[0], upper.parent[0]
        loose = np.flatnonzero(self.scaled.items.into_level > 1)[kind[kind >= n_bins] - n_bins]
        items = np.append(items, loose)
        parents = np.append(self.level_1.parent[0], parent[kind >= n_bins]), parent[np.argsort(kind)[:n_bins]]
        return Forest(
            (items, bins, *upper.kind[1:]), (*parents, *upper.parent[1:]), self.scaled.items.into_level[items]
        )


def prepack(
    scaled: Scaled, example: Forest, bundle_size: int, solver: str, rng: np.random.Generator
) -> Generator[float, None, Prepacked | None]:
    """`example` is a packing, from which the price of room and the classes that go together are taken.

    None where the stock runs out, or the lots so far are far dearer than in the example.
    """
    items, bundle = scaled.items, _bundles(scaled, example, bundle_size)
    labels = labels_of(items)
    labels[:, CLASS] = bundle[items.item_class]
    bins = replace(scaled.levels[0], cost=_prices(scaled, example))
    kinds, parents, bin_kinds, n_bins = [], [], [], 0
    volumes = packed_volume(scaled) * items.count.astype(float)
    share_packed, example_price = 0.0, float(bins.cost[example.kind[1]].sum())
    spent = 0
    for lot in _lots(labels, np.flatnonzero(items.into_level == 1), rng):
        alone = replace(scaled, items=items.take(lot), levels=(bins,))
        yield Work.diver_set_up
        packed = yield from Diver(alone, solver, rng).best_of_first(_SECONDS_AFTER_FIRST)
        if packed is None:
            return None
        kinds.append(lot[packed.kind[0]])
        parents.append(n_bins + packed.parent[0])
        bin_kinds.append(packed.kind[1])
        share_packed += volumes[lot].sum() / max(volumes.sum(), 1)
        spent += int(bins.cost[packed.kind[1]].sum())
        if share_packed > _TRIAL_SHARE and spent > _HOPELESS * share_packed * example_price:
            return None
        n_bins += len(packed.kind[1])
        bins = replace(bins, count=bins.count - np.bincount(packed.kind[1], minlength=len(bins)))
    level_1 = Forest((np.concatenate(kinds), np.concatenate(bin_kinds)), (np.concatenate(parents),))
    return Prepacked(scaled, level_1, _upper(scaled, level_1, bundle, bundle_size))


def is_promising(scaled: Scaled, example: Forest) -> bool:
    """Diving on many kinds takes long, and gains little where level 1 is all but full already."""
    capacity = scaled.levels[0].capacity[example.kind[1]].sum(dtype=float)
    return len(scaled.items) <= _FEW_KINDS or scaled.objects(1).total_size < _FULL * capacity


def bundle_sizes(scaled: Scaled) -> list[int]:
    """Those that are worth a try."""
    most = min(int(bins.class_limit.max()) for bins in scaled.levels)
    return [size for size in _BUNDLE_SIZES if size == 1 or size <= most]


def _bundles(scaled: Scaled, example: Forest, size: int) -> Ints:
    """For each class, and last for no class. Classes that share a top-level bin tend to share a bundle."""
    top = list(example.holders())[-1]
    item_class = scaled.items.item_class[example.kind[0]] + 1
    home = np.bincount(item_class, top)[1:] / np.bincount(item_class)[1:]
    return np.append(np.argsort(np.argsort(home, kind="stable")) // size, -1)


def _prices(scaled: Scaled, example: Forest) -> Ints:
    """Each bin type's cost, and its share by size of what the levels above cost."""
    bins, used = scaled.levels[0], example.kind[1]
    above = sum(
        float(upper.cost[kind].sum()) for upper, kind in zip(scaled.levels[1:], example.kind[2:], strict=True)
    )
    prices = bins.cost + above * bins.size / max(1.0, bins.size[used].sum(dtype=float))
    if scaled.n_groups:  # the fees are in whole units of cost
        return np.round(np.minimum(prices, 1000 * prices[used].max())).astype(np.int64)
    relative = np.minimum(prices / max(prices[used].max(), 1), 1000)
    return np.round(relative * _PRICE_STEPS).astype(np.int64)


def _lots(labels: Ints, kinds: Ints, rng: np.random.Generator) -> list[Ints]:
    """A lot of many kinds is dealt out at random into several, whose LPs are far quicker."""
    lot = np.unique(labels[kinds], axis=0, return_inverse=True)[1].ravel()
    lots = np.split(kinds[np.argsort(lot, kind="stable")], np.cumsum(np.bincount(lot))[:-1])
    parts = (np.array_split(rng.permutation(lot), math.ceil(len(lot) / _MOST_KINDS)) for lot in lots)
    lots = [np.sort(part) for lot_parts in parts for part in lot_parts]
    return [lots[index] for index in rng.permutation(len(lots))]


def _upper(scaled: Scaled, level_1: Forest, bundle: Ints, bundle_size: int) -> Scaled:
    (item_kind, bin_kind), items, bins = level_1.kind, scaled.items, scaled.levels[0]
    member, gross = np.zeros(len(bin_kind), np.int64), bins.measures[bin_kind]
    member[level_1.parent[0]] = item_kind
    np.add.at(gross, level_1.parent[0], items.measures[item_kind])
    ones = np.ones(len(bin_kind), np.int64)
    filled = replace(
        items.take(member), size=bins.size[bin_kind], count=ones, measures=gross, into_level=2 * ones
    )
    objects = filled.joined(items.take(np.flatnonzero(items.into_level > 1)))
    n_bundles = int(bundle.max()) + 1
    limits = (
        np.where(upper.class_limit < scaled.n_classes, upper.class_limit // bundle_size, n_bundles)
        for upper in scaled.levels[1:]
    )
    return replace(
        scaled,
        items=replace(objects, item_class=bundle[objects.item_class], into_level=objects.into_level - 1),
        levels=tuple(
            replace(upper, class_limit=limit) for upper, limit in zip(scaled.levels[1:], limits, strict=True)
        ),
        n_classes=n_bundles,
    )
