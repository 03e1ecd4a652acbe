"""Figures for each series: on its own runs, on the instances common to its cohort, and by size."""

import pandas as pd

from ccmlbp_linopy.benchmark.statistics.frames import COUNT, FLAG, NUMBER, TEXT, typed
from ccmlbp_linopy.benchmark.statistics.metrics import open_gaps, shifted_geometric_mean
from ccmlbp_linopy.benchmark.statistics.observations import STATUSES
from ccmlbp_linopy.benchmark.statistics.series import COHORT, CONDITIONS, SERIES, has_classes

SIZES = ["n_items", "n_levels", "class_percent"]
_SERIES_COLUMNS = dict.fromkeys(SERIES, TEXT)
_TABLE_1 = {
    "mean_objective": ("objective", "mean"),
    "median_cpu_seconds": ("cpu_seconds", "median"),
    "mean_nodes": ("nodes", "mean"),
    "ratio_solved": ("proven", "mean"),
}
_PARTIAL = {"partial_objective": "objective", "partial_time": "cpu_seconds", "partial_nodes": "nodes"}


def outcomes(observations: pd.DataFrame) -> pd.DataFrame:
    """The conditions of each series, and how its runs ended."""
    added = {"setting": TEXT, "solver_options": TEXT, "refuted": FLAG}
    flags = observations.assign(**{status: observations["status"].isin([status]) for status in STATUSES})
    table = flags.groupby(SERIES, sort=False, as_index=False).agg(
        **{name: (name, "first") for name in ("model", *CONDITIONS, *added)},
        seeds=("seed", "nunique"),
        runs=("case", "size"),
        **{status: (status, "sum") for status in STATUSES},
    )
    conditions = {"model": TEXT, "solver": TEXT, "time_limit": NUMBER, "threads": COUNT, "machine": TEXT}
    counts = dict.fromkeys(("runs", *STATUSES), COUNT)
    return typed(table, _SERIES_COLUMNS | conditions | counts | added | {"seeds": COUNT})


def paper_table(observations: pd.DataFrame) -> pd.DataFrame:
    """The thesis's Table 1, by its method: over groups without classes, over runs with them.

    Missing values are skipped. A figure is partial if it lacks an instance that another row's figure has.
    """
    attempted = {
        name: observations[name].where(observations["attempted"]) for name in ("cpu_seconds", "nodes")
    }
    observations = observations.assign(**attempted)
    for flag, column in _PARTIAL.items():
        cases = observations["case"].where(observations[column].notna())
        own, all_rows = (
            cases.groupby([observations[name] for name in key]).transform("nunique")
            for key in (SERIES, COHORT)
        )
        observations[flag] = (own > 0) & (own < all_rows)
    rows = []
    for key, runs in observations.groupby(SERIES, sort=False):
        row = dict(zip(SERIES, key, strict=True), runs=len(runs), packings=runs["objective"].count())
        row |= {flag: runs[flag].iloc[0] for flag in _PARTIAL}
        if not has_classes(runs["problem"].iloc[0]):
            by_group = runs.groupby(SIZES, dropna=False).agg(**_TABLE_1)
            row |= {name: by_group[name].agg(how) for name, (_, how) in _TABLE_1.items()}
        else:
            row |= {name: runs[column].agg(how) for name, (column, how) in _TABLE_1.items()}
        rows.append(row)
    columns = _SERIES_COLUMNS | {"runs": COUNT} | dict.fromkeys(_TABLE_1, NUMBER)
    return typed(pd.DataFrame(rows), columns | {"packings": COUNT} | dict.fromkeys(_PARTIAL, FLAG))


def comparison(observations: pd.DataFrame) -> pd.DataFrame:
    """Each series' median runs on the common instances. Rank goes by proofs, gap, cost and then time."""
    runs = observations[observations["common"] & observations["median"]]
    runs = runs.assign(packed=runs["objective"].notna(), has_cost=runs["cost"].notna(), gap=open_gaps(runs))
    runs["is_done"] = runs["proven"] | runs["function"]  # or one function would leave no nodes to compare
    by_instance = runs.groupby([*COHORT, "case"])
    runs = runs.assign(
        shared_objective=runs["cost"].where(by_instance["has_cost"].transform("all").astype(bool)),
        shared_nodes=runs["nodes"].where(by_instance["is_done"].transform("all").astype(bool)),
    )
    counts = {
        "instances": ("case", "size"),
        "proven": ("proven", "sum"),
        "packings": ("packed", "sum"),
        "shared_packings": ("shared_objective", "count"),
    }
    means = {
        "mean_objective": ("shared_objective", "mean"),
        "mean_gap": ("gap", "mean"),
        "sgm_seconds": ("seconds", shifted_geometric_mean),
        "median_seconds": ("seconds", "median"),
        "mean_nodes": ("shared_nodes", "mean"),
        "mean_primal_integral": ("primal_integral", "mean"),
    }
    table = runs.groupby(SERIES, sort=False, as_index=False).agg(**counts, **means)
    # Packings and costs decide between methods that give no bound, whose gaps are all 100%.
    order = {
        "proven": False,
        "mean_gap": True,
        "packings": False,
        "mean_objective": True,
        "sgm_seconds": True,
    }
    ranked = table.sort_values(list(order), ascending=list(order.values()))
    table["rank"] = ranked.groupby(COHORT).cumcount() + 1
    return typed(
        table, _SERIES_COLUMNS | dict.fromkeys(("rank", *counts), COUNT) | dict.fromkeys(means, NUMBER)
    )


def groups(observations: pd.DataFrame) -> pd.DataFrame:
    """Each series by items, levels and class share: the data of the thesis's figures 4 to 6."""
    cpu = observations["cpu_seconds"].where(observations["proven"], observations["limit"])
    runs = observations.assign(cpu=cpu.where(observations["attempted"]))
    counts = {"runs": ("case", "size"), "recorded": ("recorded", "sum"), "proven": ("proven", "sum")}
    means = {"median_cpu_seconds": ("cpu", "median"), "mean_nodes": ("nodes", "mean")}
    by_size = runs.groupby([*SERIES, *SIZES], dropna=False, sort=False, as_index=False)
    table = by_size.agg(**counts, **means, unsupported=("unsupported", "sum"))
    sizes = {"n_items": COUNT, "n_levels": COUNT, "class_percent": NUMBER}
    columns = _SERIES_COLUMNS | sizes | dict.fromkeys(counts, COUNT) | dict.fromkeys(means, NUMBER)
    return typed(_by_size(table, SIZES), columns | {"unsupported": COUNT})


def reach(observations: pd.DataFrame) -> pd.DataFrame:
    """By levels, the most items up to which a series proves over half of the runs of every size."""
    tried = observations.groupby(SERIES)["attempted"].transform("any").astype(bool)
    runs = observations[tried & observations["recorded"] & ~observations["refuted"]]
    key = [*SERIES, "n_levels"]
    sizes = runs.groupby([*key, "n_items"], sort=False, as_index=False)["proven"].mean()
    sizes = _by_size(sizes, ["n_levels", "n_items"])
    unbroken = sizes.groupby(key)["proven"].cummin() > 0.5
    table = (
        sizes.assign(solved=sizes["n_items"].where(unbroken))
        .groupby(key, sort=False, as_index=False)
        .agg(solved_up_to_items=("solved", "max"), tried_up_to_items=("n_items", "max"))
    )
    counts = dict.fromkeys(("n_levels", "solved_up_to_items", "tried_up_to_items"), COUNT)
    return typed(table, _SERIES_COLUMNS | counts)


def _by_size(table: pd.DataFrame, sizes: list[str]) -> pd.DataFrame:
    """Sort within each series, and keep the order of the series."""
    return table.assign(order=table.groupby(SERIES, sort=False).ngroup()).sort_values(["order", *sizes])
