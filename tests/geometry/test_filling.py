from itertools import combinations, product

import numpy as np
import pytest

from ccmlbp_linopy.geometry.layout import Layout
from ccmlbp_linopy.geometry.tree import Tree
from ccmlbp_linopy.problem.shapes import Z
from tests.geometry.rooms import Case, best_within, random_case


@pytest.mark.parametrize("scale", [1, 9973])
def test_every_load_keeps_the_rules_the_counts_and_the_limits(scale):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        n_kinds = rng.integers(1, 8)
        case = random_case(rng, rng.integers(8, [40, 20, 20]) * scale, n_kinds, 2 * scale, 9 * scale)
        most = rng.integers(0, rng.choice([4, 40]), n_kinds)
        amounts, limits = rng.integers(0, 9, (n_kinds, 2)), [rng.integers(20, 400), 2**61]
        filler = case.filler(most, amounts, limits)
        fixed = filler.greedy(most // 3, rng.random(n_kinds))[0] if seed % 2 else None
        counts, values = rng.integers(most // 2, most + 1), case.volumes * rng.random(n_kinds)
        layouts = best_within(filler.search(counts, values, fixed), 0.04 if seed % 5 == 0 else 0.002)
        worths = [values[layout.kind].sum() for layout in layouts]
        assert worths == sorted(set(worths))
        for layout in layouts[:1] + layouts[1:][-2:]:
            assert not case.faults(fixed, layout), seed
            assert (case.counts(layout) <= counts).all()
            assert (case.counts(layout) @ amounts <= limits).all()


def fullest(case, counts, seconds=0.05):
    layout = best_within(case.filler(counts).search(np.array(counts), case.volumes), seconds)[-1]
    assert not case.faults(layout)
    return layout


@pytest.mark.parametrize(
    ("floor", "sides", "optimum"),
    [((22, 16), (5, 3), 23), ((16, 11), (3, 2), 29), ((220, 210), (120, 80), 4)],
)
def test_the_first_pass_stacks_optimal_layers(floor, sides, optimum):
    case = Case((*floor, 30), [((*sides, 10), "upright")], support=0.7)
    layout, _ = case.filler([1000]).greedy(np.array([1000]), np.ones(1))
    assert len(layout.kind) == 3 * optimum
    assert not case.faults(layout)


def test_pallets_that_differ_only_in_weight_share_a_layer_and_none_is_stacked():
    pallets = [((5, 3, 2), "upright", weight, 0) for weight in range(30)]
    layout = fullest(Case((22, 16, 9), pallets, support=0.7), [1] * 30, seconds=0)
    assert len(layout.kind) == 23


@pytest.mark.parametrize(("top_load", "height"), [(0, 1), (0.25, 3), (0.3, 4), (None, 9)])
def test_a_stack_is_as_high_as_its_top_load_allows(top_load, height):
    assert len(fullest(Case((2, 2, 9), [((2, 2, 1), "upright", 0.1, top_load)]), [20]).kind) == height


@pytest.mark.parametrize("support", [0, 0.7])
@pytest.mark.parametrize("count", [2, 8])
def test_heavy_things_go_low(support, count):
    case = Case((2, 1, 3 * count // 2), [((1, 1, 1), "any", weight) for weight in (1, 9, 5)], support)
    layout = fullest(case, [count] * 3)
    assert case.solids.weight[layout.kind[np.argsort(layout.boxes[:, Z])]].tolist() == sorted(
        [1, 9, 5] * count, reverse=True
    )


def test_fixed_things_carry_only_what_they_have_to_spare():
    case = Case((2, 2, 9), [((2, 2, 1), "none", 1, 10), ((2, 2, 1), "none", 4), ((2, 2, 1), "none", 2)])
    fixed = Layout(np.array([1, 0]), np.array([[0, 0, 1, 2, 2, 1], [0, 0, 0, 2, 2, 1]]))
    layout, _ = case.filler([0, 0, 9]).greedy(np.array([0, 0, 9]), np.ones(3), fixed)
    assert sorted(layout.boxes[:, Z]) == [2, 3, 4]


def test_kinds_that_share_blocks_press_as_the_heaviest_of_them():
    case = Case((2, 2, 9), [((2, 2, 2), "none", 1, 10.5), ((2, 2, 1), "none", 11), ((2, 2, 1), "none", 10)])
    fixed, counts = Layout(np.array([0]), np.array([[0, 0, 0, 2, 2, 2]])), np.array([0, 1, 1])
    assert not case.faults(fixed, case.filler(counts).greedy(counts, np.ones(3), fixed)[0])


def test_nothing_comes_to_touch_an_overhang_that_it_could_not_carry():
    case = Case((4, 1, 2), [((3, 1, 1), "none"), ((4, 1, 1), "none"), ((1, 1, 1), "none", 1, 0)], 0.7)
    fixed = Layout(np.array([0, 1]), np.array([[0, 0, 0, 3, 1, 1], [0, 0, 1, 4, 1, 1]]))
    assert not len(case.filler([0, 0, 1]).greedy(np.array([0, 0, 1]), np.ones(3), fixed)[0].kind)


def test_where_weight_binds_the_search_solves_the_knapsack():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        weights, limit = rng.integers(20, 90, 4), 500
        values = weights * rng.uniform(0.9, 1.1, 4)
        best = np.zeros(limit + 1)
        for room in range(limit + 1):
            best[room] = max(
                (best[room - w] + v for w, v in zip(weights, values, strict=True) if w <= room), default=0
            )
        case = Case((40, 30, 30), [(rng.integers(4, 9, 3).tolist(),) for _ in weights], support=0.7)
        search = case.filler([99] * 4, weights[:, None], [limit]).search(np.full(4, 99), values)
        assert values[best_within(search, 0.03)[-1].kind].sum() >= 0.995 * best[limit]


def test_a_call_may_lower_the_limits():
    case = Case((9, 9, 9), [((1, 2, 3),)])
    layout, _ = case.filler([50], [[3]], [100]).greedy(np.array([50]), np.ones(1), limits=np.array([20]))
    assert len(layout.kind) == 6


def test_a_search_ends_and_repeats():
    case = Case((10, 10, 10), [((6, 6, 6),), ((4, 5, 7),), ((11, 1, 1),)], support=0.7)
    one, other = (list(case.filler([3, 9, 1]).search(np.array([3, 9, 1]), case.volumes)) for _ in range(2))
    assert [work for _, work in one] == [work for _, work in other]
    assert len(list(case.filler([1, 1, 1]).search(np.array([1, 1, 1]), case.volumes))) == 1
    assert not len(case.filler([1, 1, 1]).greedy(np.array([1, 0, 1]), np.array([0.0, 1, 1]))[0].kind)


def test_a_container_of_many_kinds_is_well_filled():
    rng = np.random.default_rng(0)
    kinds = [(rng.integers([30, 25, 20], [120, 100, 80]).tolist(),) for _ in range(20)]
    for support, fill in ((0, 0.94), (1, 0.92)):
        case = Case((587, 233, 220), kinds, support)
        assert case.volumes[fullest(case, [7] * 20, seconds=0.25).kind].sum() > fill * case.room.volume


def test_the_spaces_are_the_maximal_empty_cuboids():
    for seed in range(15):
        case = random_case(rng := np.random.default_rng(seed), (5, 4, 4), 4, 1, 3, has_rules=False)
        case = Case((5, 4, 4), [*((item.sides,) for item in case.items), ((1, 1, 1),)])
        filler = case.filler([1] * 5)
        fixed, _ = filler.greedy(np.array([1, 1, 1, 1, 0]), rng.random(5))
        task = filler._task(np.array([0, 0, 0, 0, 1]), np.ones(5), fixed, None)
        root = Tree(task, len(task.catalogue), np.ones(1), 1, False)._loads[0]
        is_taken = np.zeros((5, 4, 4), bool)
        for x, y, z, dx, dy, dz in fixed.boxes:
            is_taken[x : x + dx, y : y + dy, z : z + dz] = True
        spans = product(*(combinations(range(side + 1), 2) for side in is_taken.shape))
        empty = np.array(
            [np.ravel(s, "F") for s in spans if not is_taken[tuple(slice(*ends) for ends in s)].any()]
        )
        grown = empty * [-1, -1, -1, 1, 1, 1]
        maximal = empty[(grown[:, None] <= grown).all(axis=2).sum(axis=1) == 1]
        assert sorted(root.spaces[: root.head[0]["n_spaces"], :6].tolist()) == sorted(maximal.tolist())


def test_the_live_blocks_are_those_that_the_stock_can_build():
    for seed in range(15):
        case = random_case(np.random.default_rng(seed), (12, 10, 9), 5, 2, 5, has_rules=False)
        task = case.filler([9] * 5)._task(np.full(5, 9), case.volumes, None, None)
        tree = Tree(task, len(task.catalogue), case.volumes[task.kinds], 1, False)
        next(tree.beam_search(1))
        load, (_, rows, _, needs) = tree._loads[-1], task.catalogue.blocks
        for rank, block in enumerate(rows[tree._ranking.ranked["block"]]):
            need = needs[block["first_need"] : block["end_need"]]
            is_live = int(load.live[rank // 64]) >> rank % 64 & 1
            assert is_live == (need["count"] <= load.stock[need["shape"]]).all()
