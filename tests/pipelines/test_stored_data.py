"""A data folder of format version 1, which every release must open, and the page that describes it."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

from ccmlbp_linopy import read_instance
from ccmlbp_linopy.benchmark import checks, schema
from ccmlbp_linopy.benchmark.experiment import load_experiment
from ccmlbp_linopy.benchmark.experiment_file import ExperimentFile, Grid, Source
from ccmlbp_linopy.benchmark.jobs import Case, Versions
from ccmlbp_linopy.benchmark.store import Store
from ccmlbp_linopy.formats.yaml_file import parse_yaml
from tests.experiments import run_ccmlbp, stored

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format_1"
DOCS = Path(__file__).parents[2] / "docs"
QUERYING = (DOCS / "querying-results.md").read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def test_version_1_opens_and_its_packings_verify():
    store = Store(FIXTURE / "data", "old")
    runs = store.results.read().to_pandas()
    cases = [Case.of(read_instance(path)) for path in store.folder("instances").iterdir()]
    assert list(runs.objective) == [2403, 2754] and store.models.read().num_rows == 2
    assert checks.unverified_packings(store, runs, cases) == []


def test_version_1_rows_would_be_recognised_under_their_own_versions():
    jobs = [job for job in load_experiment(FIXTURE / "old.yaml").solves if job.model.name == "standard"]
    for job, row in zip(jobs, stored(FIXTURE / "data").itertuples(), strict=True):
        versions = Versions(row.package_version, row.solver_version, row.linopy_version)
        then = replace(job, versions=versions, model=replace(job.model, content_hash=row.spec_hash))
        assert then.key == (row.instance, row.model, row.input_hash)


def test_version_1_is_resumed_and_reported(tmp_path):
    shutil.copytree(FIXTURE, tmp_path, dirs_exist_ok=True)
    code, out, err = run_ccmlbp("run", "old", "--workers", 1, cwd=tmp_path)
    assert code == 0, err
    assert "n0005_m02_q050_s1__000" in Path(out.strip()).read_text(encoding="utf-8")
    rows = stored(tmp_path / "data")
    assert list(rows.solve_id[:2]) == list(stored(FIXTURE / "data").solve_id)
    current = rows.merge(pd.read_parquet(tmp_path / "data/summaries/old/current.parquet")[["solve_id"]])
    assert sorted(current.objective) == [2403, 2403, 2754, 2754]


@pytest.mark.parametrize("table", ["results", "packings", "models", "instances", "baselines"])
def test_the_page_lists_every_column(table):
    section = QUERYING.partition(f"### {table}\n")[2].partition("###")[0]
    documented = dict(re.findall(r"^\| `(\w+)` \| \w+ \| (.*) \|$", section, re.MULTILINE))
    assert list(documented) == pq.read_schema(next(FIXTURE.glob(f"data/{table}/old/*.parquet"))).names
    if columns := getattr(schema, table.upper(), None):
        assert documented == {column.name: column.metadata[b"description"].decode() for column in columns}


@pytest.mark.parametrize("query", blocks(QUERYING, "sql"))
def test_the_page_s_sql_finds_rows(query, monkeypatch):
    monkeypatch.chdir(FIXTURE)
    assert duckdb.connect().sql(query).fetchall()


@pytest.mark.parametrize("program", blocks(QUERYING, "python"))
def test_the_page_s_python_runs(program, monkeypatch, capsys):
    monkeypatch.chdir(FIXTURE)
    exec(program, {})
    assert "standard" in capsys.readouterr().out


def test_the_manual_has_every_experiment_key_and_a_valid_example():
    page = (DOCS / "running-experiments.md").read_text(encoding="utf-8")
    for key in [*ExperimentFile.model_fields, *Source.model_fields, *Grid.model_fields]:
        assert re.search(rf"^\| .*`[^`]*\b{key}\b", page, re.MULTILINE), key
    assert parse_yaml(*blocks(page, "yaml"), "the example", ExperimentFile).name == "mine"
