"""Seeds as repeats of a series: the run that stands for an instance, and the spread between the seeds."""

import pandas as pd

from ccmlbp_linopy.benchmark.statistics.frames import COUNT, NUMBER, TEXT, typed
from ccmlbp_linopy.benchmark.statistics.metrics import open_gaps, shifted_geometric_mean
from ccmlbp_linopy.benchmark.statistics.series import COHORT, SERIES


def median_runs(observations: pd.DataFrame) -> pd.Series:
    """Marks the middle run of each series on each instance; of two in the middle, the worse.

    Repeats of an instance are not independent, so a test that counted each would claim too much.
    Where the series share seeds, only those count: a model that came later is judged on the same ones.
    """
    instance = [*COHORT, "case"]
    n_series = observations.groupby(instance)["series"].transform("nunique")
    shared = observations.groupby([*instance, "seed"], dropna=False)["series"].transform("size") == n_series
    runs = observations[shared | ~shared.groupby([observations[name] for name in instance]).transform("any")]
    runs = runs.assign(unproven=~runs["proven"], gap=open_gaps(runs))
    repeats = runs.sort_values(["unproven", "gap", "cost", "seconds"]).groupby([*SERIES, "case"])
    is_middle = repeats.cumcount() == repeats["case"].transform("size") // 2
    return is_middle.reindex(observations.index, fill_value=False).astype(bool)


def seeds(observations: pd.DataFrame) -> pd.DataFrame:
    """Each seed of each ranked series, on the common instances that all of them ran; empty with one seed."""
    runs = observations[observations["common"] & observations["seed"].notna()]
    cohort = [runs[name] for name in COHORT]
    repeated = runs.groupby(SERIES)["seed"].transform("nunique").groupby(cohort).transform("max") > 1
    n_repeats = runs.groupby([*SERIES, "seed"]).ngroup().groupby(cohort).transform("nunique")
    runs = runs[repeated & (runs.groupby([*COHORT, "case"])["seed"].transform("size") == n_repeats)]
    counts = {"instances": ("case", "size"), "proven": ("proven", "sum")}
    means = {"mean_gap": ("gap", "mean"), "sgm_seconds": ("seconds", shifted_geometric_mean)}
    by_seed = runs.assign(gap=open_gaps(runs)).groupby([*SERIES, "seed"], sort=False, as_index=False)
    columns = dict.fromkeys(SERIES, TEXT) | dict.fromkeys(("seed", *counts), COUNT)
    return typed(by_seed.agg(**counts, **means), columns | dict.fromkeys(means, NUMBER))


def with_spread(comparison: pd.DataFrame, by_seed: pd.DataFrame) -> pd.DataFrame:
    """Adds the least and the most that any one seed gave."""
    spread = by_seed.groupby(SERIES, as_index=False).agg(
        least_proven=("proven", "min"),
        most_proven=("proven", "max"),
        least_sgm_seconds=("sgm_seconds", "min"),
        most_sgm_seconds=("sgm_seconds", "max"),
    )
    return comparison.merge(spread, how="left", on=SERIES)
