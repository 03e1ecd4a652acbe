from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ccmlbp_linopy.cli.main import main

DATA = Path(__file__).parents[1] / "fixtures" / "format_1" / "data"
PACKINGS = DATA / "packings" / "old" / "part-000001.parquet"
CLASSED, PLAIN = map(str, sorted((DATA / "instances" / "old").iterdir()))


def test_verify_lists_what_is_wrong(tmp_path, capfd):
    (tmp_path / "list.csv").write_text("level,name,copy,parent,parent_copy\n0,1,0,box,0\n")
    assert main(["verify", PLAIN, str(tmp_path / "list.csv")]) == 1
    out = capfd.readouterr().out
    assert "item '0' is packed 0 times" in out
    assert "which the packing does not list" in out
    assert "--pack-what-fits" not in out


@pytest.mark.parametrize("stored", [PACKINGS, DATA])
def test_a_stored_packing_is_found_by_its_orders_name(stored, capfd):
    results = pq.read_table(DATA / "results" / "old" / "part-000001.parquet").to_pylist()
    costs = {row["instance"]: row["objective"] for row in results}
    for instance in (CLASSED, PLAIN):
        assert main(["verify", instance, str(stored)]) == 0
        cost = costs[Path(instance).name.partition("-")[0]]
        assert capfd.readouterr().out == f"The packing is valid and costs {cost:.0f}.\n"


def test_the_last_of_several_is_checked_unless_another_is_chosen(tmp_path, caplog):
    good = pq.read_table(PACKINGS).to_pylist()[0]
    broken = good | {"solve_id": "later", "packing": good["packing"][1:]}
    pq.write_table(pa.Table.from_pylist([good, broken]), path := tmp_path / "stored.parquet")
    assert main(["verify", PLAIN, str(path)]) == 1
    assert "solve 'later', the last of 2" in caplog.text
    assert main(["verify", PLAIN, str(path), "--solve-id", good["solve_id"]]) == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([PACKINGS, "--solve-id", "none"], "no stored packing with the solve_id 'none'"),
        ([DATA / "results"], "no stored packing of 'n0005_m02_s1__000'"),
        (["list.csv", "--solve-id", "a"], "leave out --solve-id"),
    ],
)
def test_a_packing_that_is_not_there_exits_2(arguments, cause, capfd):
    assert main(["verify", PLAIN, *map(str, arguments)]) == 2
    assert cause in capfd.readouterr().err
