"""Several catalogues of bins, and the keys for a day's orders."""

import pytest

from ccmlbp_linopy.benchmark.report.what_if import catalogue_verdicts
from ccmlbp_linopy.benchmark.statistics.catalogues import WhatIf, catalogue_tables
from ccmlbp_linopy.benchmark.statistics.observations import observe
from ccmlbp_linopy.experiments.experiment import load_experiment
from tests.benchmark.report.rows import NOTHING, results, run
from tests.runners import make_runner, solve_all, write_experiment

FILES = {
    "day.csv": "order,name,quantity\nA,tea,4\nB,tea,1\nC,sofa,1\nD,unknown,1\n",
    "products.csv": "name,size\ntea,1\nsofa,5\n",
    "today.csv": "name,capacity,cost\nsmall,1,2\nlarge,5,7\n",
    "proposed.csv": "name,capacity,cost\nmiddle,4,3\n",
    "one.csv": "name,size,quantity\ntea,1,4\n",
}


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def rows_of(frame, columns):
    return frame[columns.split()].astype(object).where(frame.notna(), None).values.tolist()


def test_catalogues_are_compared_order_by_order_and_an_order_fails_alone(folder, pool):
    source = {"files": "day.csv", "bins": {"today": "today.csv", "proposed": "proposed.csv"}}
    runner = make_runner(folder, pool, instances=[source], each="order", products="products.csv")
    runs = runner.solve(["standard"])
    tables, _ = runner.store_summaries()
    assert rows_of(tables["catalogue_orders"], "order_name catalogue outcome cost verdict bins") == [
        ["day/A", "today", "packed", 7, None, "1 large"],
        ["day/A", "proposed", "packed", 3, "cheaper", "1 middle"],
        ["day/B", "today", "packed", 2, None, "1 small"],
        ["day/B", "proposed", "packed", 3, "dearer", "1 middle"],
        ["day/C", "today", "packed", 7, None, "1 large"],
        ["day/C", "proposed", "impossible", None, None, None],
        ["day/D", "today", "unreadable", None, None, None],
        ["day/D", "proposed", "unreadable", None, None, None],
    ]
    assert rows_of(tables["catalogues"], "catalogue failed cost difference n_bins") == [
        ["today", 1, 9, None, 2],
        ["proposed", 2, 6, -3, 2],
    ]
    assert rows_of(tables["catalogue_bins"], "bin used") == [["large", 1], ["small", 1], ["middle", 2]]
    (verdict,) = catalogue_verdicts(tables["catalogues"])
    assert verdict.headline == (
        "proposed is cheapest: it saves 3 (33.3%) on today, but it has no packing for 1 more order"
    )
    assert runner.omissions(runs)[0].startswith("day/D (today) cannot be read: day.csv, row 5")


@pytest.mark.parametrize(
    ("today", "proposed", "order", "headline"),
    [
        ([(100, 95)], [(90, 80)], "cheaper", "proposed is cheapest: it saves 10 (10.0%) on today"),
        ([(100, 90)], [(90, 80)], "unsure", "unsure whether proposed is cheaper than today"),
        ([(100, 80), (120, 91)], [(95, None), (90, 80)], "cheaper", "proposed is cheapest"),
        ([(100, 100)], [(100, 100)], "the same", "today and proposed cost the same"),
        ([(100, 100)], [(100, 99)], "unsure", "unsure whether"),
        ([(100, 100)], [(110, None)], "unsure", "unsure whether today is cheaper"),
        ([(100, 0)], [(110, 101)], "dearer", "today is cheapest"),
    ],
)
def test_only_bounds_make_a_difference_sure(today, proposed, order, headline):
    rows = [
        run(name, f"model {number}", "feasible", cost, bound=bound, order_name="a", catalogue=name)
        for name, solves in (("today", today), ("proposed", proposed))
        for number, (cost, bound) in enumerate(solves)
    ]
    tables = catalogue_tables(observe(results(*rows), NOTHING), WhatIf({"a": ["today", "proposed"]}))
    assert tables["catalogue_orders"].verdict[1] == order
    assert headline in next(catalogue_verdicts(tables["catalogues"])).headline


def test_the_cheapest_is_sure_only_against_every_bound_and_a_crashed_run_gives_none():
    figures = {"today": (100, 98), "new": (90, 87), "open": (120, 70)}
    rows = [
        run(name, status="feasible", objective=cost, bound=bound, order_name="a", catalogue=name)
        for name, (cost, bound) in figures.items()
    ]
    rows.append(run("open", "crashed", "error", bound=119, order_name="a", catalogue="open"))
    totals = catalogue_tables(observe(results(*rows), NOTHING), WhatIf({"a": list(figures)}))["catalogues"]
    assert rows_of(totals, "least_difference most_difference") == [[None, None], [-13, -8], [-30, 22]]
    (verdict,) = catalogue_verdicts(totals)
    assert verdict.headline.endswith("unsure whether new is cheaper than open")
    assert "new would save from -20 to 33 on open" in verdict.sentences[1]


def test_a_fleet_that_leaves_more_behind_is_not_the_cheaper_one():
    common = {"order_name": "a", "pack_what_fits": True}
    rows = [
        run("small", objective=50, catalogue="small", left_size=8, **common),
        run("large", objective=90, catalogue="large", left_size=1, **common),
        run("large", "lazy", "feasible", objective=10, catalogue="large", left_size=30, **common),
    ]
    tables = catalogue_tables(observe(results(*rows), NOTHING), WhatIf({"a": ["small", "large"]}))
    assert rows_of(tables["catalogue_orders"], "cost verdict") == [[50, None], [90, "leaves less"]]
    assert next(catalogue_verdicts(tables["catalogues"])).headline == "large leaves the least behind"


def test_what_fits_and_a_kept_plan_reach_the_worker_and_pass_the_checks(folder, pool):
    (folder / "van.csv").write_text("name,capacity,cost,available\nvan,3,5,1\n")
    runner = make_runner(
        folder, pool, instances=[{"files": "one.csv", "bins": "van.csv"}], pack_what_fits=True
    )
    assert rows_of(runner.solve(["standard"]), "status objective n_left") == [["optimal", 5, 1]]
    assert runner.store_summaries()[1] == []

    (plan := folder / "one.plan.csv").write_text(
        "level,name,copy,parent,parent_copy\n0,tea,0,small,0\n1,small,0,,\n"
    )
    source = {"files": "one.csv", "bins": "today.csv"}
    for key, cost in (("start", 7), ("keep", 8)):
        assert solve_all(folder, pool, instances=[source | {key: "{name}.plan.csv"}]).objective.item() == cost
    experiment = load_experiment(write_experiment(folder, instances=[source], keep="{name}.plan.csv"))
    before = experiment.fingerprint(), experiment.solves[0].input_hash
    plan.write_text(plan.read_text().replace("small", "large") + "\n")
    experiment = load_experiment(experiment.path)
    assert not {experiment.fingerprint(), experiment.solves[0].input_hash} & set(before)


def test_each_order_of_a_table_keeps_its_own_part_of_the_day_s_list(folder):
    (folder / "out").mkdir()
    (folder / "out/packing.csv").write_text(
        "order,level,name,copy,parent,parent_copy\nB,0,tea,0,large,0\nB,1,large,0,,\n"
    )
    source = {"files": "day.csv", "bins": "today.csv", "products": "products.csv", "each": "order"}
    jobs = load_experiment(write_experiment(folder, instances=[source], keep="out")).solves
    kept = {job.case.name: [row["name"] for row in job.keep or ()] for job in jobs}
    assert kept == {"day/A": [], "day/B": ["tea", "large"], "day/C": []}


def test_the_key_shapes_decides_whether_sides_are_obeyed(folder):
    (folder / "rod.csv").write_text("name,size,length,width,height\nrod,1,9,1,1\n")
    (folder / "cube.csv").write_text("name,capacity,length,width,height\ncube,8,2,2,2\n")
    sources = [
        {"files": "rod.csv", "bins": "cube.csv"},
        {"generate": {"items": 1, "levels": 1}, "shapes": False},
    ]
    for keys, expected in (({}, False), ({"shapes": True}, True)):
        cases = load_experiment(write_experiment(folder, instances=sources, **keys)).cases
        assert [case.instance.has_shapes for case in cases] == [expected, False]
