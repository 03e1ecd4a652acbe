import os
import signal
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmlbp_linopy import Bin, Instance, Item, Status, read_instance, solve, verify
from ccmlbp_linopy.formats.sum_file import read_sum
from ccmlbp_linopy.problem.generator import generate_instance
from tests.brute_force import optimum, small_instance


@settings(max_examples=80)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1, 1, 2]))
def test_auto_equals_brute_force_and_no_bound_on_the_way_is_too_high(seed, classes, threads):
    instance = small_instance(seed, classes)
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
    for path in paths[::2]:
        result = solve(read_instance(path))
        assert result.status is Status.OPTIMAL
        assert published[path.stem] * (1 - 1e-4) <= result.objective <= published[path.stem]


def test_the_same_seed_gives_the_same_packing_whatever_the_limit():
    instance = generate_instance(25, 3, 50, 0, 3)
    first, second = (solve(instance, seed=7, time_limit=limit) for limit in (100, 1000))
    assert first.status is Status.OPTIMAL
    assert first.packing == second.packing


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
    result = solve(instance, time_limit=4)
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


def test_only_the_first_call_compiles_and_says_so(tmp_path):
    script = (
        "from ccmlbp_linopy import *\n"
        "result = solve(Instance([Item('a', 1)], [Bin(1, 'box', 1, 1)]))\n"
        "print(result.compile_seconds > 0, result.status)"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
        )
        for _ in range(2)
    )
    assert (first.stdout, second.stdout) == ("True optimal\n", "False optimal\n")
    assert "Compiling" in first.stderr
    assert second.stderr == ""
