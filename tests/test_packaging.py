"""pyproject.toml agrees with the source. `.ci/check-wheel` tries the wheel itself."""

import ast
import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from ccmlbp_linopy import InputError
from ccmlbp_linopy.workers.pools import open_pool
from tests.first_fit import EXAMPLES

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
EXTRAS = PYPROJECT["project"]["optional-dependencies"]
INSTALLED_AS = {
    "ccmlbp_linopy": "ccmlbp_linopy",
    "model_specs": "ccmlbp_linopy.model_specs",
    "pipelines": "ccmlbp_pipelines",
}
SOURCES = [path for folder in INSTALLED_AS for path in (ROOT / folder).rglob("*.py")]
DISTRIBUTIONS = {
    "python_calamine": "python-calamine",
    "dagster_graphql": "dagster-graphql",
    "vl_convert": "vl-convert-python",
    "yaml": "pyyaml",
}


def names(requirements):
    return {re.match(r"[\w-]+", requirement)[0].lower() for requirement in requirements}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module


def run_python(program, *arguments):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_every_package_is_listed():
    folders = {path.parent.relative_to(ROOT).parts for path in SOURCES}
    packages = {".".join([INSTALLED_AS[top], *rest]) for top, *rest in folders} | {*INSTALLED_AS.values()}
    assert set(PYPROJECT["tool"]["setuptools"]["packages"]) == packages


def test_the_dependencies_are_what_is_imported():
    modules = {name.partition(".")[0] for path in SOURCES for name in imports_of(path)}
    used = {DISTRIBUTIONS.get(name, name) for name in modules - sys.stdlib_module_names - {"ccmlbp_linopy"}}
    declared = names(PYPROJECT["project"]["dependencies"]).union(
        *(names(EXTRAS[key]) for key in EXTRAS.keys() - {"dev"})
    )
    assert declared == used | {"dagster-webserver"}  # which `dagster dev` starts


def test_every_dependency_is_pinned_to_a_plain_version():
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pins = [line for line in lines if not line.startswith("#")]
    assert [pin for pin in pins if not re.fullmatch(r"[\w.-]+==[\w.]+(; sys_platform .*)?", pin)] == []
    assert names(PYPROJECT["project"]["dependencies"]).union(*map(names, EXTRAS.values())) <= names(pins)


@pytest.mark.parametrize(
    ("platform", "machine", "has_wheel"), [("darwin", "x86_64", False), ("darwin", "arm64", True)]
)
def test_intel_macs_get_a_numba_that_has_a_wheel_for_them(platform, machine, has_wheel):
    where = {"sys_platform": platform, "platform_machine": machine}
    required = map(Requirement, PYPROJECT["project"]["dependencies"])
    limits = [
        x.specifier for x in required if x.name == "numba" and (not x.marker or x.marker.evaluate(where))
    ]
    assert all("0.62.1" in limit for limit in limits)
    assert all("0.63.0" in limit for limit in limits) == has_wheel


def test_help_loads_no_numerical_library():
    program = "import sys, ccmlbp_linopy.cli.main as cli; cli.build_parser(); print(*sys.modules)"
    loaded = set(run_python(program).stdout.split())
    assert "ccmlbp_linopy.cli.solve" in loaded
    assert not loaded & {"dagster", "numpy", "pandas", "pyarrow", "pydantic"}


def test_solving_without_cplex_names_its_install_command():
    program = "import sys, runpy; sys.modules['cplex'] = None; runpy.run_module('ccmlbp_linopy')"
    options = ["--model", "standard", "--solver", "cplex", "--json"]
    result = json.loads(run_python(program, "solve", EXAMPLES / "order.xlsx", *options).stdout)
    assert result["status"] == "unsupported"
    assert re.search(r"pip install .\.\[cplex\]", result["message"])


def test_a_scheduler_without_dask_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install distributed"):
        open_pool(scheduler="nonsense://")
