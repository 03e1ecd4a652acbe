"""Among packings of equal cost, prefer one that keeps each product, and then each class, in few bins."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.improving.annealing import run_annealing
from ccmlbp_linopy.search.improving.tree import build_tree, to_forest, tree_bytes
from ccmlbp_linopy.search.parameters import Improving, Tidying
from ccmlbp_linopy.search.preprocess import Reduced


def tidying_seconds(scaled: Scaled, time_limit: float) -> float:
    """What to keep back for it, before the packing is known. It takes two objects for each item."""
    n_steps = _steps(2 * scaled.n_items, has_products=bool((scaled.items.count > 1).any()))
    return min(Tidying.time_share * time_limit, Tidying.most_seconds, n_steps * Tidying.seconds_per_step)


def _steps(n_objects: int, has_products: bool) -> int:
    return Tidying.least_steps + Tidying.steps_per_object[has_products] * n_objects


def tidy(
    forest: Forest,
    reduced: Reduced,
    original: Scaled,
    rng: np.random.Generator,
    seconds: float,
    should_stop: Callable[[], bool],
) -> Forest:
    """A packing that costs no more, by annealing with the bins at hand for at most so long."""
    # Equal items of different products were merged. In this order, neighbours get the same product back.
    forest = forest.with_items(np.lexsort(tuple(forest.holders())))
    product = reduced.merges[0].split(forest.kind[0])
    weighted = ((product, Tidying.product_weight), (original.items.item_class[product], 1))
    labels = [(_repeated(label), weight) for label, weight in weighted]
    selected = reduced.scaled.with_stock(forest.selection(reduced.scaled))
    if (
        not any(_is_spread(label, forest) for label, _ in labels)
        or tree_bytes(selected) > Improving.most_tree_bytes
    ):
        return forest
    n_objects = sum(map(len, forest.kind))
    n_steps = _steps(n_objects, has_products=_is_spread(labels[0][0], forest))
    n_steps = min(n_steps, int(seconds / Tidying.seconds_per_step))
    # The fees must outweigh any gain in tidiness, however small they are beside the bins' costs.
    fee_weight = Tidying.fee_weight * max(1, forest.cost(selected)) / n_objects
    for schedule, share in Tidying.small if n_objects <= Tidying.few_objects else Tidying.large:
        tree = build_tree(selected, forest, labels)
        run = run_annealing(tree, int(share * n_steps), replace(schedule, fee_weight=fee_weight), rng)
        is_stopped = any(should_stop() for _ in run)
        forest = to_forest(tree)
        if is_stopped:
            break
    return forest


def _repeated(label: Ints) -> Ints:
    """Numbers for the labels that several items have; -1 for the other items."""
    is_repeated = np.bincount(label + 1) > 1
    is_repeated[0] = False
    return np.where(is_repeated, (np.cumsum(is_repeated) - 1) % Tidying.most_labels, -1)[label + 1]


def _is_spread(label: Ints, forest: Forest) -> bool:
    """Whether the items of some label are in more than one bin."""
    places = np.column_stack([label, forest.item_levels, forest.parent[0]])[label >= 0]
    return len(np.unique(places, axis=0)) > len(np.unique(places[:, 0]))
