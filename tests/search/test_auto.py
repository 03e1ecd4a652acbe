import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmlbp_linopy import Bin, Instance, Item, Status, read_instance, search, solve, verify
from ccmlbp_linopy.compiled.jit import cache_folder
from ccmlbp_linopy.formats.thesis.published_runs import read_sum
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.rules import Reduction, Rule
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.auto import solve_auto
from ccmlbp_linopy.search.tasks import solve_in_steps
from tests.brute_force import optimum, small_instance
from tests.search.helpers import finish, with_some_rules


@settings(max_examples=120)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1, 1, 2]))
def test_auto_equals_brute_force_and_no_bound_on_the_way_is_too_high(seed, has_rules, threads):
    instance = with_some_rules(seed, extreme=seed % 4 == 0) if has_rules else small_instance(seed)
    best, result = optimum(instance), solve(instance, threads=threads)
    assert result.status == (Status.INFEASIBLE if best is None else Status.OPTIMAL)
    assert result.objective == best
    assert best is None or all(step.bound <= best for step in result.trace if step.bound is not None)


@pytest.mark.parametrize(
    ("arguments", "best"), [((20, 2, 0, 0, 1), 10492), ((15, 3, 50, 0, 1), 9792), ((20, 3, 50, 0, 1), 10675)]
)
def test_optima_that_the_compact_models_found(arguments, best):
    result = solve(generate_instance(*arguments))
    assert (result.status, result.objective) == (Status.OPTIMAL, best)


def test_published_optima(thesis):
    runs = [read_sum(thesis / "results" / name) for name in ("mlbp_results.sum", "nfccmlbp_results.sum")]
    published = {
        row.instance: row.objective for frame in runs for row in frame.itertuples() if row.status == "optimal"
    }
    paths = [path for path in sorted(thesis.glob("*/n00[12]0_*__002.inst")) if path.stem in published]
    assert len(paths) > 20
    for path in paths[::4]:
        result = solve(read_instance(path))
        assert result.status is Status.OPTIMAL
        assert published[path.stem] * (1 - 1e-4) <= result.objective <= published[path.stem]


def test_the_same_seed_gives_the_same_packing_whatever_the_limit():
    instance = generate_instance(25, 3, 50, 0, 3)
    first, second = (solve(instance, seed=7, time_limit=limit) for limit in (100, 1000))
    assert first.status is Status.OPTIMAL
    assert first.packing == second.packing


def test_a_new_rule_voids_every_reduction_and_is_not_ignored():
    rule = Rule(name="new", label="a new rule", fragment="new", is_in_force=lambda _: True)
    scaled = replace(scale(generate_instance(5, 2, 0, 0, 1)), rules=(rule,))
    assert not any(map(scaled.allows, Reduction))
    with pytest.raises(UnsupportedError, match="a new rule"):
        solve_auto(Tracker(scaled, 1), solver="highs", threads=1, seed=0)


def test_an_empty_order_costs_nothing():
    result = solve(Instance([Item("none", 5, quantity=0)], [Bin(1, "box", 1, 1)]))
    assert (result.status, result.objective, result.packing) == (Status.OPTIMAL, 0, ())


def test_hundreds_of_classes_and_a_vast_stock():
    items = [Item(f"part {index}", 1, f"class {index}", 2) for index in range(300)]
    bins = [Bin(1, "box", 100, 10, 1, 10**15, 3), Bin(2, "pallet", 1000, 0, 10, None, 30)]
    result = solve(Instance(items, bins))
    assert (result.status, result.objective) == (Status.OPTIMAL, 100 + 10 * 10)


def test_the_limit_leaves_a_verified_packing_and_a_bound():
    instance = generate_instance(300, 4, 50, 0, 1)
    result = solve(instance, time_limit=2)
    assert result.status is Status.FEASIBLE
    assert verify(instance, result.packing).cost == result.objective > result.bound > 0


def test_ctrl_c_returns_the_best_packing_so_far():
    def interrupt(progress):
        if progress.objective is not None and not sent:
            sent.append(progress.objective)
            os.kill(os.getpid(), signal.SIGINT)

    sent = []
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = solve(generate_instance(100, 5, 50, 0, 1), time_limit=600, on_progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (result.status, result.message) == (Status.FEASIBLE, "stopped by Ctrl-C")
    assert result.objective <= sent[0]


def test_a_damaged_cache_is_compiled_again_once_and_that_is_said(tmp_path):
    solve(Instance([Item("a", 1)], [Bin(1, "box", 1, 1)]))
    for kernels in Path(search.__file__).parent.glob("*/kernels"):
        shutil.copytree(folder := cache_folder(kernels), tmp_path / folder.name)
    for path in tmp_path.glob("constructing-*/*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    script = (
        "import sys\n"
        "from ccmlbp_linopy import Bin, Instance, Item, solve\n"
        "result = solve(Instance([Item('a', 2, quantity=3)], [Bin(1, 'box', 5, 1), Bin(2, 'van', 5, 1)]))\n"
        "print(result.compile_seconds > 0, result.status, 'linopy' in sys.modules)"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
        )
        for _ in range(2)
    )
    assert (first.stdout, second.stdout) == ("True optimal False\n", "False optimal False\n")
    assert "Compiling" in first.stderr
    assert second.stderr == ""


def test_the_callers_own_highs_can_choose_its_threads_afterwards():
    assert solve(generate_instance(10, 2, 50, 0, 1)).nodes > 0
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 3)
    highs.addVariable(0, 1, obj=1)
    try:
        assert highs.run() == highspy.HighsStatus.kOk
    finally:
        highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize(
    ("case", "cost"),
    [
        ("proofs/vast-volume", 7),
        ("rules/weight", 9),
        ("rules/max-items", 3),
        ("rules/allowed-bins", 9),
        ("rules/loose-item", 13),
        ("rules/apart", 203),
        ("rules/groups", Decimal("6.8")),
        ("search/unproven-24-items", 291),
        ("search/unproven-20-items", 88),
        ("search/unproven-4-levels", 270),
    ],
)
def test_orders_that_once_went_wrong(thesis, case, cost):
    folder = thesis.parent / "cases" / case
    result = solve(read_instance(folder / "items.csv", folder / "bins.csv"))
    assert (result.status, result.objective) == (Status.OPTIMAL, cost)


@pytest.mark.parametrize(
    "name",
    [
        "one-level/cut-list-1",
        "one-level/Falkenauer_t60_00",
        "one-level/Falkenauer_u250_00",
        "one-level/csAA125_5",
        "vector/New_class1_60_5_0",
        "vector/Panigrahy_class6_120_3_0",
    ],
)
def test_public_optima(thesis, name):
    folder = thesis.parent / name
    known = pd.read_csv(folder.parent / "known.csv", index_col="name").optimum[folder.name]
    result = solve(read_instance(folder / "items.csv", folder / "bins.csv"))
    assert (result.status, result.objective) == (Status.OPTIMAL, known)


def test_hundreds_of_groups_among_loose_items(thesis):
    folder = thesis.parent / "cases" / "small" / "401-groups"
    tracker = Tracker(scale(read_instance(folder / "items.csv", folder / "bins.csv")), float("inf"))
    finish(solve_in_steps(tracker, "highs", np.random.default_rng(0)), 2)
    assert tracker.bound > 0.98 * tracker.cost
