"""A planner's day on the command line: many orders, shapes, too few bins and a late line."""

import csv
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

from ccmlbp_linopy import InputError, Status, read_instance, solve_each
from ccmlbp_linopy.cli.main import main
from ccmlbp_linopy.workers.each import Batch

LINES = "order,name,quantity\nA/1,lamp,3\nB,ghost,1\nA/1,bolt,2\nC,sofa,1\nD,bolt,9\n"


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text)

    write(lines=LINES, products="name,size\nlamp,6\nbolt,2\nsofa,50\n", bins="name,capacity,cost\nbox,10,3\n")
    return write


DAY = ["lines.csv", "--products", "products.csv", "--bins", "bins.csv", "--each", "order"]
ORDER = ["items.csv", "--bins", "bins.csv"]


def rows_in(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def printed_objects(capfd):
    return [json.loads(line) for line in capfd.readouterr().out.splitlines()]


def test_each_order_is_packed_or_fails_alone_and_a_late_line_moves_nothing(tables, tmp_path, capfd):
    assert main(["solve", *DAY, "--json", "--out", "first", "--workers", "1"]) == 1
    answers = printed_objects(capfd)
    assert [(one["order"], one["status"], one["objective"]) for one in answers] == [
        ("A/1", "optimal", 9),
        ("B", "invalid", None),
        ("C", "infeasible", None),
        ("D", "optimal", 6),
    ]
    assert "row 3" in answers[1]["message"]
    assert len(list(tmp_path.glob("first/orders/*/packing.html"))) == 2
    assert main(["verify", *DAY, "first"]) == 1
    said = capfd.readouterr().out
    assert "D: The packing is valid and costs 6." in said
    assert "Valid: 2 of 4 orders." in said

    tables(lines=LINES.replace("B,ghost,1", "D,lamp,1\nA/1,bolt,1"))
    assert main(["solve", *DAY, "--keep", "first", "--out", "first"]) == 2
    assert "choose another folder" in capfd.readouterr().err
    assert (
        main(["solve", *DAY, "--keep", "first", "--pack-what-fits", "--out", "second", "--workers", "1"]) == 0
    )
    assert "Cost 18: 3 orders packed, 3 proven optimal." in capfd.readouterr().out
    before, after = (rows_in(tmp_path / name / "packing.csv") for name in ("first", "second"))
    assert [row for row in before if row not in after] == []
    assert [(row["order"], row["quantity"]) for row in rows_in(tmp_path / "second" / "left.csv")] == [
        ("C", "1")
    ]
    assert main(["verify", *DAY, "second", "--pack-what-fits"]) == 0


def test_in_python_a_worker_that_dies_or_a_bad_plan_fails_its_own_order_only(tables, monkeypatch):
    from ccmlbp_linopy.workers.worker import Worker

    wait_for, killed = Worker._await, []

    def kill_the_first(worker, *arguments):
        if not killed:
            killed.append(worker._process.kill())
        return wait_for(worker, *arguments)

    monkeypatch.setattr(Worker, "_await", kill_the_first)
    orders = read_instance("lines.csv", "bins.csv", products="products.csv", each="order")
    results = solve_each(orders, workers=1, keep={"C": [7]})
    assert [result.status for result in results.values()] == [Status.ERROR] * 3 + [Status.OPTIMAL]
    causes = ("the worker crashed", "row 3", "keep, row 1")
    assert all(cause in result.message for cause, result in zip(causes, results.values(), strict=False))
    with pytest.raises(InputError, match="must be a dictionary by name"):
        solve_each(orders["D"])


def test_the_objects_come_in_the_order_of_the_file_and_ctrl_c_keeps_those_that_are_done(
    tables, capfd, monkeypatch
):
    from ccmlbp_linopy import solve

    def last_and_then_ctrl_c(_, orders, *__):
        yield "D", solve(orders["D"])
        raise KeyboardInterrupt

    monkeypatch.setattr(Batch, "answers", last_and_then_ctrl_c)
    assert main(["solve", *DAY, "--json"]) == 130
    answers = printed_objects(capfd)
    assert [one["status"] for one in answers] == ["no_solution", "invalid", "no_solution", "optimal"]
    assert answers[0]["message"] == "stopped by Ctrl-C"


@pytest.mark.skipif(os.name == "nt", reason="it sends a signal")
def test_a_real_ctrl_c_ends_the_workers(tables):
    hard = "".join(f"hard,part {n},{1_000_003 * n % 499_979 + 150_000}\n" for n in range(300))
    tables(
        lines=f"order,name,size\neasy,bolt,1\n{hard}",
        bins="name,capacity,cost\nbox,1000000,7\ntub,1300021,9\n",
    )
    arguments = ["solve", "lines.csv", "--bins", "bins.csv", "--each", "order", "--workers", "1", "--json"]
    command = [sys.executable, "-m", "ccmlbp_linopy", *arguments, "--time-limit", "600"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        first = json.loads(process.stdout.readline())
        workers = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        second = json.loads(process.stdout.readline())
    assert (first["status"], second["message"], process.returncode) == ("optimal", "stopped by Ctrl-C", 130)
    assert [worker.is_running() for worker in workers] == [False]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([*DAY, "--workers", "0"], "workers must be a whole number from 1"),
        ([*DAY, "--model", "standrad"], "standrad"),
        ([*DAY, "--time-limit", "-1"], "time limit"),
        ([*DAY, "--start", "nothing.csv"], "nothing.csv"),
        ([*DAY[:-1], "customer"], "customer"),
        ([*DAY[:-2], "--workers", "2"], "--workers is for the orders of --each"),
    ],
)
def test_a_fault_of_the_whole_day_exits_2(tables, capfd, arguments, cause):
    assert main(["solve", *arguments]) == 2
    out, err = capfd.readouterr()
    assert (out, cause in err) == ("", True)


def test_what_does_not_fit_is_left_only_with_the_flag(tables, capfd):
    tables(
        items="name,size,quantity\nlamp,6,2\nbolt,5,2\n", bins="name,capacity,cost,available\nbox,10,3,1\n"
    )
    assert main(["solve", *ORDER]) == 1
    assert "--pack-what-fits" in capfd.readouterr().out
    assert main(["solve", *ORDER, "--pack-what-fits", "--json", "--out", "out"]) == 0
    (answer,) = printed_objects(capfd)
    assert (answer["status"], answer["objective"]) == ("optimal", 3)
    assert answer["left"] == [{"name": "lamp", "quantity": 2}]
    assert main(["verify", *ORDER, "out"]) == 1
    assert "meant to be left, give --pack-what-fits" in capfd.readouterr().out
    assert main(["verify", *ORDER, "out", "--pack-what-fits"]) == 0
    assert "It leaves 2 items behind." in capfd.readouterr().out


def test_a_plan_that_cannot_be_kept_names_its_file_and_can_still_be_a_start(tables, capfd):
    tables(items="name,size,quantity\nlamp,5,2\n")
    assert main(["solve", *ORDER, "--out", "out"]) == 0
    tables(items="name,size,quantity\nlamp,6,2\n")
    assert main(["solve", *ORDER, "--keep", "out/packing.xlsx"]) == 2
    assert (
        "packing.xlsx: this plan cannot be kept: level 1 bin 'box' (copy 0) holds 12"
        in capfd.readouterr().err
    )
    assert main(["solve", *ORDER, "--start", "out/packing.xlsx", "--json"]) == 0
    assert "dropped 1 of its 2 items" in printed_objects(capfd)[0]["notes"][-1]


RODS = {
    "items": "name,size,length,width,height,quantity\nrod,1,9,1,1,2\n",
    "bins": "name,capacity,cost,length,width,height\ncube,8,1,2,2,2\ntube,18,5,9,2,1\n",
}


def test_sizes_keep_their_answer_with_a_warning_until_shapes_are_asked_for(tables, capfd):
    tables(**RODS)
    assert main(["solve", *ORDER, "--json"]) == 0
    (by_size,) = printed_objects(capfd)
    assert by_size["objective"] == 1
    assert "it puts 'rod' (9 x 1 x 1) into 'cube' (2 x 2 x 2 inside)" in by_size["notes"][-1]
    assert main(["solve", *ORDER, "--json", "--shapes"]) == 0
    (shaped,) = printed_objects(capfd)
    assert (shaped["objective"], shaped["notes"], shaped["packing"][0]["dx"]) == (5, [], 9)


def test_verify_checks_positions_and_says_when_there_are_none(tables, capfd):
    rows = ["0,rod,0,tube,0", "0,rod,1,tube,0", "1,tube,0,,"]
    header = "level,name,copy,parent,parent_copy"
    placed = [
        f"{row},{place}"
        for row, place in zip(rows, ("0,0,0,9,1,1,1", "0,0.5,0,9,1,1,2", ",,,,,,"), strict=True)
    ]
    tables(
        **RODS, bare="\n".join([header, *rows]), placed="\n".join([f"{header},x,y,z,dx,dy,dz,step", *placed])
    )
    assert main(["verify", *ORDER, "placed.csv", "--shapes"]) == 1
    assert "item 'rod' (copy 1) overlaps item 'rod' (copy 0)" in capfd.readouterr().out
    assert main(["verify", *ORDER, "placed.csv", "--no-shapes"]) == 0
    assert "Note" not in capfd.readouterr().out
    assert main(["verify", *ORDER, "bare.csv", "--shapes"]) == 0
    assert "Note: no positions were given" in capfd.readouterr().out
    tables(empty=header)
    assert main(["verify", *ORDER, "empty.csv", "--shapes"]) == 1
    assert "Note" not in capfd.readouterr().out


@pytest.mark.parametrize("order", [ORDER, DAY])
def test_a_workbook_that_was_saved_after_its_folders_list_is_not_passed_over_in_silence(
    tables, tmp_path, caplog, order
):
    tables(items="name,size\nlamp,5\n", lines="order,name\nA,lamp\n")
    assert main(["solve", *order, "--out", "out"]) == 0
    assert main(["verify", *order, "out"]) == 0
    assert "packing.xlsx" not in caplog.text
    written = (tmp_path / "out/packing.csv").stat().st_mtime
    assert (tmp_path / "out/packing.xlsx").stat().st_mtime <= written
    later = written + 3
    os.utime(tmp_path / "out/packing.xlsx", (later, later))
    assert main(["verify", *order, "out"]) == 0
    assert "out: read packing.csv and not packing.xlsx, which was saved later" in caplog.text


def test_the_wrong_file_of_a_folder_gets_the_name_of_the_right_one(tables, capfd, caplog):
    tables(items="name,size\nlamp,5\n", day="order,level,name,copy,parent,parent_copy\nA,1,box,0,,\n")
    assert main(["solve", *ORDER, "--out", "out"]) == 0
    for name in ("pick_list.csv", "loads.csv", "packing.html"):
        assert main(["solve", *ORDER, "--keep", f"out/{name}"]) == 2
        assert "no packing list; give the packing.csv or packing.xlsx" in capfd.readouterr().err
    assert main(["verify", *DAY, "out"]) == 2
    assert "this is one order's list; --each needs the day's" in capfd.readouterr().err
    assert "read as one order" not in caplog.text
    assert main(["verify", *ORDER, "day.csv"]) == 1
    assert "all its rows are read as one order; give --each" in caplog.text


def test_a_proof_under_a_kept_plan_says_that_packing_afresh_may_be_cheaper(tables, tmp_path, capfd):
    rows = [
        f"{order},{row}" for order in "AB" for n in "01" for row in (f"0,bolt,{n},box,{n}", f"1,box,{n},,")
    ]
    tables(
        lines="order,name,quantity\nA,bolt,2\nB,bolt,2\nC,bolt,2\n",
        plan="\n".join(["order,level,name,copy,parent,parent_copy", *rows]),
    )
    assert main(["solve", *DAY, "--keep", "plan.csv", "--workers", "1", "--out", "out"]) == 0
    out, err = capfd.readouterr()
    assert "A: cost 6, optimal" in out and "C: cost 3, optimal" in out
    assert err.count("afresh may be cheaper") == 1
    pages = ("day.html", "orders/A/packing.html", "orders/C/packing.html")
    assert [(tmp_path / "out" / page).read_text().count("afresh may be cheaper") for page in pages] == [
        1,
        1,
        0,
    ]
