from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel, ConfigDict

from ccmlbp_linopy.files.yaml_file import load_yaml, parse_yaml
from ccmlbp_linopy.problem.errors import InputError


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid")
    count: int
    weight: float = 1.0


class Whole(BaseModel):
    model_config = ConfigDict(extra="forbid")
    name: str
    parts: list[Part | str] = []


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize("typed", ["2024.10", "007", "no", "true", "1:30", "2024-01-01", "1e3"])
def test_text_stays_as_it_was_typed(typed):
    assert parse_yaml(f"name: {typed}", "f", Whole).name == typed


def test_numbers_are_decimal_and_merges_work():
    whole = parse_yaml("name: a\nparts:\n- &p {count: 010, weight: 1e3}\n- {<<: *p, count: 2}", "f", Whole)
    assert whole.parts == [Part(count=10, weight=1000), Part(count=2, weight=1000)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_as_editors_save_it(tmp_path, encoding):
    path = tmp_path / "f.yaml"
    path.write_bytes("name:\tcafé\t\r\nparts:\r\n\u00a0\u00a0- count: 1\r\n".encode(encoding))
    assert load_yaml(path, Whole) == Whole(name="café", parts=[Part(count=1)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nme: a", "f, line 1: unknown key 'nme'; did you mean 'name'?"),
        ("name: a\nparts:\n- cuont: 1", "line 3: parts[0]: unknown key 'cuont'; did you mean 'count'?"),
        ("name: a\nparts:\n- count: x", "line 3: parts[0].count: should be a valid integer"),
        ("parts: []", "the key 'name' is missing"),
        ("name: a\nname: b", "line 2: the key 'name' is given twice"),
        ("name: a\nparts:\n\t- b", "line 3: YAML does not allow a tab"),
        ("name: [a", "not valid YAML"),
        ("name: a\n---\nname: b", "line 2: not valid YAML"),
        ("name: \x07", "is not text"),
        ('name: "\\UFFFFFFFF"', "out of range"),
        ("# nothing", "the file is empty"),
        ("- a", "should be keys with values"),
        ("? [a]\n: b", "a key must be plain text"),
        ("name: !!python/name:os.getcwd", "tags such as"),
        ("name: &a [*a]", "aliases"),
        pytest.param(BOMB, "aliases", id="alias bomb"),
        pytest.param("name: " + "[" * 100_000, "nested more than", id="deep"),
        pytest.param("#" * 600_000, "over the limit", id="long"),
    ],
)
def test_refusals_name_the_place_and_the_cause(text, message):
    with pytest.raises(InputError) as refusal:
        parse_yaml(text, "f", Whole)
    assert message in str(refusal.value)


PIECES = [
    "name",
    "parts",
    "count",
    ": ",
    "- ",
    "\n",
    "  ",
    "&a ",
    "*a",
    "<<",
    "!!str ",
    "! ",
    "? ",
    "1",
    "---",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*PIECES, *"[]{},'\"|>%#~\\\t"]), max_size=20).map("".join))
def test_any_text_is_read_or_refused(text):
    with suppress(InputError):
        assert isinstance(parse_yaml(text, "f", Whole), Whole)
