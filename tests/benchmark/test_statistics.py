import math

import pandas as pd
import pytest

from ccmlbp_linopy.benchmark.checks import CONSISTENT, NO_WORSE, Fault
from ccmlbp_linopy.benchmark.statistics import aggregates, curves, summarise
from ccmlbp_linopy.benchmark.statistics.catalogues import WhatIf
from ccmlbp_linopy.benchmark.statistics.metrics import primal_integral
from ccmlbp_linopy.benchmark.statistics.observations import observe
from ccmlbp_linopy.benchmark.statistics.paired import holm, paired_tests
from ccmlbp_linopy.benchmark.statistics.published import against_published, findings
from ccmlbp_linopy.formats.thesis.published_runs import read_sum
from ccmlbp_linopy.problem.generator import generate_instance
from tests.benchmark.report.rows import NOTHING, published, results, run

ALONE = {
    "outcomes": aggregates.outcomes,
    "comparison": aggregates.comparison,
    "reach": aggregates.reach,
    "paired": paired_tests,
    "against_published": against_published,
    "findings": findings,
}


def table(name, *rows, baselines=NOTHING, models=NOTHING):
    """One table costs far less than all of them."""
    if name in ALONE:
        return ALONE[name](observe(results(*rows), baselines))
    return summarise(results(*rows), baselines, models)[name]


def test_empty_tables_have_the_columns_and_types_of_full_ones():
    models = pd.DataFrame([{"instance": "a", "model": "flow", "lp_bound": 50}])
    rows = [run(model=model, seed=seed, root_bound=80) for model in ("standard", "flow") for seed in (0, 1)]
    rows = [row | {"tags": '{"a": 1}', "order_name": "a", "catalogue": "x", "solve_id": "1"} for row in rows]
    what_if = WhatIf({"a": ["x"]}, bins_used={"1": {(1, "box"): 2}})
    full = summarise(results(*rows), published(run(status="no_solution")), models, (), what_if)
    for empty in (summarise(NOTHING, NOTHING, NOTHING), summarise(results(), NOTHING, NOTHING)):
        for name, frame in full.items():
            assert len(frame) and empty[name].empty
            assert empty[name].dtypes.equals(frame.dtypes)


def test_the_thesis_models_get_its_names_and_others_keep_theirs():
    models = ("auto", "flow", "standard", "MLBP")
    rows = [run(f"i{classes}", model, n_classes=classes) for model in models for classes in (0, 3)]
    named = observe(results(*rows), NOTHING)
    assert list(named["label"][:3]) == ["standard (MLBP)", "flow (NFMLBP)", "auto"]
    assert list(named["series"]) == [
        *("MLBP", "NFMLBP", "auto", "MLBP #2"),
        *("CCMLBP", "NFCCMLBP", "auto", "MLBP"),
    ]


@pytest.mark.parametrize(
    ("change", "labels"),
    [
        ({"solver": "cplex"}, ["MLBP (CPLEX)", "MLBP (HiGHS)"]),
        ({"time_limit": 60}, ["MLBP (10 s)", "MLBP (60 s)"]),
        ({"threads": 2}, ["MLBP (1 thread)", "MLBP (2 threads)"]),
        ({"cpu_model": "Z80"}, ["MLBP (Test CPU)", "MLBP (Z80)"]),
        ({"setting": "bare", "solver_options": '{"presolve": "off"}'}, ["MLBP (HiGHS)", "MLBP (bare)"]),
        ({}, ["MLBP"]),
    ],
)
def test_runs_under_other_conditions_are_another_series(change, labels):
    outcomes = table("outcomes", run(), run(**change))
    assert list(outcomes["series"]) == labels
    assert set(outcomes["runs"]) == {1}


def test_seeds_are_repeats_of_one_series_and_each_instance_counts_once():
    times = {"a": (1, 3, 7), "b": (7, 3, None)}
    rows = [
        run(name, status="optimal" if time else "feasible", seconds=time or 10, seed=seed)
        for name in times
        for seed, time in enumerate(times[name])
    ]
    summaries = summarise(results(*rows), NOTHING, NOTHING)
    assert summaries["outcomes"][["series", "seeds", "runs"]].to_numpy().tolist() == [["MLBP", 3, 6]]
    assert list(summaries["seeds"]["sgm_seconds"]) == pytest.approx([3, 3, 88**0.5 - 1])
    row = summaries["comparison"].iloc[0]
    assert list(row[["instances", "proven", "least_proven", "most_proven"]]) == [2, 2, 1, 2]
    figures = row[["sgm_seconds", "least_sgm_seconds", "most_sgm_seconds"]]
    assert list(figures) == pytest.approx([32**0.5 - 1, 3, 88**0.5 - 1])


def test_series_are_compared_on_the_seeds_that_they_share():
    rows = [run(seed=0, seconds=9), run(seed=1, seconds=2), run(model="flow", seed=1, seconds=3)]
    assert list(table("comparison", *rows)["sgm_seconds"]) == pytest.approx([2, 3])


def test_more_seeds_do_not_make_a_difference_more_significant():
    times = {"standard": 1, "flow": 2}
    rows = [run(i, m, seconds=times[m], seed=seed) for i in "abcdef" for m in times for seed in range(3)]
    assert list(table("paired", *rows).iloc[0][["instances", "time_p"]]) == [6, pytest.approx(2 / 2**6)]


def test_pairs_with_few_instances_are_not_tested_and_do_not_weaken_the_others():
    times = {"standard": 1, "flow": 2}
    rows = [run(i, model, seconds=times[model]) for i in "abcdef" for model in times]
    pairs = table("paired", *rows, run("a", "arcflow"))
    assert list(pairs["time_p"].fillna(-1)) == pytest.approx([2 / 2**6, -1, -1])


def test_a_refuted_model_is_counted_but_neither_ranked_nor_a_yardstick():
    rows = [run(seconds=5, root_bound=90), run(model="mine", objective=50, root_bound=50)]
    models = pd.DataFrame([row | {"lp_bound": 40} for row in rows])
    faults = [Fault(CONSISTENT, "", "mine", "highs", refutes=True), Fault(NO_WORSE, "", "standard", "highs")]
    summaries = summarise(results(*rows), published(run(status="no_solution")), models, faults)
    assert list(summaries["outcomes"]["label"][:2]) == ["standard (MLBP)", "mine (refuted)"]
    for name in ("comparison", "reach", "relaxations", "roots", "findings"):
        assert set(summaries[name]["model"]) == {"standard"}, name
    assert summaries["paired"].empty
    assert summaries["relaxations"]["mean_lp_gap"].item() == pytest.approx(0.6)


@pytest.mark.parametrize("change", [{"problem": "fragile"}, {"variant": "windows"}])
def test_runs_of_another_problem_meet_only_each_other(change):
    rows = [run(), *(run(model=model, objective=200, **change) for model in ("x", "y"))]
    models = pd.DataFrame([row | {"lp_bound": 50} for row in rows])
    summaries = summarise(results(*rows), published(run()), models)
    own = summaries["comparison"].query("source == 'own'")
    assert own[["series", "rank"]].to_numpy().tolist() == [["MLBP", 1], ["x", 1], ["y", 2]]
    assert summaries["paired"][["series", "other"]].to_numpy().tolist() == [["x", "y"]]
    assert list(summaries["relaxations"]["mean_lp_gap"]) == [0.5, 0.75, 0.75]
    assert list(summaries["against_published"]["series"]) == ["MLBP"] and summaries["findings"].empty


def test_root_gaps_cover_the_instances_whose_root_every_series_finished():
    bounds = {"standard": (80, 60, 1), "flow": (90, 100, None)}
    rows = [
        run(name, model, root_bound=bound, n_presolved_variables=7)
        for model in bounds
        for name, bound in zip("abc", bounds[model], strict=True)
    ]
    roots = table("roots", *rows)
    assert list(roots["mean_root_gap"]) == pytest.approx([0.3, 0.05])
    assert list(roots["mean_presolved_variables"]) == [7, 7]


def test_a_series_spread_over_a_cluster_stays_one_and_names_its_machines():
    outcomes = table("outcomes", run("a"), run("b", cpu_model="Z80"))
    assert outcomes[["series", "machine", "runs"]].to_numpy().tolist() == [["MLBP", "Test CPU + Z80", 2]]


def test_a_run_without_a_proof_counts_at_the_limit():
    rows = [run("a", seconds=3), run("b", status="feasible", seconds=12), run("c", status="error", seconds=0)]
    row = table("comparison", *rows).iloc[0]
    assert row["sgm_seconds"] == pytest.approx((4 * 11 * 11) ** (1 / 3) - 1)
    assert (row["instances"], row["proven"], row["median_seconds"]) == (3, 1, 10)


def test_costs_are_compared_only_where_every_model_has_a_packing():
    comparison = table(
        "comparison",
        *(run("a", objective=100), run("a", "flow", "feasible", 120, bound=90)),
        *(run("b", objective=9000), run("b", "flow", "no_solution")),
        run("only standard ran", objective=5),
    )
    assert list(comparison["mean_objective"]) == [100, 120]
    assert list(comparison["mean_gap"]) == [0, (0.25 + 1) / 2]
    assert comparison[["instances", "rank"]].to_numpy().tolist() == [[2, 1], [2, 2]]


def test_a_model_that_could_take_nothing_is_counted_but_not_ranked():
    summaries = summarise(results(run(), run(model="arcflow", status="unsupported")), NOTHING, NOTHING)
    assert list(summaries["outcomes"]["unsupported"]) == [0, 1]
    assert list(summaries["comparison"]["series"]) == list(summaries["reach"]["series"]) == ["MLBP"]
    assert summaries["paired"].empty


def test_a_model_that_can_take_few_instances_does_not_shrink_the_comparison():
    rows = [run(name, model) for name in "abc" for model in ("standard", "flow")]
    rows += [run("a", "arcflow"), run("b", "arcflow", "unsupported"), run("c", "arcflow", "unsupported")]
    models = pd.DataFrame([row | {"lp_bound": 90} for row in rows if row["objective"]])
    summaries = summarise(results(*rows), NOTHING, models)
    assert (
        list(summaries["comparison"]["shared_packings"])
        == list(summaries["relaxations"]["instances"])
        == [3, 3]
    )
    assert list(summaries["paired"]["instances"]) == [3, 1, 1]


def test_infeasibility_is_a_proof_and_a_free_packing_has_no_gap():
    row = table("comparison", run("a", status="infeasible"), run("b", objective=0)).iloc[0]
    assert (row["proven"], row["packings"], row["mean_gap"]) == (2, 1, 0)


def test_reach_ends_at_the_first_size_that_is_not_mostly_proven():
    statuses = {
        30: ["optimal"],
        5: ["optimal"],
        10: ["optimal", "optimal", "error"],
        20: ["optimal", "feasible"],
    }
    rows = [run(f"{n}_{i}", status=s, n_items=n) for n, some in statuses.items() for i, s in enumerate(some)]
    reach = table("reach", *rows, run("deep", status="no_solution", n_levels=5))
    assert list(reach["solved_up_to_items"].fillna(-1)) == [10, -1]
    assert list(reach["tried_up_to_items"]) == [30, 10]


def test_paired_tests_give_the_textbook_p_values():
    rows = [run(f"i{i}", seconds=1 + i / 10) for i in range(8)]
    rows += [run(f"i{i}", "flow", "feasible", 101) for i in range(6)]
    rows += [run("i6", "flow", seconds=5), run("i7", "flow", "unsupported")]
    pair = table("paired", *rows).iloc[0]
    assert (pair["instances"], pair["only_series_proves"], pair["series_cheaper"]) == (7, 6, 6)
    assert (pair["proofs_p"], pair["time_p"]) == pytest.approx((2 / 2**6, 2 / 2**7))
    assert pair["time_ratio"] < 1


def test_holm():
    assert list(holm(pd.Series([0.04, 0.01, 0.03, 0.9]))) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_primal_integral():
    trace = [{"seconds": s, "objective": cost} for s, cost in ((1, None), (2, 200), (6, 100), (12, 80))]
    assert primal_integral(trace, 80, 10) == pytest.approx((2 * 1 + 4 * 0.6 + 4 * 0.2) / 10)
    assert primal_integral([{"seconds": 1, "objective": 0}], 0, 10) == pytest.approx(0.1)


def test_primal_integral_is_taken_against_the_best_cost_of_any_run():
    trace = [{"seconds": 5.0, "objective": 200.0, "bound": None}]
    rows = [
        run(status="feasible", objective=200, seconds=10, trace=trace),
        run(model="flow", status="no_solution"),
    ]
    comparison = table("comparison", *rows, baselines=published(run(objective=100)))
    assert list(comparison["mean_primal_integral"][:2]) == [0.75, 1]
    assert math.isnan(comparison["mean_primal_integral"][2])


def test_curves_and_the_virtual_best():
    rows = [run("a", seconds=1), run("a", "flow", seconds=4), run("b", status="feasible", bound=95)]
    rows += [run("b", "flow", seconds=2), run("c", status="no_solution"), run("c", "flow", "no_solution")]
    observations = observe(results(*rows), NOTHING)

    def counts(curve, x):
        return curve[curve["x"] <= x].groupby("series")["count"].last().to_dict()

    assert counts(curves.solved_over_time(observations), 3) == {"MLBP": 1, "NFMLBP": 1, "virtual best": 2}
    assert counts(curves.performance_profile(observations), 3.9) == {
        "MLBP": 1,
        "NFMLBP": 1,
        "virtual best": 2,
    }
    assert counts(curves.performance_profile(observations), 4.1)["NFMLBP"] == 2
    assert [counts(curves.gap_distribution(observations), x)["MLBP"] for x in (0.04, 0.06, 1)] == [1, 2, 2]


def test_lp_gaps_cover_the_instances_that_every_formulation_has():
    bounds = [("a", "flow", 80), ("a", "tight", 95), ("b", "flow", 1), ("b", "tight", None)]
    bounds += [("c", "flow", 80), ("c", "tight", 95)]
    models = pd.DataFrame(bounds, columns=["instance", "model", "lp_bound"])
    relaxations = table("relaxations", run("a"), run("b"), run("c"), models=models)
    assert list(relaxations["formulation"]) == ["NFMLBP", "tight"]
    assert list(relaxations["mean_lp_gap"]) == pytest.approx([0.2, 0.05])


OPEN = run(status="feasible", objective=50_000, bound=40_000)
CLOSED = run(objective=50_000)


@pytest.mark.parametrize(
    ("theirs", "ours", "expected"),
    [
        (OPEN, run(objective=45_000), ["new optimum", "better packing", "better bound"]),
        (OPEN, run(status="feasible", objective=50_000, bound=40_000), []),
        (OPEN, run(status="no_solution", bound=40_001), ["better bound"]),
        (OPEN, run(objective=39_999), ["contradiction"]),
        (OPEN, run(status="no_solution", bound=50_001), ["contradiction"]),
        (OPEN, run(status="infeasible"), ["contradiction"]),
        (CLOSED, run(objective=50_000), []),
        (CLOSED, run(objective=49_995), ["better packing"]),
        (CLOSED, run(objective=49_994), ["contradiction"]),
        (CLOSED, run(objective=50_001), ["contradiction"]),
        (run(status="infeasible"), run(), ["contradiction"]),
        (run(status="not_recorded"), run(status="feasible", bound=0), ["first packing"]),
        (CLOSED, run(objective=1, n_items=11), []),
        (CLOSED, run(objective=1, n_classes=2), []),
    ],
)
def test_findings(theirs, ours, expected):
    assert list(table("findings", ours, baselines=published(theirs))["finding"]) == expected


def test_a_generated_instance_is_never_taken_for_a_published_one():
    name = generate_instance(10, 2, 0, 0, 1).name
    baselines = published(run("n0010_m02__000"))
    assert table("against_published", run(name, objective=1), baselines=baselines).empty


def test_our_runs_meet_the_best_cost_and_the_best_bound_of_the_published_models():
    baselines = published(
        *(run("a", status="feasible", objective=100, bound=70), run("a", "flow", "feasible", 110, bound=80)),
        *(run("b", status="not_recorded"), run("not ours")),
    )
    ours = [run("a", "auto", "feasible", 105, bound=84), run("b", "auto"), run("not theirs", "auto")]
    row = table("against_published", *ours, baselines=baselines).iloc[0]
    assert list(row["instances":]) == pytest.approx([2, 2, 1, 1, 0, 0.1, 0.2, 0, 1, 0])


def test_the_best_published_figures_on_the_first_instance_of_each_group(thesis):
    baselines = pd.concat(map(read_sum, (thesis / "results").glob("*.sum")))
    first = baselines[baselines["instance"].str.endswith("__000")].drop_duplicates("instance")
    ours = [
        run(
            row.instance,
            status="no_solution",
            n_items=row.n_items,
            n_levels=row.n_levels,
            n_classes=row.class_percent,
        )
        for row in first.itertuples()
    ]
    rows = table("against_published", *ours, baselines=baselines)
    figures = rows[["instances", "published_proven", "published_packings"]]
    assert figures.to_numpy().tolist() == [[55, 40, 48], [220, 92, 166]]
    assert list(rows["published_mean_gap"]) == pytest.approx([0.0024, 0.099], rel=0.02)
