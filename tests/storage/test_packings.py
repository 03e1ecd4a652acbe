from dataclasses import replace
from decimal import Decimal

import duckdb
import pytest

from ccmlbp_linopy import Bin, Instance, Item, Placement, Result, Status
from ccmlbp_linopy.benchmark.checks import unverified_packings
from ccmlbp_linopy.problem.packing import Left, Position
from ccmlbp_linopy.storage.store import Store
from ccmlbp_linopy.workers.jobs import Case, Job, Model, Outcome, Versions

SIDE = Decimal("0.333333333333333333")  # a double would move the second cube into the first
CASE = Case.of(
    Instance(
        [Item("cube", 2, quantity=3, length=SIDE, width=1, height=1, cost_if_left=5)],
        [Bin(1, "box", 9, 9, available=1, length=2 * SIDE, width=1, height=1)],
    )
)
RESULT = Result(
    status=Status.FEASIBLE,
    objective=6,
    packing=(
        Placement(0, "cube", 0, "box", 0),
        Placement(0, "cube", 1, "box", 0),
        Placement(1, "box", 0, None, None),
    ),
    positions=(Position(0, 0, 0, SIDE, 1, 1, 1), Position(SIDE, 0, 0, SIDE, 1, 1, 2), None),
    left=(Left("cube", 1),),
    numbers={(1, "box", 0): 7},
)


def store_with(folder, result):
    store = Store(folder, "mine")
    job = Job(
        case=CASE, model=Model("auto", "", None), solver="highs", versions=Versions("", "", ""), time_limit=1
    )
    return store, store.add_solves([(job, Outcome(result))], "run")


def test_positions_and_what_is_left_come_back_exactly_and_can_be_queried(tmp_path):
    store, solve_ids = store_with(tmp_path, RESULT)
    assert list(store.read_packings(solve_ids)) == [
        (*solve_ids, RESULT.packing, RESULT.positions, RESULT.left, RESULT.numbers)
    ]
    assert unverified_packings(store, store.results.read().to_pandas(), [CASE]) == []
    _, second, box = next(store.read_packings(solve_ids)).rows()
    assert (second["x"], box["number"]) == (SIDE, 7)
    rows = "SELECT unnest(packing, recursive := true), unnest(positions, recursive := true)"
    query = f"SELECT copy, x FROM ({rows} FROM '{tmp_path}/packings/*/*.parquet')"
    assert duckdb.sql(query).fetchall() == [(0, 0), (1, SIDE), (0, None)]
    query = f"SELECT n_bins, n_left, left_size, \"left\" FROM '{tmp_path}/results/*/*.parquet'"
    assert duckdb.sql(query).fetchall() == [(1, 1, 2, [{"name": "cube", "quantity": 1}])]


@pytest.mark.parametrize(
    "change",
    [
        {"positions": (RESULT.positions[0], RESULT.positions[0]._replace(step=2), None)},
        {"positions": None},
        {"left": ()},
    ],
)
def test_the_check_finds_wrong_or_absent_positions_and_a_wrong_list_of_what_is_left(tmp_path, change):
    store, _ = store_with(tmp_path, replace(RESULT, **change))
    assert len(unverified_packings(store, store.results.read().to_pandas(), [CASE])) == 1
