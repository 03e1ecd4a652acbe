"""The report's tables: the columns and the caption of each."""

from collections.abc import Callable
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ccmlbp_linopy.benchmark.report.table import PARTIAL, Column, Table
from ccmlbp_linopy.benchmark.report.what_if import money
from ccmlbp_linopy.benchmark.statistics.metrics import SHIFT_SECONDS
from ccmlbp_linopy.benchmark.statistics.paired import LEAST_INSTANCES
from ccmlbp_linopy.benchmark.statistics.published import OPTIMALITY_TOLERANCE
from ccmlbp_linopy.benchmark.statistics.series import COHORT, SERIES
from ccmlbp_linopy.reporting import numbers
from ccmlbp_linopy.reporting.numbers import amount, count, percent, seconds

_PROBLEM, _SERIES = Column("problem", "Problem"), Column("label", "Model")
_INSTANCES, _RUNS = Column("instances", "Instances", count), Column("runs", "Runs", count)
_PROVEN, _PACKINGS = Column("proven", "Proven", count), Column("packings", "Packings", count)
_ITEMS, _LEVELS = Column("n_items", "Items", count), Column("n_levels", "Levels", count)
_INSTANCE, _STATUS = Column("instance", "Instance"), Column("status", "Status")
_SEED = Column("seed", "Seed", amount)
_CATALOGUE, _BINS = Column("catalogue", "Catalogue"), Column("n_bins", "Bins", count)
_LEFT = Column("n_left", "Units left", count)
_GAP, _TIME = Column("mean_gap", "Mean gap", percent), Column("sgm_seconds", "Time (s)", seconds)
_COST, _BOUND = Column("objective", "Cost", amount), Column("bound", "Bound", amount)

_RUN_COLUMNS = [
    *SERIES,
    "model",
    "solver",
    "time_limit",
    "threads",
    "seed",
    "cpu_model",
    "instance",
    "n_items",
    "n_levels",
    "class_percent",
    "status",
    "objective",
    "bound",
    "gap",
    "nodes",
    "cpu_seconds",
    "wall_seconds",
    "primal_integral",
    "message",
    "label",
    "setting",
    "root_bound",
    "n_presolved_variables",
    "n_presolved_constraints",
    "log_path",
    *("parameters", "tags", "order_name", "catalogue", "n_bins", "n_left"),
]


class _Layout(NamedTuple):
    title: str
    caption: str
    columns: list[Column]


def build_tables(summaries: dict[str, pd.DataFrame], observations: pd.DataFrame) -> dict[str, Table]:
    """The tables that have rows, by name."""
    frames, tables = summaries | {"runs": observations[_RUN_COLUMNS]}, {}
    frames["comparison"] = _in_order_of_rank(frames["comparison"])
    for name, (title, caption, columns) in _LAYOUTS.items():
        if len(frame := frames.get(name, pd.DataFrame())):
            shown = (column for column in columns if _tells_something(column, frame))
            tables[name] = Table(name, title, caption, frame, tuple(shown))
    return tables


def _in_order_of_rank(comparison: pd.DataFrame) -> pd.DataFrame:
    blocks = comparison.groupby(COHORT, sort=False).ngroup()
    return comparison.iloc[np.lexsort([comparison["rank"].to_numpy(int), blocks])].reset_index(drop=True)


def _tells_something(column: Column, frame: pd.DataFrame) -> bool:
    if column.name == "seed":
        return frame["seed"].nunique() > 1
    if column.name in ("n_left", "unsolved"):
        return bool(frame[column.name].sum())
    if column.up_to:
        return bool((frame[column.name] < frame[column.up_to]).any())
    return not column.optional or bool(frame[column.name].notna().any())


def _lacks(counted: str) -> Callable[[pd.DataFrame], pd.Series]:
    return lambda frame: frame[counted] < frame["instances"]


_LAYOUTS = {
    "comparison": _Layout(
        "Ranking on the common instances",
        "Rank goes by proofs, then gap, then cost, then time. Time is the geometric mean shifted by "
        f"{SHIFT_SECONDS:g} s, with unproven runs at the limit. A run with no packing has a gap of 100%. "
        "Cost is the mean over the instances that all models packed, and nodes over those that all but "
        "functions proved. Of several seeds, each instance's median run counts.",
        [
            _PROBLEM,
            Column("rank", "Rank", count),
            _SERIES,
            _PROVEN,
            Column("least_proven", "Proven, by seed", count, up_to="most_proven"),
            _GAP,
            _TIME,
            Column("least_sgm_seconds", "Time, by seed", seconds, up_to="most_sgm_seconds"),
            _INSTANCES,
            _PACKINGS,
            Column("shared_packings", "Packed by all", count),
            Column("mean_objective", "Mean cost", numbers.two_places),
            Column("mean_nodes", "Mean nodes", count),
        ],
    ),
    "seeds": _Layout(
        "Each seed on its own",
        "On the common instances that every seed ran. The differences between the seeds of one model are "
        "noise, so a difference between two models means little unless it is larger.",
        [
            _PROBLEM,
            _SERIES,
            _SEED,
            _INSTANCES,
            _PROVEN,
            _GAP,
            _TIME,
        ],
    ),
    "paper_table": _Layout(
        "Summary as in the thesis's Table 1",
        "Without classes, a figure is the mean (for time, the median) of the figures of the size groups; "
        f"with classes it is taken over the runs. Missing values are skipped: {PARTIAL} marks a figure that "
        "lacks instances which another row has, and so cannot be compared with it. The ratio is cut after "
        "three digits.",
        [
            _PROBLEM,
            _SERIES,
            Column("runs", "Runs", amount),
            Column(
                "mean_objective",
                "Mean objective",
                numbers.three_places,
                is_partial=itemgetter("partial_objective"),
            ),
            Column(
                "median_cpu_seconds",
                "Median CPU time (s)",
                numbers.paper_seconds,
                is_partial=itemgetter("partial_time"),
            ),
            Column(
                "mean_nodes", "Mean B&B nodes", numbers.three_places, is_partial=itemgetter("partial_nodes")
            ),
            Column("ratio_solved", "Ratio solved", numbers.paper_ratio),
            _PACKINGS,
        ],
    ),
    "outcomes": _Layout(
        "How the runs ended",
        "An unproven run met its time limit or another, or is a function's, and ends with a packing or with "
        "none. Unsupported runs (the model or the licence cannot take the instance), errors and runs that "
        "recorded nothing are counted apart.",
        [
            _PROBLEM,
            _SERIES,
            _RUNS,
            Column("optimal", "Optimal", count),
            Column("infeasible", "Infeasible", count),
            Column("feasible", "Unproven, packing", count),
            Column("no_solution", "Unproven, none", count),
            Column("unsupported", "Unsupported", count),
            Column("error", "Error", count),
            Column("not_recorded", "Nothing recorded", count),
        ],
    ),
    "paired": _Layout(
        "Paired comparisons",
        "Two models on the instances that both could take. A p below 0.05 means that chance is an unlikely "
        "cause of the difference: McNemar's exact test for proofs and Wilcoxon's signed-rank test for "
        "times, two-sided and Holm-corrected within the block. A pair with fewer than "
        f"{LEAST_INSTANCES} instances is not tested. A time ratio below 1 means that A is faster. Costs are "
        "compared where both have a packing.",
        [
            _PROBLEM,
            Column("label", "Model A"),
            Column("other_label", "Model B"),
            _INSTANCES,
            Column("only_series_proves", "Only A proves", count),
            Column("only_other_proves", "Only B proves", count),
            Column("proofs_p", "p (proofs)", numbers.p_value),
            Column("time_ratio", "Time A / B", numbers.two_places),
            Column("time_p", "p (time)", numbers.p_value),
            Column("series_cheaper", "A cheaper", count),
            Column("other_cheaper", "B cheaper", count),
        ],
    ),
    "relaxations": _Layout(
        "Model size and LP bound",
        "The LP gap is (best known cost - LP bound) / best known cost. Sizes are means, before presolve. "
        "Only instances that have a packing, and an LP bound from every formulation, count.",
        [
            _PROBLEM,
            _SERIES,
            _INSTANCES,
            Column("mean_lp_gap", "Mean LP gap", percent),
            Column("worst_lp_gap", "Worst LP gap", percent),
            Column("mean_variables", "Variables", count),
            Column("mean_constraints", "Constraints", count),
            Column("mean_nonzeros", "Non-zeros", count),
        ],
    ),
    "roots": _Layout(
        "Presolve and the root node",
        "The root gap is (best known cost - bound after the solver's cuts) / best known cost. Sizes are "
        "means, after presolve. Only instances on which every row finished the root node count.",
        [
            _PROBLEM,
            _SERIES,
            _INSTANCES,
            Column("mean_root_gap", "Mean root gap", percent),
            Column("mean_presolved_variables", "Variables", count),
            Column("mean_presolved_constraints", "Constraints", count),
        ],
    ),
    "against_published": _Layout(
        "Our runs against the best published run",
        "On the instances that both have, against the best cost and the best bound of any published model. "
        f"A mean gap is over the instances where that side has a packing; {PARTIAL} marks one that lacks "
        "some. Solver, limit and machine differ, so this compares results and not formulations.",
        [
            _PROBLEM,
            _SERIES,
            _INSTANCES,
            _PACKINGS,
            Column("published_packings", "Published packings", count),
            _PROVEN,
            Column("published_proven", "Published proven", count),
            Column("mean_gap", "Mean gap", percent, is_partial=_lacks("packings")),
            Column("published_mean_gap", "Published gap", percent, is_partial=_lacks("published_packings")),
            Column("cheaper", "Cheaper", count),
            Column("costlier", "Costlier", count),
            Column("contradictions", "Contradictions", count),
        ],
    ),
    "findings": _Layout(
        "New optima, better packings, better bounds and contradictions",
        "An improvement names our best run on the instance. A contradiction is a cost below a published "
        "bound, or a bound above a published cost: one side is wrong, or the files differ. A published "
        f"optimum is proven only to within {OPTIMALITY_TOLERANCE:.2%}, so a cost within that is no "
        "contradiction.",
        [
            Column("finding", "Finding"),
            _INSTANCE,
            _SERIES,
            _STATUS,
            _COST,
            Column("published_objective", "Published cost", amount),
            _BOUND,
            Column("published_bound", "Published bound", amount),
        ],
    ),
    "groups": _Layout(
        "Figures by size",
        f"Each model by items, levels and class share. Time-outs count at the limit. {PARTIAL} marks a "
        "figure that lacks the instances which the model cannot take.",
        [
            _PROBLEM,
            _SERIES,
            _ITEMS,
            _LEVELS,
            Column("class_percent", "Class share (%)", count),
            _RUNS,
            Column("recorded", "Recorded", count),
            _PROVEN,
            Column(
                "median_cpu_seconds", "Median CPU time (s)", seconds, is_partial=itemgetter("unsupported")
            ),
            Column("mean_nodes", "Mean nodes", count, is_partial=itemgetter("unsupported")),
        ],
    ),
    "reach": _Layout(
        "Sizes solved",
        "The most items up to which a model proves more than half of its recorded runs at every size.",
        [
            _PROBLEM,
            _SERIES,
            _LEVELS,
            Column("solved_up_to_items", "Solved up to (items)", count),
            Column("tried_up_to_items", "Tried up to (items)", count),
        ],
    ),
    "factors": _Layout(
        "Figures by tag and by parameter",
        "Each instance counts once, with its median run. The mean cost is over the instances that all of "
        "these models packed. The excess is (cost - best known cost) / cost, where there is a packing. "
        "Unproven runs count at the limit, but a function's packing at the time that it took.",
        [
            Column("factor", "Factor"),
            Column("value", "Value"),
            _SERIES,
            _INSTANCES,
            _PROVEN,
            _PACKINGS,
            _GAP,
            _TIME,
            Column("mean_objective", "Mean cost", numbers.two_places),
            Column("mean_excess", "Mean excess", percent),
        ],
    ),
    "history": _Layout(
        "Each run and model, newest first",
        "The figures cover all current solves, whether the run made them or found them stored.",
        [
            Column("run", "Run", count),
            Column("finished_at", "Finished (UTC)", lambda time: f"{time:%Y-%m-%d %H:%M}"),
            _SERIES,
            Column("seeds", "Seeds", count),
            Column("solves", "Solves", count),
            Column("solved_in_run", "New", count),
            _PROVEN,
            _GAP,
            _TIME,
            Column("changed", "What changed", optional=True),
        ],
    ),
    "catalogues": _Layout(
        "The catalogues in total",
        "Cost, bound and bins are summed over the orders that every catalogue packs, each with its best "
        "packing. Differences are against the first catalogue, and their range is what the open gaps still "
        "allow. An order is cheaper or dearer only where its bounds prove it.",
        [
            _CATALOGUE,
            Column("orders", "Orders", count),
            Column("failed", "Fail", count),
            Column("unsolved", "No packing found", count),
            Column("cost", "Cost", money),
            Column("bound", "Bound", money),
            Column("difference", "Difference", money),
            Column("least_difference", "Its range", money, up_to="most_difference"),
            _BINS,
            _LEFT,
            Column("cheaper", "Orders cheaper", count),
            Column("dearer", "Dearer", count),
            Column("unsure", "Unsure", count),
        ],
    ),
    "catalogue_orders": _Layout(
        "Order by order",
        "The best packing and the best bound of any model. The difference and the verdict are against the "
        "first catalogue; unsure means that longer solves could still change which is cheaper.",
        [
            Column("order_name", "Order"),
            _CATALOGUE,
            Column("outcome", "Outcome"),
            Column("cost", "Cost", money),
            Column("bound", "Bound", money),
            Column("difference", "Difference", money),
            Column("verdict", "Verdict"),
            _LEFT,
            Column("bins", "Bins"),
            Column("message", "Why", optional=True),
        ],
    ),
    "catalogue_bins": _Layout(
        "Bins used",
        "Of each type, on the orders that every catalogue packs.",
        [_CATALOGUE, Column("level", "Level", count), Column("bin", "Bin"), Column("used", "Used", count)],
    ),
    "runs": _Layout(
        "All runs",
        "One row a run, with times as recorded. The gap is (cost - bound) / cost.",
        [
            _INSTANCE,
            _SERIES,
            _SEED,
            _ITEMS,
            _LEVELS,
            _STATUS,
            _COST,
            _BOUND,
            _LEFT,
            Column("gap", "Gap", percent),
            Column("cpu_seconds", "CPU (s)", seconds),
            Column("wall_seconds", "Wall (s)", seconds, optional=True),
            Column("nodes", "Nodes", count),
            Column("root_bound", "Root bound", numbers.two_places, optional=True),
            Column("message", "Message", optional=True),
        ],
    ),
}
