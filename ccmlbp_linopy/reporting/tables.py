"""The report's tables: the columns and the caption of each."""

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
    *("model", "solver", "time_limit", "threads", "seed", "cpu_model"),
    *("instance", "n_items", "n_levels", "class_percent", "status", "objective", "bound", "gap"),
    *("nodes", "cpu_seconds", "wall_seconds", "primal_integral", "message"),
]


def build_tables(summaries: dict[str, pd.DataFrame], observations: pd.DataFrame) -> dict[str, Table]:
    """The tables that have rows, by name."""
    frames = summaries | {"runs": observations[_RUN_COLUMNS]}
    return {
        name: Table(name, title, caption, frames[name], columns)
        for name, (title, caption, *listed) in _LAYOUTS.items()
        if len(frames[name]) and (columns := _with_values(frames[name], listed))
    }


def _with_values(frame: pd.DataFrame, columns: list[Column]) -> tuple[Column, ...]:
    optional = ("message", "wall_seconds", "mean_primal_integral")
    return tuple(c for c in columns if c.name not in optional or frame[c.name].notna().any())


_LAYOUTS: dict[str, tuple] = {
    "paper_table": (
        "Table 1 of the thesis",
        "Computed by the thesis's method. Without classes, a figure is the mean (for time, the median) of the "
        "figures of the size groups; with classes it is taken over the runs. Missing values are skipped, so the "
        "rows cover different instances and do not rank the models. The ratio is cut after three digits.",
        *(_PROBLEM, _SERIES, Column("runs", "Runs", amount)),
        Column("mean_objective", "Mean objective", numbers.three_places),
        Column("median_cpu_seconds", "Median CPU time (s)", numbers.paper_seconds),
        Column("mean_nodes", "Mean B&B nodes", numbers.three_places),
        Column("ratio_solved", "Ratio solved", numbers.paper_ratio),
    ),
    "comparison": (
        "The same runs on commonly recorded instances",
        "Only instances on which every model of the block recorded an outcome. Rank goes by proofs, then gap, "
        f"then time. Time is the geometric mean shifted by {SHIFT_SECONDS:g} s, with unproven runs at the limit. "
        "A run with no packing has a gap of 100%. Cost is the mean over the instances that all models packed, "
        "and nodes over those that all proved.",
        *(_PROBLEM, _SERIES, Column("rank", "Rank", count), _INSTANCES, _PROVEN, _PACKINGS),
        Column("mean_gap", "Mean gap", percent),
        Column("sgm_seconds", "Time (s)", seconds),
        Column("shared_packings", "Packed by all", count),
        Column("mean_objective", "Mean cost", numbers.two_places),
        Column("mean_nodes", "Mean nodes", count),
    ),
    "outcomes": (
        "How the runs ended",
        "A time-out ends with a packing or without one. Unsupported runs (the model or the licence cannot take "
        "the instance), errors and runs that recorded nothing are not time-outs.",
        *(_PROBLEM, _SERIES, _RUNS),
        Column("optimal", "Optimal", count),
        Column("infeasible", "Infeasible", count),
        Column("feasible", "Time-out, packing", count),
        Column("no_solution", "Time-out, none", count),
        Column("unsupported", "Unsupported", count),
        Column("error", "Error", count),
        Column("not_recorded", "Nothing recorded", count),
    ),
    "paired": (
        "Paired comparisons",
        "Two models on the instances that both could take. A p below 0.05 means that chance is an unlikely cause "
        "of the difference: McNemar's exact test for proofs and Wilcoxon's signed-rank test for times, two-sided "
        "and Holm-corrected within the block. A time ratio below 1 means that A is faster. Costs are compared "
        "where both have a packing.",
        *(_PROBLEM, Column("series", "Model A"), Column("other", "Model B"), _INSTANCES),
        Column("only_series_proves", "Only A proves", count),
        Column("only_other_proves", "Only B proves", count),
        Column("proofs_p", "p (proofs)", numbers.p_value),
        Column("time_ratio", "Time A / B", numbers.two_places),
        Column("time_p", "p (time)", numbers.p_value),
        Column("series_cheaper", "A cheaper", count),
        Column("other_cheaper", "B cheaper", count),
    ),
    "relaxations": (
        "Model size and LP bound",
        "The LP gap is (best known cost - LP bound) / best known cost. Sizes are means, before presolve. Only "
        "instances that have a packing, and an LP bound from every formulation, count.",
        *(_PROBLEM, Column("formulation", "Model"), _INSTANCES),
        Column("mean_lp_gap", "Mean LP gap", percent),
        Column("worst_lp_gap", "Worst LP gap", percent),
        Column("mean_variables", "Variables", count),
        Column("mean_constraints", "Constraints", count),
        Column("mean_nonzeros", "Non-zeros", count),
    ),
    "against_published": (
        "Our runs against the best published run",
        "On the instances that both have, against the best cost and the best bound of any published model. A mean "
        "gap is over the instances where that side has a packing. Solver, limit and machine differ, so this "
        "compares results and not formulations.",
        *(_PROBLEM, _SERIES, _INSTANCES, _PACKINGS),
        Column("published_packings", "Published packings", count),
        _PROVEN,
        Column("published_proven", "Published proven", count),
        Column("mean_gap", "Mean gap", percent),
        Column("published_mean_gap", "Published gap", percent),
        Column("cheaper", "Cheaper", count),
        Column("costlier", "Costlier", count),
        Column("contradictions", "Contradictions", count),
    ),
    "findings": (
        "New optima, better packings, better bounds and contradictions",
        "An improvement names our best run on the instance. A contradiction is a cost below a published bound, or "
        "a bound above a published cost: one side is wrong, or the files differ. A published optimum is proven "
        f"only to within {OPTIMALITY_TOLERANCE:.2%}, so a cost within that is no contradiction.",
        *(Column("finding", "Finding"), _INSTANCE, _SERIES, _STATUS, _COST),
        Column("published_objective", "Published cost", amount),
        _BOUND,
        Column("published_bound", "Published bound", amount),
    ),
    "groups": (
        "Figures by size",
        "Each model by items, levels and class share. Time-outs count at the limit.",
        *(_PROBLEM, _SERIES, _ITEMS, _LEVELS, Column("class_percent", "Class share (%)", count)),
        *(_RUNS, Column("recorded", "Recorded", count), _PROVEN),
        Column("median_cpu_seconds", "Median CPU time (s)", seconds),
        Column("mean_nodes", "Mean nodes", count),
    ),
    "reach": (
        "Sizes solved",
        "The most items up to which a model proves more than half of its recorded runs at every size.",
        *(_PROBLEM, _SERIES, _LEVELS),
        Column("solved_up_to_items", "Solved up to (items)", count),
        Column("tried_up_to_items", "Tried up to (items)", count),
    ),
    "runs": (
        "All runs",
        "One row a run, with times as recorded. The gap is (cost - bound) / cost.",
        *(_INSTANCE, _SERIES, _ITEMS, _LEVELS, _STATUS, _COST, _BOUND),
        Column("gap", "Gap", percent),
        Column("cpu_seconds", "CPU (s)", seconds),
        Column("wall_seconds", "Wall (s)", seconds),
        Column("nodes", "Nodes", count),
        Column("message", "Message"),
    ),
}
