"""Cumulative curves over one cohort's ranked runs, sampled so that their size does not grow with the runs."""

import numpy as np
import pandas as pd

from ccmlbp_linopy.benchmark.statistics.metrics import open_gaps

VIRTUAL_BEST = "virtual best"

# Shorter times are clock noise, and would dominate ratios.
LEAST_SECONDS = 0.01
LEAST_GAP = 1e-4
_SAMPLES = 120


def solved_over_time(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of instances proven within `x` seconds."""
    times = _proof_times(runs)
    last = np.nanmax([runs["limit"].max(), 10 * LEAST_SECONDS])
    first = np.nanmin([times.min().min(), last / 10])
    return _shares(times, 10 ** np.floor(np.log10(first)), last)


def performance_profile(runs: pd.DataFrame) -> pd.DataFrame:
    """Dolan and Moré's: the share of instances proven within `x` times the fastest series' time."""
    times = _proof_times(runs)
    ratios = times.div(times.min(axis=1), axis=0)
    return _shares(ratios, 1.0, np.nanmax([ratios.max().max() * 1.2, 2.0]))


def gap_distribution(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of instances that ended in a proof, or with a packing whose gap is at most `x`."""
    gaps = open_gaps(runs).where(runs["proven"] | runs["objective"].notna())
    return _shares(_by_instance(runs, gaps), LEAST_GAP, 1.0)


def _proof_times(runs: pd.DataFrame) -> pd.DataFrame:
    times = _by_instance(runs, runs["seconds"].clip(lower=LEAST_SECONDS).where(runs["proven"]))
    if len(times.columns) > 1:
        times.insert(0, VIRTUAL_BEST, times.min(axis=1), allow_duplicates=True)
    return times


def _by_instance(runs: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    wide = runs.assign(value=values).pivot(index="case", columns="series", values="value")
    return wide[list(runs["series"].unique())]


def _shares(values: pd.DataFrame, first: float, last: float) -> pd.DataFrame:
    """For each column, the share of its rows that are at most x, at the points where that share changes."""
    grid = np.geomspace(first, last, _SAMPLES)
    curves = []
    for series, column in values.items():
        counts = np.searchsorted(np.sort(column.dropna()), grid, side="right")
        curve = pd.DataFrame({"series": series, "x": grid, "count": counts, "share": counts / len(column)})
        curves.append(curve[(curve["count"].diff() != 0) | (curve.index == _SAMPLES - 1)])
    return pd.concat(curves, ignore_index=True)
