"""The released surface, as docs/compatibility.md lists it. Add to these lists; never change an entry.

JSON keys and exit codes are pinned in tests/cli/test_solve.py and tests/pipelines/test_run.py, and the
opening of old data in tests/pipelines/test_stored_data.py.
"""

import inspect
import re
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import ccmlbp_linopy
from ccmlbp_linopy.benchmark import experiment_file, schema, statistics
from ccmlbp_linopy.cli.main import build_parser
from ccmlbp_linopy.formats import order, packing_list, parquet
from ccmlbp_linopy.modelling import schema as spec_schema
from ccmlbp_linopy.modelling.expression import FUNCTIONS
from ccmlbp_linopy.modelling.spec import load_spec

PAGE = (Path(__file__).parents[1] / "docs" / "compatibility.md").read_text(encoding="utf-8")
FORMAT_1 = Path(__file__).parent / "fixtures" / "format_1" / "data"

SIGNATURES = {
    "read_instance": "(source, bins=None)",
    "solve": "(instance, *, model='auto', solver='highs', time_limit=60.0, threads=1, seed=0, "
    "on_progress=None)",
    "verify": "(instance, packing)",
    "Item": "(name, size, item_class=None, quantity=1)",
    "Bin": "(level, name, capacity, size, cost=1, available=None, max_classes=None)",
    "Instance": "(items, bins, name='instance')",
    "Placement": "(level, name, copy, parent, parent_copy)",
    "Progress": "(seconds, objective, bound)",
    "Verdict": "(cost, violations)",
}
ATTRIBUTES = {
    "Instance": "n_items n_levels n_classes levels",
    "Progress": "gap",
    "Verdict": "valid",
    "Result": "status objective bound gap packing message solver_status nodes cpu_seconds wall_seconds "
    "build_seconds compile_seconds peak_memory_mb n_variables n_constraints n_nonzeros trace",
}
# A command with only what it requires, and what that means: every flag, with its default.
COMMANDS = {
    "solve a": "file=a bins=None model=auto solver=highs time_limit=60.0 threads=1 seed=0 json=False "
    "out=None",
    "verify a b": "file=a packing=b bins=None",
    "run a": "experiment=a data_dir=data workers=None scheduler=None",
    "ui": "experiments=experiments port=3000 data_dir=data workers=None scheduler=None",
    "generate --items 5 --levels 2 --out a": "items=[5] levels=[2] out=a class_percent=[0] per_group=1 "
    "seed=0",
    "models": "model=None all=False",
    "export a --out b": "file=a out=b bins=None model=standard",
}
YAML_KEYS = {
    experiment_file.ExperimentFile: "name instances models solvers time_limit threads seed memory_limit_mb "
    "baselines schedule",
    experiment_file.Source: "files bins generate",
    experiment_file.Grid: "items levels class_percent per_group seed",
    spec_schema.SpecFile: "description fragment include dimensions parameters variables objective "
    "constraints",
    spec_schema.Dimension: "description symbol",
    spec_schema.Parameter: "description symbol dims into where expression",
    spec_schema.Variable: "description symbol equation dims where domain bounds",
    spec_schema.Bounds: "lower upper",
    spec_schema.Constraint: "description equation dims where expression",
    spec_schema.Objective: "description equation sense expression",
}
# What a user's spec may rely on after including each: parameters, variables and constraints.
SPEC_NAMES = {
    "instance": "n_levels n_items n_classes has_item has_bin size capacity cost class_limit item_class copy "
    "most_items",
    "assignment": "x y pack_items pack_bins pay_for_zero_sizes",
    "classes": "track_classes all_have_a_class c item_brings_class bin_brings_classes class_limit "
    "used_bin_has_class",
    "standard": "x y c capacity",
    "flow": "big_m f flow_from_items flow_through_bins flow_to_top flow_needs_assignment "
    "assignment_needs_flow",
    "flow_tight": "big_m f",
    "tight": "largest_class_limit n count_bins level_capacity every_class_is_somewhere bins_for_classes "
    "copies_in_order",
    "arcflow": "quantity stock item_group arc_group tail head exit_node is_source most_in_group y flow "
    "conservation level_capacity demand some_bin",
}


def stored_columns(pattern):
    return pq.read_schema(next(FORMAT_1.glob(pattern)))


def test_python_names():
    assert set(ccmlbp_linopy.__all__) == {*SIGNATURES, *ATTRIBUTES, "Status", "InputError"}
    assert issubclass(ccmlbp_linopy.InputError, ValueError)
    statuses = ["optimal", "feasible", "infeasible", "no_solution", "unsupported", "error"]
    assert dict(ccmlbp_linopy.Status.__members__) == {status.upper(): status for status in statuses}


@pytest.mark.parametrize(("name", "released"), SIGNATURES.items())
def test_signatures(name, released):
    parameters = inspect.signature(getattr(ccmlbp_linopy, name)).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in parameters]
    n_released = released.count(",") + 1 - released.count("*")
    assert str(inspect.Signature(bare[:n_released])) == released
    assert all(one.default is not one.empty for one in bare[n_released:])
    assert f"`{name}{released}`" in PAGE


@pytest.mark.parametrize(("name", "released"), ATTRIBUTES.items())
def test_attributes(name, released):
    kind = getattr(ccmlbp_linopy, name)
    public = {key for key in [*vars(kind), *inspect.signature(kind).parameters] if not key.startswith("_")}
    assert public == {*released.split(), *re.findall(r"[( ](\w+)", SIGNATURES.get(name, ""))}
    assert [key for key in released.split() if f"`{key}`" not in PAGE] == []


@pytest.mark.parametrize(("line", "released"), COMMANDS.items())
def test_flags_and_their_defaults(line, released):
    command, *_ = words = line.split()
    arguments = vars(build_parser().parse_args(words))
    found = {f"{key}={value}" for key, value in arguments.items() if key not in ("command", "run")}
    assert found == set(released.split())
    (row,) = re.findall(rf"^\| `{command}[ `].*", PAGE, re.MULTILINE)
    assert set(re.findall(r"--[a-z-]+", row)) == flags_in_help(command)


def flags_in_help(command):
    (commands,) = (action for action in build_parser()._actions if action.dest == "command")
    return set(re.findall(r"--[a-z-]+", commands.choices[command].format_usage()))


@pytest.mark.parametrize(("section", "released"), YAML_KEYS.items(), ids=[key.__name__ for key in YAML_KEYS])
def test_yaml_keys(section, released):
    assert set(section.model_fields) == set(released.split())


def test_spec_functions():
    assert set(FUNCTIONS) == {"sum", "min", "max", "floor", "ceil", "at", "below", "above"}


@pytest.mark.parametrize(("name", "released"), SPEC_NAMES.items())
def test_names_in_built_in_specs(name, released):
    spec = load_spec(name)
    assert set(released.split()) <= {*spec.parameters, *spec.variables, *spec.constraints}


def test_columns_of_orders_and_packing_lists():
    assert (order.ITEMS.required, order.ITEMS.optional) == (("name", "size"), ("class", "quantity"))
    assert order.BINS.required == ("name", "capacity")
    assert order.BINS.optional == ("level", "size", "cost", "available", "max_classes")
    assert packing_list.COLUMNS == ("level", "name", "copy", "parent", "parent_copy")


@pytest.mark.parametrize("table", ["results", "packings", "models"])
def test_columns_of_stored_tables(table):
    assert getattr(schema, table.upper()).equals(stored_columns(f"{table}/old/*.parquet"))


def test_columns_of_stored_instances(tmp_path):
    old = next(FORMAT_1.glob("instances/old/*.parquet"))
    parquet.write_instance(ccmlbp_linopy.read_instance(old), tmp_path / "new.parquet")
    assert pq.read_schema(tmp_path / "new.parquet").equals(pq.read_schema(old))


def test_columns_of_summaries():
    tables = statistics.summarise(pd.DataFrame(), pd.DataFrame(), pd.DataFrame())
    assert {*tables, "current"} == {path.stem for path in FORMAT_1.glob("summaries/old/*.parquet")}
    for name, frame in tables.items():
        assert [*frame.columns, "format_version"] == stored_columns(f"summaries/old/{name}.parquet").names
