"""`ccmlbp run` on a folder of orders, as a user starts and stops it."""

from tests.orders.folder import PIANO, Folder, lamps
from tests.runners import start_ccmlbp, wait_for


def test_a_killed_run_is_finished_by_two_runs_at_once(tmp_path):
    folder = Folder(tmp_path)
    for number in range(12):
        folder.order(f"{number}.csv", lamps(1 + number))
    folder.order("piano.csv", PIANO, age=0)
    command = ("run", "daily.yaml", "--workers", 1)
    with start_ccmlbp(*command, cwd=tmp_path) as killed:
        wait_for(lambda: any(folder.data.glob("reports/daily/orders/*")), pause=0.01)
        killed.kill()
    assert "orders/11.csv" in folder.page and "No order needs attention" not in folder.page
    before = set(folder.rows("solve_id"))

    for process in [start_ccmlbp(*command, cwd=tmp_path) for _ in range(2)]:
        out, err = process.communicate(timeout=600)
        assert (process.returncode, out) == (0, f"{folder.report}\n"), err
        assert "12 of 13 orders packed" in err and "  piano: infeasible: " in err
    assert before < set(folder.rows("solve_id")) and len(folder.rows("*")) == 13
    folder.assert_consistent()
