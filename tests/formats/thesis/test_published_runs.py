import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmlbp_linopy.formats.thesis.published_runs import read_sum
from ccmlbp_linopy.problem.errors import InputError

HEADER = "file\tobj\tdb\tttot\tbabn\toptgap\tstatus\n"
SAMPLE = HEADER + (
    "/home/me/results_nfccmlbp/MLBP-modelttime600/n0005_m01_q025__000.out\t1500\t1499\t0.0125\t7\tnan\tOptimal\n"
    "results_nfccmlbp/MLBP-modelttime600/n0020_m03_q050__001.out\t9000\t8000\t597.262\t12000\tnan\tFeasible\n"
    "results_nfccmlbp/MLBP-modelttime600/n0100_m05_q100__002.out\tnan\tnan\tnan\tnan\tnan\tUnknown\n"
    "results_nfccmlbp/MLBP-modelttime600/n0100_m05_q100__003.out\tnan\tnan\tnan\tnan\tnan\tnan\n"
)


def read(folder, content, name="runs.sum"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sum(path)


def test_reads_every_column(tmp_path):
    runs = read(tmp_path, SAMPLE)
    assert runs.iloc[1].to_dict() == {
        **{"instance": "n0020_m03_q050__001", "model": "flow", "solver": "cplex", "status": "feasible"},
        **{"objective": 9000, "bound": 8000, "cpu_seconds": 597.262, "nodes": 12000, "time_limit": 600},
        **{"n_items": 20, "n_levels": 3, "class_percent": 50, "has_classes": True},
        "cpu_model": "Intel Xeon 3.0 GHz (DelftBlue)",
    }
    assert list(runs["status"]) == ["optimal", "feasible", "no_solution", "not_recorded"]
    assert runs.loc[2:, ["objective", "bound", "cpu_seconds", "nodes"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("name", "model", "has_classes"),
    [
        ("mlbp_results.sum", "standard", False),
        ("nfmlbp_results.sum", "flow", False),
        ("CCMLBP.sum", "standard", True),
        ("nfccmlbp_results (1).sum", "flow", True),
    ],
)
def test_the_file_name_tells_the_model(tmp_path, name, model, has_classes):
    run = read(tmp_path, HEADER + "a.out\t5\t5\t897.262\t0\tnan\tOptimal\n", name).iloc[0]
    assert (run["model"], run["has_classes"], run["time_limit"]) == (model, has_classes, 900)
    assert run["cpu_seconds"] == 897.262


def test_another_authors_file_is_not_given_the_thesis_conditions(tmp_path):
    run = read(tmp_path, HEADER + "C:\\runs\\a.b.out\tnan\t-1e+75\t3\t0\tnan\tUnknown\n", "mine.sum").iloc[0]
    assert (run["model"], run["instance"]) == ("mine", "a.b")
    assert run[["time_limit", "cpu_model", "n_items", "bound"]].isna().all()


@pytest.mark.parametrize(
    "content",
    [
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.encode("utf-16"),
        SAMPLE.replace("\n", "\r\n"),
        SAMPLE.replace("\n", "\n\n"),
        SAMPLE.replace("\t", ","),
        SAMPLE.replace("\t", ";").replace("0.0125", "0,0125").replace("597.262", "597,262"),
        SAMPLE.replace("\tnan", "\t"),
        SAMPLE.replace(HEADER, f"My runs\n\n{HEADER.upper()}"),
        SAMPLE.replace("\t", " \t "),
    ],
    ids=["bom", "utf-16", "crlf", "blank rows", "commas", "semicolons", "empty cells", "title", "spaces"],
)
def test_saved_another_way_it_reads_the_same(tmp_path, content):
    pd.testing.assert_frame_equal(read(tmp_path, content), read(tmp_path, SAMPLE))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no runs"),
        (SAMPLE.replace("babn", "nodes"), "no column 'babn'"),
        (SAMPLE.replace("9000", "many"), "row 3: obj must be a number, not 'many'"),
        (SAMPLE.replace("9000", "-9000"), "row 3: obj must not be negative"),
        (SAMPLE.replace("9000", "1e999"), "row 3: obj is 1.000e.999, over the limit"),
        (SAMPLE.replace("12000", "1.5"), "row 3: babn must be a whole number"),
        (SAMPLE.replace("9000", "nan"), "row 3: .* obj is missing"),
        (SAMPLE.replace("8000", "9001"), "row 3: the bound db exceeds the cost"),
        (SAMPLE.replace("Feasible", "Feas"), "row 3: status must be .* not 'Feas'"),
        (SAMPLE[: SAMPLE.index("\t12000")], "row 3: .* cut short"),
        (SAMPLE.replace("__003", "__002"), "row 5: an earlier row has the same instance"),
        (SAMPLE + "folder/\t1\t1\t1\t1\tnan\tOptimal\n", "row 6: file is empty"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_a_fault_is_named_with_its_file_and_row(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"runs\.sum.*{message}"):
        read(tmp_path, content)


def test_a_missing_file_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match=r"absent\.sum"):
        read_sum(tmp_path / "absent.sum")


PIECES = ["\t", "\n", *'",-\0\u0663', "nan", "inf", "1e400", "9" * 5000, "Optimal", "Infeasible"]
EDITS = st.tuples(
    st.integers(0, len(SAMPLE)),
    st.integers(0, 12),
    st.sampled_from(PIECES).map(str.encode) | st.binary(max_size=3),
)


@settings(max_examples=200)
@given(st.lists(EDITS, min_size=1, max_size=3))
def test_a_damaged_file_is_refused_or_makes_sense(tmp_path, edits):
    content = SAMPLE.encode()
    for start, length, piece in edits:
        content = content[:start] + piece + content[start + length :]
    try:
        runs = read(tmp_path, content)
    except InputError as error:
        assert "runs.sum" in str(error) and len(str(error)) < 1000
        return
    assert runs["objective"].notna().equals(runs["status"].isin(["optimal", "feasible"]).astype(bool))
    assert not (runs["bound"] > runs["objective"]).any()
    assert not (runs[["objective", "bound", "cpu_seconds", "nodes"]] < 0).any(axis=None)


def test_the_published_files_are_read_whole(thesis):
    runs = pd.concat(map(read_sum, (thesis / "results").glob("*.sum")))
    assert (len(runs), (runs["status"] == "not_recorded").sum()) == (5500, 1680)
    assert set(runs["time_limit"]) == {900}
