import random
import re
from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmlbp_linopy import InputError, solve
from ccmlbp_linopy.modelling.building.builder import build_model
from ccmlbp_linopy.modelling.data.compact import CompactEncoding
from ccmlbp_linopy.modelling.language.loading import built_in_specs, load_spec, with_parameters
from ccmlbp_linopy.modelling.language.typeset import typeset
from ccmlbp_linopy.problem.scaling import scale
from tests.brute_force import small_instance


def cut(expression, dims="level, bin"):
    keys = f"    dims: [{dims}]\n    expression: >-\n      {expression}"
    return f"include: [standard]\nconstraints:\n  cut:\n{keys}"


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("y <= capacty", "unknown name 'capacty'; did you mean 'capacity'?"),
        ("summ(x, over=item) <= 1", "unknown function 'summ'; did you mean 'sum'?"),
        ("sum(x, ovre=item) <= 1", "did you mean 'over'?"),
        ("sum(x, over=items) <= 1", "unknown dimension 'items'; did you mean 'item'?"),
        ("sum(x, by=size) <= 1", "'size' is not a look-up"),
        ("sum(y, over=item) <= 1", "nothing in it varies along that"),
        ("below(x) <= 1", "it varies along 'item'"),
        ("above(y) <= 1", "another 'item' does not vary along it"),
        ("x <= y", "it varies along 'item'; add that to `dims`"),
        ("y * y <= 1", "not linear"),
        ("1 / y <= 1", "not linear"),
        ("max(x, over=item) <= y", "not linear"),
        ("ceil(y) <= 1", "cannot be applied to a variable"),
        ("at(y, bin=y) <= 1", "a position cannot depend on a variable"),
        ("sum(x, over=item, where=x) <= 1", "`where` cannot depend on a variable"),
        ("cost <= 1", "there is no variable in it"),
        ("y + 1", "compares two sides"),
        ("y < 1", "compares two sides"),
        ("y = 1", "write == for an equation"),
        ("0 <= y <= 1", "one comparison at a time"),
        ("y[1] <= 1", "indexes are implied"),
        ("y <= 9 ** 9 ** 9", "not part of the language"),
        ("y <= cost ** 2", "write a power as a product"),
        ("y <= cost ^ 2", "write a power as a product"),
        ("y <= cost // 2", "write floor(a / b)"),
        ("y <= cost % 2", "write a - b * floor(a / b)"),
        ("y <= (has_bin & cost)", "write `and`"),
        ("y \N{LESS-THAN OR EQUAL TO} 1", "write <="),
        ("sum(x, item) <= y", "as in sum(x, over=item)"),
        ("y <= 1e999", "numbers must be below"),
        ("y <= cost.real", "not part of the language"),
        ("y <= [n for n in cost]", "not part of the language"),
        ("y <= __import__(os)", "the character '_' is not allowed"),
        ("y <= open('f')", "is not part of the language"),
        ("y <= eval(cost)", "unknown function"),
        pytest.param("-" * 3000 + "y <= 1", "nested more than", id="deep signs"),
        pytest.param("(" * 1000 + "y" + ")" * 1000, "too many nested parentheses", id="deep brackets"),
        pytest.param("y + " * 900 + "y <= 1", "nested more than", id="long sum"),
        pytest.param("y + " * 9000, "longer than", id="long text"),
    ],
)
def test_a_bad_expression_is_reported_with_its_file_component_and_cause(spec_file, expression, cause):
    with pytest.raises(InputError, match=rf"mine\.yaml.*constraints\.cut\.expression: .*{re.escape(cause)}"):
        load_spec(spec_file(cut(expression)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("constraint: {}", "line 1: unknown key 'constraint'; did you mean 'constraints'?"),
        ("variables: {z: {domian: binary}}", "variables.z: unknown key 'domian'; did you mean 'domain'?"),
        ("variables: {z: {domain: boolean}}", "variables.z.domain: should be 'continuous', 'integer' or"),
        ("variables: {z: {dims: [levels]}}", "variables.z: unknown dimension 'levels'"),
        ("variables: {z: {dims: [bin, bin]}}", "a dimension is listed twice"),
        ("variables: {z: {bounds: {upper: z}}}", "variables.z.bounds.upper: it cannot depend on a variable"),
        ("parameters: {k: 3}", "parameters.k: a value stands under `expression`, as in {expression: 3}"),
        ("parameters: {k: {default: 3}}", "give a constant as `expression`"),
        ("constraints: {cut: {expression: sum(y) >= 1}}", "unknown name 'y'; `include` a model"),
        ("variables: {lambda: {}}", "reserved word"),
        ("variables: {my var: {}}", "a name is a letter"),
        ("variables: {a: {}}\nparameters: {a: {expression: 1}}", "cannot share a name"),
        ("parameters: {a: {expression: b}, b: {expression: a}}", "it depends on itself"),
        ("include: [standard]\nobjective: {expression: cost * y}", "objective.expression: it varies along"),
        ("include: [standard]\nobjective: {sense: maximize, expression: sum(y)}", "objective.sense"),
        ("include: [standard]\nconstraints: {capacty: }", "did you mean 'capacity'?"),
        ("include: [standart]", "include: unknown model 'standart'; did you mean 'standard'?"),
        ("include: [other.yaml]", "include: there is no spec file"),
        ("include: [mine.yaml]", "include each other: mine.yaml -> mine.yaml"),
    ],
)
def test_a_bad_spec_is_reported(spec_file, text, message):
    with pytest.raises(InputError, match=rf"mine\.yaml.*{re.escape(message)}"):
        load_spec(spec_file(text))


def test_keys_left_empty_mean_nothing(spec_file):
    spec = load_spec(spec_file("description:\ninclude: standard\nvariables:\nconstraints:\n"))
    assert dict(spec.components()) == dict(load_spec("standard").components())


def test_a_mistake_in_an_included_file_names_that_file(spec_file):
    spec_file(cut("y <= nothing"), "part.yaml")
    with pytest.raises(InputError, match=r"part\.yaml, line 5: constraints\.cut"):
        load_spec(spec_file("include: part.yaml"))


def test_a_long_chain_of_includes_is_refused(spec_file):
    for n in range(60):
        first = spec_file(f"include: [{n - 1}.yaml, ./{n - 1}.yaml]", f"{n}.yaml")
    with pytest.raises(InputError, match="more than 50 files"):
        load_spec(first)


def test_a_later_definition_replaces_or_removes_an_included_one(spec_file):
    text = (
        "include: [tight, flow]\nconstraints: {copies_in_order: null, pack_items: {expression: sum(y) >= 1}}"
    )
    spec = load_spec(spec_file(text))
    assert "size <= capacity" in spec.variables["x"].where  # `flow` does not bring `standard` in again
    assert "copies_in_order" not in spec.constraints
    assert spec.constraints["pack_items"].expression == "sum(y) >= 1"


def test_the_hash_follows_the_content_of_included_files(spec_file):
    path = spec_file("include: [part.yaml]")
    hashes = []
    for text in (cut("y <= 1"), f"# a comment\n{cut('y  <=  1')}", cut("y <= 2")):
        spec_file(text, "part.yaml")
        hashes.append(load_spec(path).content_hash)
    assert hashes[0] == hashes[1] != hashes[2]


@pytest.mark.parametrize("name", built_in_specs())
def test_a_spec_can_be_shipped_as_one_text(spec_file, name):
    spec = load_spec(name)
    shipped = load_spec(spec_file(spec.to_yaml()))
    assert "include" not in shipped.to_yaml().split('"')
    assert dict(shipped.components()) == dict(spec.components())
    assert shipped.content_hash == spec.content_hash


LEAVES = st.sampled_from(
    ["x", "y", "c", "size", "cost", "item_class", "copy", "n_items", "level", "bin", "class", "0", "1", "2.5"]
)
SHAPES = [
    *(f"({{}} {operator} {{}})" for operator in ("+", "-", "*", "/", "<=", "!=", "and", "or")),
    *("-{}", "(not {})", "floor({})", "min({}, {})", "max({}, over=bin)", "below({})", "above({})"),
    *("sum({})", "sum({}, over=item)", "sum({}, by=item_class)", "sum({}, over=[level, bin], where={})"),
    *("sum({}, over=bin, by=item_class)", "at({}, bin={})", "at({}, class={})", "at({}, level={})"),
]
EXPRESSIONS = st.recursive(
    LEAVES, lambda inner: st.builds(str.format, st.sampled_from(SHAPES), inner, inner), max_leaves=6
)


@settings(max_examples=150)
@given(EXPRESSIONS)
def test_any_expression_is_built_and_typeset_or_refused(tmp_path_factory, expression):
    path = tmp_path_factory.getbasetemp() / "fuzzed.yaml"
    path.write_text(cut(f"x <= {expression}", "level, item, bin, class").replace("standard", "classes"))
    with suppress(InputError):
        spec = load_spec(path)
        assert "`cut`" in typeset(spec)
        assert build_model(spec, CompactEncoding(scale(small_instance(4))).data()).nvars > 0


@pytest.mark.parametrize("name", ["tight", "arcflow"])
def test_a_damaged_spec_gives_a_result_or_a_refusal(spec_file, name):
    rng, whole = random.Random(1), built_in_specs()[name].read_text()
    refused = 0
    for _ in range(40):
        start = rng.randrange(len(whole))
        damaged = (
            whole[:start]
            + rng.choice(["", "", ":", "[", "\n", "0"])
            + whole[start + rng.choice([1, 30, 9999]) :]
        )
        try:
            solve(small_instance(4, classes=False), model=spec_file(damaged))
        except InputError as error:
            assert "mine.yaml" in str(error)
            refused += 1
    assert 0 < refused < 40


def test_a_misspelt_name_may_mean_data_that_nothing_else_uses(spec_file):
    with pytest.raises(InputError, match="did you mean 'capacity'"):
        load_spec(spec_file(cut("y <= capcity").replace("standard", "assignment")))


def test_an_unknown_model_is_offered_only_models_that_run():
    with pytest.raises(InputError, match="choose from") as error:
        load_spec("zzz")
    offered = set(str(error.value).partition("choose from ")[2].split(", "))
    assert {"auto", "standard", "flow", "tight", "arcflow"} <= offered
    assert not {"assignment", "classes", "instance"} & offered


def test_a_spec_file_named_without_its_suffix_is_pointed_out(spec_file, monkeypatch):
    monkeypatch.chdir(spec_file("include: [standard]").parent)
    with pytest.raises(InputError, match=r"for the file, write 'mine\.yaml'"):
        load_spec("mine")


LINKED = {
    "include": ["tight"],
    "parameters": {"alpha": {"expression": 0.5}},
    "constraints": {"link": {"expression": "sum(y) >= alpha"}},
}


def test_a_dictionary_is_the_same_spec_as_its_file(spec_file):
    assert load_spec(LINKED).content_hash == load_spec(spec_file(yaml.safe_dump(LINKED))).content_hash
    with pytest.raises(InputError, match=r"constraints\.link.*unknown name 'alpha'"):
        load_spec({**LINKED, "parameters": {}})


def test_a_parameter_can_be_set():
    spec = with_parameters(load_spec(LINKED), {"alpha": 0.1})
    written = load_spec({**LINKED, "parameters": {"alpha": {"expression": "0.1"}}})
    assert spec.content_hash == written.content_hash != load_spec(LINKED).content_hash
    for values, message in [
        ({"alfa": 1}, "did you mean 'alpha'"),
        ({"n_items": 1}, "no parameter 'n_items' that can be set"),
        ({"alpha": "much"}, "must be a number"),
    ]:
        with pytest.raises(InputError, match=message):
            with_parameters(spec, values)


@pytest.mark.parametrize(
    ("section", "part"),
    [
        ("variables", "y: {dims: [level, item, bin], domain: binary}"),
        ("variables", "c: {dims: [level, bin], domain: binary}"),
        ("parameters", "track_classes: {dims: [unit], expression: 1}"),
    ],
)
def test_an_error_through_a_replaced_part_names_the_users_file(spec_file, section, part):
    with pytest.raises(
        InputError, match=rf"mine\.yaml, line 3: {section}\.{part.partition(':')[0]}: it does"
    ):
        load_spec(spec_file(f"include: standard\n{section}:\n  {part}"))


@pytest.mark.parametrize("cut", [{"expression": "y <= nothing"}, {"expresion": "y <= 1"}])
def test_a_mistake_in_a_dictionary_names_its_keys_and_no_line(cut):
    with pytest.raises(InputError, match=r"^spec: constraints\.cut"):
        load_spec({"include": "standard", "constraints": {"cut": cut}})
