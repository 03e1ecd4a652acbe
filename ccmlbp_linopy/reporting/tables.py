"""The report's tables: the columns and the caption of each."""

from typing import NamedTuple

import pandas as pd

from ccmlbp_linopy.benchmark.statistics.metrics import SHIFT_SECONDS
from ccmlbp_linopy.benchmark.statistics.published import OPTIMALITY_TOLERANCE
from ccmlbp_linopy.benchmark.statistics.series import SERIES
from ccmlbp_linopy.reporting import numbers
from ccmlbp_linopy.reporting.numbers import amount, count, percent, seconds
from ccmlbp_linopy.reporting.table import Column, Table

_PROBLEM, _SERIES = Column("problem", "Problem"), Column("series", "Model")
_INSTANCES, _RUNS = Column("instances", "Instances", count), Column("runs", "Runs", count)
_PROVEN, _PACKINGS = Column("proven", "Proven", count), Column("packings", "Packings", count)
_ITEMS, _LEVELS = Column("n_items", "Items", count), Column("n_levels", "Levels", count)
_INSTANCE, _STATUS = Column("instance", "Instance"), Column("status", "Status")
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
]
_SHOWN_IF_KNOWN = ("message", "wall_seconds")


class _Layout(NamedTuple):
    title: str
    caption: str
    columns: list[Column]


def build_tables(summaries: dict[str, pd.DataFrame], observations: pd.DataFrame) -> dict[str, Table]:
    """The tables that have rows, by name."""
    frames, tables = summaries | {"runs": observations[_RUN_COLUMNS]}, {}
    for name, (title, caption, columns) in _LAYOUTS.items():
        frame = frames[name]
        if len(frame):
            shown = (c for c in columns if c.name not in _SHOWN_IF_KNOWN or frame[c.name].notna().any())
            tables[name] = Table(name, title, caption, frame, tuple(shown))
    return tables


_LAYOUTS = {
    "paper_table": _Layout(
        "Summary as in the thesis's Table 1",
        "Without classes, a figure is the mean (for time, the median) of the figures of the size groups; "
        "with classes it is taken over the runs. Missing values are skipped, so the rows cover different "
        "instances and do not rank the models. The ratio is cut after three digits.",
        [
            _PROBLEM,
            _SERIES,
            Column("runs", "Runs", amount),
            Column("mean_objective", "Mean objective", numbers.three_places),
            Column("median_cpu_seconds", "Median CPU time (s)", numbers.paper_seconds),
            Column("mean_nodes", "Mean B&B nodes", numbers.three_places),
            Column("ratio_solved", "Ratio solved", numbers.paper_ratio),
        ],
    ),
    "comparison": _Layout(
        "The same runs on commonly recorded instances",
        "Only instances on which every model of the block recorded an outcome. Rank goes by proofs, then "
        f"gap, then time. Time is the geometric mean shifted by {SHIFT_SECONDS:g} s, with unproven runs at "
        "the limit. A run with no packing has a gap of 100%. Cost is the mean over the instances that all "
        "models packed, and nodes over those that all proved.",
        [
            _PROBLEM,
            _SERIES,
            Column("rank", "Rank", count),
            _INSTANCES,
            _PROVEN,
            _PACKINGS,
            Column("mean_gap", "Mean gap", percent),
            Column("sgm_seconds", "Time (s)", seconds),
            Column("shared_packings", "Packed by all", count),
            Column("mean_objective", "Mean cost", numbers.two_places),
            Column("mean_nodes", "Mean nodes", count),
        ],
    ),
    "outcomes": _Layout(
        "How the runs ended",
        "A time-out ends with a packing or without one. Unsupported runs (the model or the licence cannot "
        "take the instance), errors and runs that recorded nothing are not time-outs.",
        [
            _PROBLEM,
            _SERIES,
            _RUNS,
            Column("optimal", "Optimal", count),
            Column("infeasible", "Infeasible", count),
            Column("feasible", "Time-out, packing", count),
            Column("no_solution", "Time-out, none", count),
            Column("unsupported", "Unsupported", count),
            Column("error", "Error", count),
            Column("not_recorded", "Nothing recorded", count),
        ],
    ),
    "paired": _Layout(
        "Paired comparisons",
        "Two models on the instances that both could take. A p below 0.05 means that chance is an unlikely "
        "cause of the difference: McNemar's exact test for proofs and Wilcoxon's signed-rank test for "
        "times, two-sided and Holm-corrected within the block. A time ratio below 1 means that A is "
        "faster. Costs are compared where both have a packing.",
        [
            _PROBLEM,
            Column("series", "Model A"),
            Column("other", "Model B"),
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
            Column("formulation", "Model"),
            _INSTANCES,
            Column("mean_lp_gap", "Mean LP gap", percent),
            Column("worst_lp_gap", "Worst LP gap", percent),
            Column("mean_variables", "Variables", count),
            Column("mean_constraints", "Constraints", count),
            Column("mean_nonzeros", "Non-zeros", count),
        ],
    ),
    "against_published": _Layout(
        "Our runs against the best published run",
        "On the instances that both have, against the best cost and the best bound of any published model. "
        "A mean gap is over the instances where that side has a packing. Solver, limit and machine differ, "
        "so this compares results and not formulations.",
        [
            _PROBLEM,
            _SERIES,
            _INSTANCES,
            _PACKINGS,
            Column("published_packings", "Published packings", count),
            _PROVEN,
            Column("published_proven", "Published proven", count),
            Column("mean_gap", "Mean gap", percent),
            Column("published_mean_gap", "Published gap", percent),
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
        "Each model by items, levels and class share. Time-outs count at the limit.",
        [
            _PROBLEM,
            _SERIES,
            _ITEMS,
            _LEVELS,
            Column("class_percent", "Class share (%)", count),
            _RUNS,
            Column("recorded", "Recorded", count),
            _PROVEN,
            Column("median_cpu_seconds", "Median CPU time (s)", seconds),
            Column("mean_nodes", "Mean nodes", count),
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
    "runs": _Layout(
        "All runs",
        "One row a run, with times as recorded. The gap is (cost - bound) / cost.",
        [
            _INSTANCE,
            _SERIES,
            _ITEMS,
            _LEVELS,
            _STATUS,
            _COST,
            _BOUND,
            Column("gap", "Gap", percent),
            Column("cpu_seconds", "CPU (s)", seconds),
            Column("wall_seconds", "Wall (s)", seconds),
            Column("nodes", "Nodes", count),
            Column("message", "Message"),
        ],
    ),
}
