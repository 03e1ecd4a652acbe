import csv
import html
import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import altair as alt
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmlbp_linopy.benchmark.checks import CONSISTENT, Fault
from ccmlbp_linopy.benchmark.report import answer
from ccmlbp_linopy.benchmark.report.cohorts import line_styles, model_colours, split_cohorts
from ccmlbp_linopy.benchmark.report.exports import export_table
from ccmlbp_linopy.benchmark.report.page import write_report
from ccmlbp_linopy.benchmark.report.ranking_figures import ranking_figures
from ccmlbp_linopy.benchmark.report.size_figures import heat_maps, thesis_figures
from ccmlbp_linopy.benchmark.report.table import PARTIAL
from ccmlbp_linopy.benchmark.report.tables import build_tables
from ccmlbp_linopy.benchmark.statistics import summarise_observations
from ccmlbp_linopy.benchmark.statistics.observations import STATUSES, observe
from ccmlbp_linopy.files.safe_text import undo_spreadsheet_safe
from ccmlbp_linopy.formats.thesis.published_runs import read_sum
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.result import Status
from tests.benchmark.report.rows import AWKWARD_NAMES, NOTHING, published, results, run


def text_of(page):
    source = re.sub(r"<(script|style)\b.*?</\1>", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", source)).split())


def cohorts_of(runs):
    return split_cohorts(observe(runs, NOTHING), model_colours(runs["model"]))


def verdict_on(*rows):
    runs = results(*rows)
    observations = observe(runs, NOTHING)
    [cohort] = split_cohorts(observations, model_colours(runs["model"]))
    return answer.verdict(cohort, summarise_observations(observations, NOTHING))


def test_the_published_files_give_table_1_to_its_printed_digits(thesis, tmp_path):
    baselines = pd.concat(map(read_sum, (thesis / "results").glob("*.sum")))
    text = text_of(write_report(tmp_path, "thesis", NOTHING, baselines, NOTHING)).replace(PARTIAL, "")
    assert "standard (MLBP, published) 550 21222.737 4.2 10976.016 0.772" in text
    assert "flow (NFMLBP, published) 550 21099.724 2.5 11117.514 0.658" in text
    assert "standard (CCMLBP, published) 2200 13161.746 1.6 2835.116 0.362" in text
    assert "flow (NFCCMLBP, published) 2200 18315.824 42.4 8596.704 0.425" in text
    assert (
        "406 instances in common, flow (NFMLBP) proves 342 and the runner-up, standard (MLBP), 341." in text
    )
    assert (
        "1,041 instances in common, standard (CCMLBP) proves 780 and the runner-up, flow (NFCCMLBP), 778"
        in text
    )
    assert text.count("is not clearly ahead") == 2
    assert "CPLEX, 900 s, 1 thread, Intel Xeon 3.0 GHz" in text


def test_the_answer_names_a_winner_by_proofs():
    statuses = {"standard": "no_solution", "flow": "feasible", "auto": "optimal"}
    verdict = verdict_on(*(run(f"i{i}", m, s, bound=100) for i in range(8) for m, s in statuses.items()))
    assert verdict.headline == "auto is best: it proves 8 more instances than flow (NFMLBP)"
    assert "flow (NFMLBP) proves 0 and standard (MLBP) 0; neither is clearly ahead" in verdict.sentences[-1]


@pytest.mark.parametrize(
    ("n_instances", "seconds", "headline"),
    [
        (8, 6.0, "y is best: it is 3.0 times as fast as x"),
        (3, 6.0, "y ranks first, but is not clearly ahead of x"),
        (80, 2.1, "y ranks first, but is not clearly ahead of x"),
    ],
)
def test_a_winner_by_time_must_lead_by_much_and_on_enough_instances(n_instances, seconds, headline):
    times = {"x": seconds, "y": 2.0}
    rows = [run(f"i{i}", model, seconds=time) for i in range(n_instances) for model, time in times.items()]
    assert verdict_on(*rows).headline == headline


@pytest.mark.parametrize(
    ("fast", "slow", "words"),
    [
        ((1, 1, 4), (5, 6, 6), "y is best: it is 6.0 times"),
        ((1, 1, 7), (5, 6, 6), "larger than the spread between seeds"),
        ((1, 1, 1), (None, None, None), "y is best: it proves 8 more"),
        ((1, 1, None), (None, None, None), "larger than the spread between seeds"),
    ],
)
def test_a_lead_within_the_spread_between_seeds_is_no_win(fast, slow, words):
    verdict = verdict_on(
        *(
            run(f"i{i}", model, "optimal" if time else "feasible", seconds=time or 10, seed=seed)
            for model, times in (("x", slow), ("y", fast))
            for seed, time in enumerate(times)
            for i in range(8)
        )
    )
    assert words in " ".join([verdict.headline, *verdict.sentences])


def test_failed_checks_come_first_and_a_refuted_model_does_not_win(tmp_path):
    rows = [run(seconds=5), run(model="mine", objective=101, solve_id="1", log_path="logs/1.log.gz")]
    faults = [Fault(CONSISTENT, "a, mine on highs: the bound is 101", "mine", "highs", "1", refutes=True)]
    baselines = published(*(run(name, status="error") for name in "abc"))
    page = write_report(tmp_path, "x", results(*rows), baselines, NOTHING, faults)
    top, rest = text_of(page).split("Which model is best?")
    assert "2 runs of ours on 1 instance · 3 published runs on 3 instances ·" in top
    assert "1 check failed Refuted, and so not ranked: mine" in top and "the bound is 101" in top
    assert "standard (MLBP) proves 1 of 1" in rest and "Not ranked: mine (refuted)." in rest
    assert 'href="../../logs/1.log.gz"' in page.read_text(encoding="utf-8")
    assert "mine" not in (tmp_path / "figures/mean_time.svg").read_text(encoding="utf-8")


def test_what_a_model_cannot_take_is_marked_and_is_not_a_failure_to_prove():
    sizes = {"a": 5, "b": 5, "c": 20}
    rows = [run(name, objective=100 * n, n_items=n, n_classes=2) for name, n in sizes.items()]
    rows += [
        row
        | {"model": "arcflow"}
        | ({} if row["instance"] == "a" else {"status": "unsupported", "objective": None})
        for row in rows
    ]
    observations = observe(results(*rows), NOTHING)
    table = build_tables(summarise_observations(observations, NOTHING), observations)["paper_table"]
    assert [row[3] for row in table.rows()] == ["1000.000", f"500.000{PARTIAL}"]
    assert rb"500.000\dag{}" in export_table(table, {})["paper_table.tex"]
    [figure] = heat_maps(cohorts_of(results(*rows))[0])
    cells = [[cell["text"] for cell in panel] for panel in figure.spec["datasets"].values()]
    assert cells == [["100%", "100%"], [f"100%{PARTIAL}", "n/a"]]


def test_each_problem_has_figures_of_its_own():
    cohorts = cohorts_of(results(run(), run(model="x", problem="../a"), run(model="y", problem="b")))
    names = [figure.name for cohort in cohorts for figure in (*thesis_figures(cohort), *heat_maps(cohort))]
    assert len(set(names)) == 6 and all(map(str.isidentifier, names))


def test_a_model_has_one_name_in_every_table_and_figure(full_report):
    for path in [*full_report.parent.glob("tables/*.md"), *full_report.parent.glob("figures/*.svg")]:
        text = re.sub(r"(standard \(|flow \(NF)(CC)?MLBP", "", path.read_text(encoding="utf-8"))
        if path.stem.startswith(("factors", "history", "tag_")):
            continue  # these span the blocks, in which the thesis's names differ
        assert not re.search(r"MLBP|\bstandard\b", text), path.name


UNKNOWN = dict.fromkeys(("cpu_seconds", "nodes", "time_limit", "cpu_model", "n_items", "n_levels"))
DEGENERATE = {
    "nothing": ([], NOTHING, "no runs to report"),
    "nothing solved": (
        [run(model=m, status="no_solution") for m in "xy"],
        NOTHING,
        "No model found a packing",
    ),
    "all errors": (
        [run(status="error", nodes=None, seconds=None)],
        NOTHING,
        "Ended in an error: 1 run of standard (MLBP)",
    ),
    "infeasible": ([run(model=m, status="infeasible", n_classes=2) for m in "xy"], NOTHING, "x proves 1"),
    "zeros": ([run(model=m, objective=0, seconds=0, nodes=0, n_items=0) for m in "xy"], NOTHING, "0.00%"),
    "nothing in common": ([run("a"), run("b", "flow")], NOTHING, "cannot be ranked"),
    "no limit": (
        [run(time_limit=float("inf"), n_classes=2, class_percent=None)],
        NOTHING,
        "(CCMLBP) proves 1 of 1",
    ),
    "bare baselines": ([], published(run(), run(model="flow")).assign(**UNKNOWN), "unknown time limit"),
    "contradiction": ([run(objective=5)], published(run()), "1 run contradicts a published cost or bound"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_input_gets_a_report_that_says_so(tmp_path, case):
    rows, baselines, expected = DEGENERATE[case]
    text = text_of(write_report(tmp_path, case, results(*rows), baselines, NOTHING))
    assert expected in text
    assert not re.search(r"\b(nan|None|inf)\b|<NA>", text)
    for figure in tmp_path.glob("figures/*.svg"):
        assert not re.search("NaN|Infinity|undefined", figure.read_text(encoding="utf-8")), figure.name


RUNS = st.builds(
    run,
    instance=st.sampled_from("abc"),
    model=st.sampled_from(["standard", "flow", "auto"]),
    status=st.sampled_from(list(map(str, Status))),
    objective=st.sampled_from([0, 0.1, 2**53]),
    seconds=st.sampled_from([None, 0, 1e-7, 2, 1e6]),
    nodes=st.sampled_from([None, 0, 10**12]),
    time_limit=st.sampled_from([1e-3, 10]),
    n_classes=st.sampled_from([0, 0, 4]),
    class_percent=st.sampled_from([None, 50]),
    cpu_model=st.sampled_from([None, "Z80"]),
    seed=st.sampled_from([0, 1]),
    problem=st.sampled_from([None, None, "mine"]),
)


@settings(max_examples=8)
@given(st.lists(RUNS, min_size=1, max_size=12), st.lists(RUNS, min_size=1, max_size=4))
def test_any_mix_of_outcomes_is_counted_once_and_can_be_told(ours, theirs):
    observations = observe(results(*ours), published(*theirs))
    summaries, colours = summarise_observations(observations, NOTHING), model_colours([])
    assert summaries["outcomes"][STATUSES].to_numpy().sum() == len(observations)
    assert all(table.rows() for table in build_tables(summaries, observations).values())
    cohorts = split_cohorts(observations, colours)
    for verdict in (answer.verdict(cohort, summaries) for cohort in cohorts):
        assert not re.search(r"\b(nan|inf)\b|<NA>", " ".join([verdict.headline, *verdict.sentences]))
    for figure in (*ranking_figures(cohorts[:1], summaries, colours), *thesis_figures(cohorts[0])):
        assert "NaN" not in json.dumps(figure.spec)


def test_orders_of_many_sizes_are_drawn_in_ranges():
    rows = [
        run(f"o{n}", n_items=n, n_levels=1 + n % 20, n_classes=3, class_percent=None) for n in range(1, 500)
    ]
    [cohort] = cohorts_of(results(*rows))
    for figure in (*thesis_figures(cohort), *heat_maps(cohort)):
        [drawn] = figure.spec["datasets"].values()
        assert len(drawn) <= 12 * 6 and sum(row["recorded"] for row in drawn) == len(rows)
        assert "ranges" in figure.caption
        alt.Chart.from_dict(figure.spec)  # raises unless it is valid Vega-Lite


def test_every_link_leads_to_a_file_and_every_file_is_linked(full_report):
    links = set(re.findall(r'<a href="([^"#]+)"', full_report.read_text(encoding="utf-8")))
    files = {path.relative_to(full_report.parent).as_posix() for path in full_report.parent.glob("*/*")}
    assert links == files
    figures = "figure_4 figure_5 figure_6 solved_over_time performance_profile mean_time gaps primal_integral"
    for name in [*figures.split(), "lp_bounds", "outcomes", "history", "tag_family", "parameter_alpha"]:
        assert f"figures/{name}.svg" in files
        assert (full_report.parent / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    assert len([name for name in files if name.endswith(".parquet")]) == 17


def test_what_goes_into_a_paper_has_our_runs_or_published_ones_and_never_both(full_report):
    folder = full_report.parent
    for name in ("comparison", "paper_table", "outcomes", "runs"):
        for suffix in ("md", "tex"):
            own, theirs = (
                (folder / f"tables/{name}{end}.{suffix}").read_text(encoding="utf-8")
                for end in ("", "_published")
            )
            assert "flow" in own and "published" not in own.lower()
            assert "flow" not in theirs and "Published runs without classes: CPLEX, 900 s" in theirs
        assert set(pd.read_parquet(folder / f"tables/{name}.parquet")["source"]) == {"own", "published"}
    for path in folder.glob("figures/*.svg"):
        drawing = path.read_text(encoding="utf-8")
        assert ("Our runs" if "published" in path.stem else "Published runs") not in drawing, path.name


def test_every_curve_has_a_dash_of_its_own():
    models = ["standard", "flow", "flow_tight", "tight", "arcflow", "auto", "mine", "yours"]
    [cohort] = cohorts_of(results(*(run(model=model) for model in models)))
    assert len({style.dash for style in cohort.styles.values()}) == len(models)


def test_the_opening_counts_what_beats_the_published_results(full_report):
    assert "our runs give 1 better packing. No run contradicts" in text_of(full_report)


def test_names_stay_text_in_parquet_and_csv(full_report):
    tables = full_report.parent / "tables"
    assert set(AWKWARD_NAMES) <= set(pd.read_parquet(tables / "runs.parquet")["instance"])
    with (tables / "runs.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert set(AWKWARD_NAMES) <= {undo_spreadsheet_safe(row["instance"]) for row in rows}
    assert not [cell for row in rows for cell in row.values() if cell.startswith("=")]


def test_names_stay_text_in_markdown_and_latex(full_report):
    markdown = (full_report.parent / "tables/runs.md").read_text(encoding="utf-8")
    assert "<" not in markdown
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in markdown.splitlines()[2:]} == {15}
    latex = (full_report.parent / "tables/runs.tex").read_text(encoding="utf-8")
    assert r"{[}x{]} a\textbar{}b \textbackslash{}end\{tabular\} 5\% \$\_\&\#\textasciicircum{}" in latex
    assert {line.count(" & ") for line in latex.splitlines() if line.endswith(r"\\")} == {13}


def test_names_stay_text_in_svg(full_report):
    drawings = {path.stem: ElementTree.parse(path) for path in full_report.parent.glob("figures/*.svg")}
    assert not [node for tree in drawings.values() for node in tree.iter() if node.tag.endswith("script")]
    assert set(AWKWARD_NAMES[:3]) <= {node.text for node in drawings["mean_time"].iter()}


def test_a_new_report_removes_the_exports_that_it_no_longer_has(full_report, tmp_path):
    shutil.copytree(full_report.parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / "tables/notes.txt").write_text("mine")
    write_report(tmp_path, "x", NOTHING, NOTHING, NOTHING)
    assert [path.name for path in tmp_path.glob("*/*")] == ["notes.txt"]


def test_a_folder_that_cannot_be_written_is_an_input_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        write_report(tmp_path / "file", "x", NOTHING, NOTHING, NOTHING)


def test_the_manual_lists_every_column_of_every_table(full_report):
    manual = (Path(__file__).parents[3] / "docs/reports.md").read_text(encoding="utf-8")
    for path in full_report.parent.glob("tables/*.parquet"):
        if path.stem == "history":
            continue  # it is a stored table, which the page on querying lists
        [row] = [line for line in manual.splitlines() if line.startswith(f"| `{path.stem}` |")]
        columns = set(pd.read_parquet(path)) - {"source", "problem", "series", "label", "model", "setting"}
        assert columns <= set(re.findall(r"`(\w+)`", row)), path.stem


def function_run(instance, model, cost, status="feasible", **changes):
    return run(instance, model, status, cost, **{"solver": "python", "nodes": None} | changes)


def test_a_function_is_set_against_the_best_known_cost_in_the_terms_of_its_excess():
    verdict = verdict_on(run(objective=100), function_run("a", "mine", 125))
    assert "the best known cost is 20.0% below its own" in verdict.sentences[-1]


def test_functions_alone_are_judged_by_their_packings_and_costs():
    good = [function_run(name, "good", cost) for name, cost in zip("abcd", (5, 5, 7, 5), strict=True)]
    poor = [*(function_run(name, "poor", 6) for name in "abc"), function_run("d", "poor", 0, "no_solution")]
    verdict = verdict_on(*poor, *good)
    assert verdict.headline == "good ranks first by packings and their cost"
    assert verdict.sentences[0] == (
        "good packs 4 of 4 instances and the runner-up, poor, 3. "
        "Where both have a packing, it is cheaper on 2 and dearer on 1."
    )
    assert verdict_on(*poor).headline == "poor packs 3 of 4 instances"


def test_a_function_hides_neither_the_nodes_of_models_nor_its_own_time():
    swept = [
        function_run(
            "a", f"mine n={n}", 100, status, seconds=n, base_model="mine", parameters=f'{{"n": {n}}}'
        )
        for n, status in [(1, "feasible"), (2, "feasible"), (3, "no_solution")]
    ]
    summaries = summarise_observations(observe(results(run(nodes=7), *swept), NOTHING), NOTHING)
    assert list(summaries["comparison"]["mean_nodes"].dropna()) == [7]
    assert list(summaries["factors"]["sgm_seconds"]) == pytest.approx([1, 2, 10])


def test_a_quick_function_is_not_called_a_time_out(tmp_path):
    runs = results(function_run("a", "mine", 5, seconds=0.01))
    text = text_of(write_report(tmp_path, "study", runs, NOTHING, NOTHING, []))
    assert "Unproven, packing" in text and "Time-out, " not in text


def test_a_model_that_has_left_the_experiment_has_one_colour():
    styles = line_styles(["a", "b", "c"], ["gone", "gone", "flow"], model_colours([]))
    assert styles["a"].colour == styles["b"].colour != styles["c"].colour
