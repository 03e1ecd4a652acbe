"""A researcher's own specs, right and wrong, and how a solve ends early."""

import signal
import sys
from importlib import import_module

import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item, Status, solve
from ccmlbp_linopy.methods.method import Request
from ccmlbp_linopy.modelling.data.copies import copies_needed
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.solving import _method_of
from tests.brute_force import optimum

PLAIN = generate_instance(5, 2, 0, 0, 1)
CLASSES = Instance([Item(name, 1, name) for name in "abc"], [Bin(1, "box", 9, 9, max_classes=1)])
OWN = """
include: [assignment]
variables:
  y: {dims: [bin, level], domain: binary, where: has_bin, description: The bin is used.}
constraints:
  capacity:
    description: What a bin holds fits in it.
    equation: 8
    dims: [level, bin]
    where: has_bin
    expression: sum(size * x, over=item) <= capacity * y
"""


def test_an_own_spec_works(spec_file):
    result = solve(PLAIN, model=spec_file(OWN))
    assert (result.status, result.objective) == (Status.OPTIMAL, optimum(PLAIN))


def test_an_own_spec_takes_the_class_fragment(spec_file):
    assert solve(CLASSES, model=spec_file(OWN.replace("assignment", "assignment, classes"))).objective == 3


@pytest.mark.parametrize(
    ("text", "instance", "status", "message"),
    [
        (OWN, CLASSES, "unsupported", "add `classes` to its `include`"),
        ("include: standard\nobjective: {expression: sum(y)}", PLAIN, "unsupported", "is not the cost"),
        ("include: standard\nconstraints: {pack_items: }", PLAIN, "error", "an item is not in exactly one"),
        ("include: standard\nconstraints: {pack_bins: }", PLAIN, "error", "a bin of level 1 that is in use"),
        (
            "include: standard\nconstraints: {bin_brings_classes: , item_brings_class: }",
            CLASSES,
            "error",
            "verif",
        ),
        (OWN.replace("capacity * y", "1000 * y"), PLAIN, "error", "failed verification"),
        (OWN.replace("capacity * y", "capacity"), CLASSES, "unsupported", "class limits"),
        (
            OWN.replace("capacity * y", "capacity"),
            Instance(PLAIN.items, PLAIN.levels[0]),
            "error",
            "makes `y` 1",
        ),
        (OWN.replace("capacity * y", "1e14 * 1e14 * y"), PLAIN, "error", "failed verification"),
        ("include: arcflow\nconstraints: {demand: }", PLAIN, "error", "too few places"),
    ],
)
def test_a_wrong_spec_ends_with_its_cause(spec_file, text, instance, status, message):
    result = solve(instance, model=spec_file(text))
    assert result.status == status
    assert message in result.message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("include: standard\nfragment: true", "it is a fragment"),
        ("include: standard\nparameters: {weight: {dims: [item]}}", "does not give its parameter 'weight'"),
        ("include: standard\nparameters: {k: {}}", "give it an `expression`, set it under `parameters`"),
        ("include: standard\ndimensions: {day: {}}", "does not give its dimension 'day'"),
        (
            "variables: {put: {dims: [level, item, bin]}}\nobjective: {expression: sum(put)}",
            "must be called x.*if that is 'put', rename it",
        ),
        ("variables: {z: {}}\nobjective: {expression: z}", "include `assignment` or `arcflow`"),
    ],
)
def test_what_is_not_a_model_cannot_be_run(spec_file, text, message):
    with pytest.raises(InputError, match=f"mine.yaml: this spec cannot be run as a model: .*{message}"):
        solve(PLAIN, model=spec_file(text))


def test_a_time_out_while_building_is_no_solution():
    result = solve(PLAIN, model="flow", time_limit=1e-9)
    assert result.status is Status.NO_SOLUTION
    assert "being built" in result.message


def test_ctrl_c_keeps_the_packing_the_bound_and_the_trace(solver, capfd):
    def interrupt_once(progress):
        if progress.objective and progress.bound and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    sent = []
    instance = generate_instance(22, 3, 0, 0, 1)
    result = solve(instance, model="standard", solver=solver, on_progress=interrupt_once)
    assert (result.status, result.message) == (Status.FEASIBLE, "stopped by Ctrl-C")
    assert 0 < result.bound < result.objective == result.trace[-1].objective
    assert capfd.readouterr().out == ""


def test_unlimited_stock_gets_few_copies():
    order = Instance([Item("a", 1, quantity=100)], [Bin(1, "box", 49, 1), Bin(2, "van", 9, 9)])
    assert [list(count) for count in copies_needed(scale(order))] == [[100], [4], [1]]


def test_a_path_in_place_of_an_instance_is_refused():
    with pytest.raises(InputError, match="not str; read_instance makes one"):
        solve("order.csv")


@pytest.mark.parametrize("model", ["tight", "auto"])
def test_the_solver_is_loaded_before_the_clock_starts(monkeypatch, model):
    adapter = "ccmlbp_linopy.solvers.highs"
    monkeypatch.setattr(adapter, import_module(adapter))  # so that the package gets its own module back
    monkeypatch.delitem(sys.modules, adapter)
    _method_of(model, PLAIN, Request(solver="highs", threads=1, seed=0, options=None))
    assert adapter in sys.modules
