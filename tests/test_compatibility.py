"""The released surface, as docs/compatibility.md lists it. Add lists for a release; never change an entry.

Exit codes are pinned in tests/cli and tests/pipelines, the dock's lists in tests/reporting/packing, and
the opening of old data in tests/pipelines/test_stored_data.py.
"""

import inspect
import json
import re
from pathlib import Path

import ccmlbp_pipelines
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from ccmlbp_pipelines.resources import Bench

import ccmlbp_linopy
from ccmlbp_linopy.benchmark import statistics
from ccmlbp_linopy.cli.main import build_parser
from ccmlbp_linopy.experiments import experiment_file
from ccmlbp_linopy.formats import packing_list
from ccmlbp_linopy.formats.orders import headers
from ccmlbp_linopy.formats.stored import parquet
from ccmlbp_linopy.modelling.language import schema as spec_schema
from ccmlbp_linopy.modelling.language.expression import FUNCTIONS
from ccmlbp_linopy.modelling.language.loading import built_in_specs, load_spec
from ccmlbp_linopy.reporting.packing.json_object import result_json
from ccmlbp_linopy.storage import order_schema, schema
from tests.first_fit import packed, weighed_order
from tests.runners import FORMAT_1, FORMAT_2, FORMAT_3

PAGE = (Path(__file__).parents[1] / "docs" / "compatibility.md").read_text(encoding="utf-8")

# Release 1.0.0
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

# What release 1.1.0 adds
ARGUMENTS_1_1 = {
    "read_instance": "(*, columns=None, encoding=None, variant=None)",
    "solve": "(*, options=None)",
    "Item": "(*, measures={}, into_level=1, allowed_bins=(), apart_from=(), group=None, data={})",
    "Bin": "(*, measures={}, max_measures={}, max_items=None, cost_per_group=0, data={})",
    "Instance": "(*, scalars={}, pairs={}, variant=None, notes=(), units={})",
}
BUILD_DEFINITIONS = (
    "(experiments='experiments', data_dir='data', *, workers=None, scheduler=None, reports_url=None)"
)
ATTRIBUTES_1_1 = {"Result": "problem root_bound n_presolved_variables n_presolved_constraints solver_log"}
FLAGS_1_1 = {
    "solve": "column=[] encoding=None variant=None option=[]",
    "verify": "column=[] encoding=None variant=None solve_id=None",
    "generate": "variant=None",
    "export": "column=[] encoding=None variant=None",
}
YAML_KEYS_1_1 = {
    experiment_file.ExperimentFile: "orders",
    experiment_file.Source: "columns encoding variant",
    experiment_file.Grid: "variant",
    experiment_file.Orders: "files bins columns encoding",
    experiment_file.Setting: "solver name options",
    spec_schema.SpecFile: "rules costs",
    spec_schema.Parameter: "column scalar table pairs file default",
    spec_schema.Cost: "description equation expression",
    Bench: "data_dir workers scheduler time_limit allow_long_run reports_url",
}
SPEC_NAMES_1_1 = {
    "instance": "unit other other_bin is_loose loose_class highest_into_level "
    "unit_level unit_item unit_class",
    "inside": "inside",
}
RULE_FRAGMENTS_1_1 = "measures loose_items allowed_bins apart groups precedences windows"
JSON_KEYS_1_1 = "total_seconds loads rules problem units notes"
JSON_LOAD_KEYS_1_1 = "level bin number copy parent_number items size measures fill filled_by cost"


# What release 1.2.0 adds
SIGNATURES_1_2 = {
    "build_model": "(instance, spec)",
    "generate_instance": "(n_items, n_levels, class_percent=0, index=0, seed=0, variant=None, *, sizes=None, "
    "capacities=None, costs=None, weights=None, dimensions=None)",
    "result_tables": "(instance, result)",
    "solve_each": "(orders, *, model='auto', solver='highs', time_limit=60.0, threads=1, seed=0, "
    "options=None, pack_what_fits=False, start=None, keep=None, workers=None)",
}
ARGUMENTS_1_2 = {
    "read_instance": "shapes=None products=None each=None",
    "solve": "shapes=None pack_what_fits=False start=None keep=None",
    "verify": "positions=None pack_what_fits=False",
    "Item": "length=None width=None height=None rotation='any' top_load=None cost_if_left=None",
    "Bin": "length=None width=None height=None outer_length=None outer_width=None outer_height=None "
    "rotation='upright' top_load=None open=False support=Decimal('0.7')",
    "Instance": "shapes=None",
    "Verdict": "left=() notes=()",
}
# Sides can stand in for these, so they need no longer be given.
OPTIONAL_SINCE_1_2 = {"Item": {"size"}, "Bin": {"capacity", "size"}}
ATTRIBUTES_1_2 = {"Result": "positions left numbers notes", "Instance": "has_shapes"}
JSON_KEYS_1_2 = "left"
FLAGS_1_2 = {
    "solve": "products=None shapes=None each=None pack_what_fits=False start=None keep=None workers=None",
    "verify": "products=None shapes=None each=None pack_what_fits=False",
    "run": "add_seed=False",
    "generate": "sizes=None capacities=None costs=None weights=None dimensions=None",
    "export": "products=None shapes=None",
}
DAY_KEYS = "shapes products each pack_what_fits start keep"
YAML_KEYS_1_2 = {
    experiment_file.ExperimentFile: f"{DAY_KEYS} add_seed",
    experiment_file.Source: f"{DAY_KEYS} tags",
    experiment_file.Orders: DAY_KEYS,
    experiment_file.Grid: "sizes capacities costs weights dimensions",
    experiment_file.ModelEntry: "model python name parameters",
    Bench: "add_seed",
}
SPEC_NAMES_1_2 = {"instance": "may_be_left unit_may_be_left all_must_go"}
RULE_FRAGMENTS_1_2 = "optional_items shapes"


def stored_columns(release, pattern):
    return pq.read_schema(next((release / "data").glob(pattern)))


def assert_only_added_to(columns, pattern):
    """Today's columns start with those of each earlier format."""
    for release in (FORMAT_1, FORMAT_2, FORMAT_3):
        assert_starts_with(list(columns), list(stored_columns(release, pattern)))


def assert_starts_with(columns, released):
    """A list of records may have gained fields too."""
    assert len(columns) >= len(released) > 0
    for column, old in zip(columns, released, strict=False):
        if pa.types.is_list(old.type) and pa.types.is_struct(old.type.value_type):
            assert column.name == old.name
            assert_starts_with(list(column.type.value_type), list(old.type.value_type))
        else:
            assert column == old


def bare_parameters(function):
    return [one.replace(annotation=one.empty) for one in inspect.signature(function).parameters.values()]


def added_arguments(name):
    return {
        *re.findall(r"\w+=(?:\(\)|[^,)]+)", ARGUMENTS_1_1.get(name, "")),
        *ARGUMENTS_1_2.get(name, "").split(),
    }


def test_python_names():
    assert set(ccmlbp_linopy.__all__) == {*SIGNATURES, *SIGNATURES_1_2, *ATTRIBUTES, "Status", "InputError"}
    assert issubclass(ccmlbp_linopy.InputError, ValueError)
    statuses = ["optimal", "feasible", "infeasible", "no_solution", "unsupported", "error"]
    assert dict(ccmlbp_linopy.Status.__members__) == {status.upper(): status for status in statuses}


@pytest.mark.parametrize(("name", "released"), (SIGNATURES | SIGNATURES_1_2).items())
def test_signatures(name, released):
    bare = [one for one in bare_parameters(getattr(ccmlbp_linopy, name)) if one.kind is not one.VAR_KEYWORD]
    n_released = released.count(",") + 1 - released.count("*")
    optional = OPTIONAL_SINCE_1_2.get(name, set())
    assert all(one.default is None for one in bare if one.name in optional)
    first = [one.replace(default=one.empty) if one.name in optional else one for one in bare[:n_released]]
    assert str(inspect.Signature(first)) == released
    assert all(one.kind is one.KEYWORD_ONLY for one in bare[n_released:])
    assert set(map(str, bare[n_released:])) == added_arguments(name)
    assert f"`{name}{released}`" in PAGE
    assert [one for one in bare[n_released:] if f"`{one}`" not in PAGE] == []


def test_the_pipeline_s_one_function():
    assert ccmlbp_pipelines.__all__ == ["build_definitions"]
    assert str(inspect.Signature(bare_parameters(ccmlbp_pipelines.build_definitions))) == BUILD_DEFINITIONS
    assert f"`build_definitions{BUILD_DEFINITIONS}`" in PAGE


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_attributes(name):
    kind = getattr(ccmlbp_linopy, name)
    public = {key for key in [*vars(kind), *inspect.signature(kind).parameters] if not key.startswith("_")}
    released = f"{ATTRIBUTES[name]} {ATTRIBUTES_1_1.get(name, '')} {ATTRIBUTES_1_2.get(name, '')}".split()
    arguments = re.findall(r"[( ](\w+)", " ".join([SIGNATURES.get(name, ""), *added_arguments(name)]))
    assert public == {*released, *arguments}
    assert [key for key in released if f"`{key}`" not in PAGE] == []


@pytest.mark.parametrize("line", COMMANDS)
def test_flags_and_their_defaults(line):
    command, *_ = words = line.split()
    arguments = vars(build_parser().parse_args(words))
    no_flags = ("command", "run", "start_up_seconds")
    found = {f"{key}={value}" for key, value in arguments.items() if key not in no_flags}
    added = f"{FLAGS_1_1.get(command, '')} {FLAGS_1_2.get(command, '')}"
    assert found == {*COMMANDS[line].split(), *added.split()}
    (row,) = re.findall(rf"^\| `{command}[ `].*", PAGE.partition("## Commands")[2], re.MULTILINE)
    assert set(re.findall(r"--[a-z-]+", row)) == flags_in_help(command)


def flags_in_help(command):
    (commands,) = (action for action in build_parser()._actions if action.dest == "command")
    return set(re.findall(r"--[a-z-]+", commands.choices[command].format_usage()))


def test_json_keys():
    released = "status objective bound gap nodes cpu_seconds wall_seconds message packing"
    result = json.loads(result_json(order := weighed_order(), packed(order)))
    assert set(result) == {*released.split(), *JSON_KEYS_1_1.split(), *JSON_KEYS_1_2.split()}
    assert set(result["loads"][0]) == set(JSON_LOAD_KEYS_1_1.split())


@pytest.mark.parametrize(
    "section", YAML_KEYS | YAML_KEYS_1_1 | YAML_KEYS_1_2, ids=lambda section: section.__name__
)
def test_yaml_keys(section):
    released = " ".join(keys.get(section, "") for keys in (YAML_KEYS, YAML_KEYS_1_1, YAML_KEYS_1_2))
    assert set(section.model_fields) == set(released.split())


def test_spec_functions():
    assert set(FUNCTIONS) == {"sum", "min", "max", "floor", "ceil", "at", "below", "above"}


@pytest.mark.parametrize(
    ("name", "released"), [*SPEC_NAMES.items(), *SPEC_NAMES_1_1.items(), *SPEC_NAMES_1_2.items()]
)
def test_names_in_built_in_specs(name, released):
    spec = load_spec(name)
    assert set(released.split()) <= {*spec.dimensions, *spec.parameters, *spec.variables, *spec.constraints}


def test_the_fragments_of_rules_can_be_included():
    assert {*RULE_FRAGMENTS_1_1.split(), *RULE_FRAGMENTS_1_2.split()} <= set(built_in_specs())


def test_columns_of_orders_and_packing_lists():
    items, bins = headers.ITEMS, headers.BINS
    assert (items.required, items.optional) == (("name", "size"), ("class", "quantity"))
    assert bins.required == ("name", "capacity")
    assert bins.optional == ("level", "size", "cost", "available", "max_classes")
    assert packing_list.COLUMNS == ("level", "name", "copy", "parent", "parent_copy")
    assert items.rules == ("into_level", "allowed_bins", "apart_from", "group")
    assert bins.rules == ("max_items", "cost_per_group")


@pytest.mark.parametrize("table", ["results", "packings", "models"])
def test_columns_of_stored_tables(table):
    assert_only_added_to(getattr(schema, table.upper()), f"{table}/old/*.parquet")


@pytest.mark.parametrize("table", ["orders", "loads", "contents", "left"])
def test_columns_of_a_folder_of_orders(table):
    for release in (FORMAT_3,) if table == "left" else (FORMAT_2, FORMAT_3):
        released = stored_columns(release, f"{table}/daily/*.parquet")
        assert_starts_with(list(order_schema.TABLES[table]), list(released))


def test_columns_of_stored_instances(tmp_path):
    old = next(FORMAT_1.glob("data/instances/old/*.parquet"))
    parquet.write_instance(ccmlbp_linopy.read_instance(old), tmp_path / "new.parquet")
    assert_only_added_to(pq.read_schema(tmp_path / "new.parquet"), "instances/old/*.parquet")


def test_columns_of_summaries():
    tables = statistics.summarise(pd.DataFrame(), pd.DataFrame(), pd.DataFrame())
    columns = {name: [*frame.columns, "format_version"] for name, frame in tables.items()}
    for release in (FORMAT_1, FORMAT_2, FORMAT_3):
        paths = [path for path in release.glob("data/summaries/old/*.parquet") if path.stem != "current"]
        assert len(paths) >= 9
        for path in paths:
            released = pq.read_schema(path).names
            assert [column for column in columns[path.stem] if column in released] == released
