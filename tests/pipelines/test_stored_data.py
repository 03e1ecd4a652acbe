"""A data folder of each format version, which every release must open, and the pages on the data."""

import re
import shutil
from collections import Counter
from dataclasses import replace
from decimal import Decimal

import duckdb
import pyarrow.parquet as pq
import pytest
from ccmlbp_pipelines.resources import Bench

from ccmlbp_linopy import read_instance
from ccmlbp_linopy.benchmark import checks
from ccmlbp_linopy.experiments.experiment import load_experiment
from ccmlbp_linopy.experiments.experiment_file import ExperimentFile, Source
from ccmlbp_linopy.experiments.grid import Grid
from ccmlbp_linopy.experiments.model_entry import ModelEntry
from ccmlbp_linopy.files.yaml_file import parse_yaml
from ccmlbp_linopy.storage import schema
from ccmlbp_linopy.storage.store import Store
from ccmlbp_linopy.storage.upgrade import upgrade
from ccmlbp_linopy.workers.jobs import Case, Versions
from tests.runners import FORMAT_1, FORMAT_2, FORMAT_3, blocks, make_runner, manual, stored

QUERIES = blocks("querying-results", "sql")


@pytest.fixture(scope="module")
def folder(tmp_path_factory, warm_pool):
    """Release 1.0.0 began it. Two equal orders were then packed, before and after a box went from 1 to 7."""
    folder = tmp_path_factory.mktemp("queries")
    shutil.copytree(FORMAT_1 / "data", folder / "data")
    for day in ("monday", "tuesday"):
        (folder / f"{day}.csv").write_text("name,size,quantity\ntea,1,2\n")
    for price in (1, 7):
        (folder / "bins.csv").write_text(f"name,capacity,cost\nbox,2,{price}\n")
        orders = [{"files": "*day.csv", "bins": "bins.csv"}]
        runner = make_runner(folder, warm_pool, instances=orders, seed=[0, 1])
        runner.solve(["standard"])
    runner.store_summaries()
    return folder


def test_version_1_opens_and_its_packings_verify():
    store = Store(FORMAT_1 / "data", "old")
    runs = store.results.read().to_pandas()
    cases = [Case.of(read_instance(path)) for path in store.folder("instances").iterdir()]
    assert list(runs.objective) == [2403, 2754] and store.models.read().num_rows == 2
    assert checks.unverified_packings(store, runs, cases) == []


@pytest.mark.parametrize(("name", "costs"), [("old", {2403, 2754, 3312, 19.4}), ("daily", {19.4})])
def test_version_2_opens_with_its_rules_and_its_packings_verify(name, costs):
    store = Store(FORMAT_2 / "data", name)
    runs = store.results.read().to_pandas()
    instances = [read_instance(path) for path in store.folder("instances").iterdir()]
    assert read_instance(FORMAT_2 / "orders/a.csv", FORMAT_2 / "bins.csv") in instances
    assert set(runs.objective.dropna()) == costs
    assert checks.unverified_packings(store, runs, map(Case.of, instances)) == []


@pytest.mark.parametrize(("name", "costs"), [("old", {2754, 34.2}), ("daily", {34.2})])
def test_version_3_opens_with_its_positions_and_what_is_left_and_its_packings_verify(name, costs):
    store = Store(FORMAT_3 / "data", name)
    runs = store.results.read().to_pandas()
    instances = [read_instance(path) for path in store.folder("instances").iterdir()]
    assert read_instance(FORMAT_3 / "orders/a.csv", FORMAT_3 / "bins.csv") in instances
    assert set(runs.objective.dropna()) == costs
    assert checks.unverified_packings(store, runs, map(Case.of, instances)) == []
    *_, last = store.read_packings(list(runs.solve_id))
    assert last.left == (("ladder", 1),) and last.positions[0].dz == Decimal("9.25")


@pytest.mark.parametrize(("fixture", "release"), [(FORMAT_2, "1.1.0"), (FORMAT_3, "1.2.0")])
def test_a_fixture_is_what_its_release_wrote(fixture, release):
    assert set(stored(fixture / "data").package_version) == {release}


def test_no_table_has_gained_a_column_without_a_new_format_version(tmp_path):
    upgraded = []
    upgrade(shutil.copytree(FORMAT_3 / "data", tmp_path / "data"), upgraded.append)
    assert upgraded == []


def test_version_1_rows_would_be_recognised_under_their_own_versions():
    jobs = [job for job in load_experiment(FORMAT_1 / "old.yaml").solves if job.model.name == "standard"]
    for job, row in zip(jobs, stored(FORMAT_1 / "data").itertuples(), strict=True):
        versions = Versions(row.package_version, row.solver_version, row.linopy_version)
        then = replace(job, versions=versions, model=replace(job.model, content_hash=row.spec_hash))
        assert then.key == (row.instance, row.model, row.input_hash)


@pytest.mark.parametrize("table", [*schema.GROWING_TABLES, "instances", "baselines"])
def test_the_page_lists_every_column(folder, table):
    section = manual("querying-results").partition(f"### {table}\n")[2].partition("###")[0]
    documented = dict(re.findall(r"^\| `(\w+)` \| \w+ \| (.*) \|$", section, re.MULTILINE))
    assert list(documented) == pq.read_schema(next(folder.glob(f"data/{table}/*/*.parquet"))).names
    if columns := getattr(schema, table.upper(), None):
        assert documented == {column.name: column.metadata[b"description"].decode() for column in columns}


@pytest.mark.parametrize("query", QUERIES)
def test_the_page_s_sql_finds_rows(folder, query, monkeypatch):
    monkeypatch.chdir(folder)
    assert duckdb.connect().sql(query).fetchall()


def test_the_page_finds_both_equal_orders_at_today_s_price(folder, monkeypatch):
    def answer(words, columns):
        (query,) = [query for query in QUERIES if words in query]
        return Counter(duckdb.sql(f"SELECT {columns} FROM ({query})").fetchall())

    monkeypatch.chdir(folder)
    packings = answer("arg_min", "instance, cost")
    assert (packings.pop(("monday", 7)), packings.pop(("tuesday", 7))) == (3, 3), "two teas and a box"
    assert {cost for _, cost in packings} == {2403, 2754}
    prices = answer("instance_hash", "experiment, instance, cost")
    assert {row: count for row, count in prices.items() if row[0] == "mine"} == {
        ("mine", day, Decimal(7)): 1 for day in ("monday", "tuesday")
    }


@pytest.mark.parametrize("program", blocks("querying-results", "python"))
def test_the_page_s_python_runs(folder, program, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    exec(program, {})
    assert "standard" in capsys.readouterr().out


def test_the_manual_has_every_key_and_valid_examples():
    keys = [
        key for section in (ExperimentFile, Source, Grid, Bench, ModelEntry) for key in section.model_fields
    ]
    pages = manual("running-experiments") + manual("research")
    for key in keys:
        assert re.search(rf"^\| .*`[^`]*\b{key}\b", pages, re.MULTILINE), key
    examples = [text for text in blocks("running-experiments", "yaml") if text.startswith("name:")]
    assert [parse_yaml(text, "the example", ExperimentFile).name for text in examples] == [
        "mine",
        "cartons",
        "settings",
    ]
