import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmlbp_linopy import InputError, Item
from ccmlbp_linopy.experiments.experiment import load_experiment
from ccmlbp_linopy.experiments.value_types import check_name
from ccmlbp_linopy.storage.store import Store
from tests.runners import write_experiment

INST = "1  1 1  3  5  5  %d"
SAMPLE = """\
name: mine
instances:
  - generate: {items: [5, 6], levels: [2], class_percent: [0, 50], per_group: 1, seed: 1}
models: [standard, auto]
solvers: [highs]
time_limit: 10
"""


def grid(**keys):
    return {"instances": [{"generate": {"items": [5], "levels": [2]} | keys}]}


def names(path):
    return [case.name for case in load_experiment(path).cases]


def test_paths_are_relative_to_the_file_and_may_be_globs(tmp_path):
    for name in ("a/x.inst", "a/deep/y.inst", "z[1].inst"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(INST % 7)
    sources = [{"files": "../a/**/*.inst"}, {"files": ["../z[1].inst", "../a/x.inst"]}]
    assert names(write_experiment(tmp_path / "odd [name]", instances=sources)) == ["y", "x", "z[1]"]


def test_files_with_one_stem_must_be_equal(tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "x.inst").write_text(INST % 7)
    path = write_experiment(tmp_path, instances=[{"files": "*/x.inst"}])
    assert names(path) == ["x"]
    (tmp_path / "b/x.inst").write_text(INST % 8)
    with pytest.raises(InputError, match=r"a/x\.inst and .*b/x\.inst differ.*rename one"):
        names(path)


def test_an_instance_does_not_change_with_the_grid_around_it(tmp_path):
    (alone,) = load_experiment(write_experiment(tmp_path, **grid())).cases
    around = grid(items=[4, 5], levels=[1, 2], class_percent=[50, 0], per_group=3)
    assert alone in load_experiment(write_experiment(tmp_path, **around)).cases


def test_defaults_and_single_values(tmp_path):
    (path := tmp_path / "2024.yaml").write_text(
        "instances: {generate: {items: 5, levels: 1}}\nsolvers: highs"
    )
    experiment = load_experiment(path)
    assert (experiment.name, experiment.model_names, len(experiment.solves)) == ("2024", ["auto"], 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"time_limt": 5}, "unknown key 'time_limt'; did you mean 'time_limit'"),
        ({"time_limit": 0}, "time_limit: should be greater than 0"),
        ({"time_limit": "inf"}, "time_limit: should be a finite number"),
        ({"time_limit": True}, "time_limit: must be a number"),
        ({"solvers": ["gurobbi"]}, "unknown solver 'gurobbi'; did you mean 'gurobi'"),
        ({"solvers": {"solver": "highs", "options": {"presolv": "off"}}}, "did you mean `presolve`"),
        ({"solvers": {"solver": "highs", "options": {"presolve": ["off"]}}}, "needs one value"),
        ({"solvers": {"solver": "highs", "option": {}}}, "did you mean 'options'"),
        ({"solvers": ["highs", {"solver": "cplex", "name": "highs"}]}, "two settings are named 'highs'"),
        ({"seed": []}, "seed: .*at least 1"),
        ({"seed": [0, -1]}, r"seed\[1\]: should be greater"),
        ({"order": {"files": "*.csv"}}, "did you mean 'orders'"),
        ({"orders": {"files": "*.csv"}}, "compares nothing"),
        ({"instances": [], "orders": {"files": "*.csv"}, "seed": [0, 1]}, "compares nothing"),
        ({"instances": [], "orders": {"bins": "b.csv"}}, "give `files`"),
        ({"instances": [{"files": "a.csv", "encoding": "rot13"}]}, "unknown encoding 'rot13'"),
        ({"instances": [{"files": "a.inst", "variant": "window"}]}, "did you mean 'windows'"),
        ({"instances": [grid()["instances"][0] | {"columns": {"a": "size"}}]}, "`columns` goes with `files`"),
        ({"instances": [grid(variant="groups")["instances"][0] | {"variant": "windows"}]}, "given twice"),
        (grid(items=[1001], variant="conflicts"), "at most 1,000 items"),
        ({"models": ["standrad"]}, "models: unknown model 'standrad'; did you mean 'standard'"),
        ({"models": ["classes"]}, "models: .*fragment"),
        ({"models": ["gone.yaml"]}, "models: there is no spec file"),
        ({"models": [{"python": "mine.py"}]}, "names a file and a function"),
        ({"models": ["mine.py"]}, "a function is given with its name"),
        ({"models": ["mine.py:pack"]}, "a function is given as"),
        ({"models": [{"python": "gone.py:pack"}]}, r"gone\.py"),
        ({"models": [{"name": "x"}]}, "either `model` or `python`"),
        ({"models": [{"model": "flow", "name": "auto"}]}, "'auto' is taken"),
        ({"models": [{"model": "flow", "paramters": {}}]}, "did you mean 'parameters'"),
        ({"models": [{"model": "auto", "parameters": {"a": 1}}]}, "no parameters"),
        ({"models": [{"model": "flow", "parameters": {"alpha": [1]}}]}, "alpha"),
        ({"models": [{"model": "flow", "parameters": {"alpha": []}}]}, "at least 1"),
        ({"instances": [grid()["instances"][0] | {"tags": {"a": [1]}}]}, "needs one value"),
        (
            {"instances": [grid()["instances"][0] | {"tags": {"a": n}} for n in (1, 2)]},
            "values of the tag 'a'",
        ),
        ({"instances": [{"files": "mine.yaml", "bins": {"a": "gone.csv"}}]}, "bins: no file matches"),
        ({"start": "a.csv", "keep": "b.csv"}, "not both"),
        ({"keep": "plans/{name}.csv"}, "keep: no file matches"),
        ({"instances": [], "orders": {"files": "*.csv"}, "keep": "a.csv"}, "takes no `start` or `keep`"),
        ({"add_seed": True}, "goes with the `schedule`"),
        (grid(sizes=[3]), "sizes must be two whole numbers"),
        ({"models": []}, "at least one of `models`"),
        ({"instances": []}, "nothing to do"),
        ({"instances": [{"files": "*.inst"}]}, r"no file matches \*\.inst"),
        ({"instances": [{"files": "."}]}, "it names a folder"),
        ({"instances": [{"files": "a\0b"}]}, "control characters"),
        ({"instances": [{"bins": "b.csv"}]}, "either `files` or `generate`"),
        ({"baselines": ["x.sum"]}, "baselines: no file matches"),
        (grid(per_grop=1), "did you mean 'per_group'"),
        (grid(items=[10**12]), "less than or equal to 10000"),
        (grid(items=[]), "at least one value"),
        (grid(per_group=10**9), "less than or equal to 100000"),
        (grid(items=list(range(1, 2000)), per_group=99), "instances are over the limit"),
        (grid(items=[10_000], per_group=1000), "too long to generate"),
        ({"instances": [grid(per_group=60_000, seed=s)["instances"][0] for s in (1, 2)]}, "over the limit"),
        (grid(per_group=10**5) | {"models": [f"{n}.yaml" for n in range(11)]}, "solves are over the limit"),
    ],
)
def test_a_mistake_names_the_file_the_line_and_the_cause(tmp_path, keys, message):
    with pytest.raises(InputError, match=rf"mine\.yaml, line \d+: .*{message}"):
        load_experiment(write_experiment(tmp_path, **keys)).validate()


def test_a_mistake_found_on_reading_has_the_line_of_its_entry(tmp_path):
    (path := tmp_path / "e.yaml").write_text(
        "instances:\n- generate: {items: 5, levels: 1}\n- files: gone.inst\n"
    )
    with pytest.raises(InputError, match=r"e\.yaml, line 3: instances: files: no file matches"):
        load_experiment(path).validate()


def test_tables_are_read_with_their_rules_columns_and_encoding(tmp_path):
    (tmp_path / "a.csv").write_text("name,Zabírá,weight\nTalíř,2,7\n", encoding="cp1250")
    (tmp_path / "bins.csv").write_text("name,capacity,max_weight\nbox,5,9\n")
    source = {"files": "a.csv", "bins": "bins.csv", "columns": {"Zabírá": "size"}, "encoding": "cp1250"}
    (case,) = load_experiment(write_experiment(tmp_path, instances=[source])).cases
    assert case.instance.items == (Item("Talíř", 2, measures={"weight": 7}),)


def test_a_variant_is_read_and_generated(tmp_path):
    (tmp_path / "a.inst").write_text("1  2 1  3 3  9  9  7\n1\n0 1\n")
    sources = [
        {"files": "a.inst", "variant": "precedences"},
        grid(variant="windows")["instances"][0],
        grid()["instances"][0] | {"variant": "conflicts"},
    ]
    read, windows, conflicts = load_experiment(write_experiment(tmp_path, instances=sources)).cases
    assert [case.variant for case in (read, windows, conflicts)] == ["precedences", "windows", "conflicts"]
    assert read.instance.pairs == {"precedences": (("0", "1"),)} and windows.instance.variant == "windows"
    assert any(item.apart_from for item in conflicts.instance.items)


def test_two_models_need_two_names(tmp_path):
    (tmp_path / "flow.yaml").write_text("include: [tight]")
    with pytest.raises(InputError, match="two are named 'flow'"):
        load_experiment(write_experiment(tmp_path, models=["flow", "flow.yaml"])).validate()


@pytest.mark.parametrize(
    "name", ["..", "../x", "/etc", "a/b", "a\\b", "C:x", "_a", ".a", "a=b", "a\n", "x" * 61]
)
def test_a_name_that_is_no_plain_folder_name_is_refused(name):
    with pytest.raises(ValueError, match="cannot name a folder"):
        check_name(name)


@pytest.mark.parametrize("name", ["2024", "cafe\u0301", "R&D (v1.2)", "परीक्षण", "run ✅"])
def test_ordinary_names_are_kept(name):
    assert check_name(name) == name


@given(st.text("./\\aé _-\n~", max_size=5))
def test_no_accepted_name_leaves_the_data_folder(tmp_path, name):
    (path := tmp_path / "e.yaml").write_text(yaml.safe_dump({"name": name} | grid()))
    try:
        folder = Store(tmp_path, load_experiment(path).name).folder("reports")
    except InputError as error:
        assert "e.yaml" in str(error)
    else:
        assert folder.resolve().parent == tmp_path.resolve() / "reports"


def accepted_or_refused(path, text):
    path.write_text(text, encoding="utf-8")
    try:
        experiment = load_experiment(path)
        experiment.validate()
        assert experiment.settings.orders or experiment.solves or len(experiment.baselines)
    except InputError as error:
        assert path.name in str(error) and "\n" not in str(error)


@settings(max_examples=200)
@given(st.integers(0, len(SAMPLE)), st.integers(0, 12), st.text("[]{}:,-&*!|>#'\"\n\t .~e%\\\0", max_size=4))
def test_edited_text_is_accepted_or_refused(tmp_path, start, length, insert):
    accepted_or_refused(tmp_path / "fuzz.yaml", SAMPLE[:start] + insert + SAMPLE[start + length :])


WORDS = ["name", "instances", "files", "bins", "generate", "items", "levels", "models", "seed", "baselines"]
WORDS += ["orders", "columns", "encoding", "variant", "solver", "options"]
WORDS += ["model", "python", "parameters", "tags", "each", "keep", "sizes"]
VALUES = st.recursive(
    st.sampled_from(
        [None, True, -1, 0, 3, 10**30, float("nan"), "", "auto", "highs", "~x", "[", "x" * 5000, "a.b"]
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=3),
)


@settings(max_examples=200)
@given(st.sampled_from([*WORDS, "time_limit", "threads", "schedule", "solvers"]), VALUES)
def test_any_value_is_accepted_or_refused(tmp_path, key, value):
    accepted_or_refused(tmp_path / "fuzz.yaml", yaml.safe_dump(yaml.safe_load(SAMPLE) | {key: value}))
