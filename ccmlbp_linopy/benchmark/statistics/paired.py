"""Each pair of series of a cohort, head to head on the instances that both could take."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from ccmlbp_linopy.benchmark.statistics.frames import COUNT, NUMBER, TEXT, typed
from ccmlbp_linopy.benchmark.statistics.metrics import SHIFT_SECONDS, shifted_geometric_mean
from ccmlbp_linopy.benchmark.statistics.series import COHORT

SIGNIFICANCE = 0.05
# On fewer instances neither test can reach that level, so such a pair would only weaken the others.
LEAST_INSTANCES = 6

_COLUMNS = {
    **dict.fromkeys((*COHORT, "series", "other"), TEXT),
    **dict.fromkeys(("instances", "only_series_proves", "only_other_proves"), COUNT),
    **dict.fromkeys(("proofs_p", "time_ratio", "time_p"), NUMBER),
    **dict.fromkeys(("series_cheaper", "other_cheaper"), COUNT),
}


def paired_tests(observations: pd.DataFrame) -> pd.DataFrame:
    """McNemar's exact test on proofs and Wilcoxon's on times: two-sided, Holm-corrected within a cohort."""
    table = typed(pd.DataFrame(list(_pairs(observations))), _COLUMNS)
    for name in ("proofs_p", "time_p"):
        table[name] = table[table["instances"] >= LEAST_INSTANCES].groupby(COHORT)[name].transform(holm)
    return table


def holm(p_values: pd.Series) -> pd.Series:
    rising = p_values.sort_values()
    return (rising * np.arange(len(rising), 0, -1)).cummax().clip(upper=1).reindex(p_values.index)


def _pairs(observations: pd.DataFrame) -> Iterator[dict[str, object]]:
    runs = observations[observations["median"] & ~observations["refuted"]]
    usable = runs[runs["recorded"] & ~runs["unsupported"]]
    for (source, problem), cohort in usable.groupby(COHORT, sort=False):
        series = {
            name: runs.set_index("case")[["proven", "seconds", "cost"]]
            for name, runs in cohort.groupby("series", sort=False)
            if runs["attempted"].any()
        }
        for name, other in combinations(series, 2):
            ours, theirs = series[name].align(series[other], join="inner", axis=0)
            if len(ours):
                pair = {"source": source, "problem": problem, "series": name, "other": other}
                yield pair | _head_to_head(ours, theirs)


def _head_to_head(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, object]:
    wins, losses = (ours["proven"] > theirs["proven"]).sum(), (ours["proven"] < theirs["proven"]).sum()
    shifts = np.log((ours["seconds"] + SHIFT_SECONDS) / (theirs["seconds"] + SHIFT_SECONDS))
    shifts = shifts[(ours["proven"] | theirs["proven"]) & (shifts.abs() > 0)]
    their_time = shifted_geometric_mean(theirs["seconds"])
    return {
        "instances": len(ours),
        "only_series_proves": wins,
        "only_other_proves": losses,
        "proofs_p": stats.binomtest(wins, wins + losses).pvalue if wins + losses else 1.0,
        "time_ratio": shifted_geometric_mean(ours["seconds"]) / their_time if their_time > 0 else None,
        "time_p": _signed_rank_p(shifts),
        "series_cheaper": (ours["cost"] < theirs["cost"]).sum(),
        "other_cheaper": (ours["cost"] > theirs["cost"]).sum(),
    }


def _signed_rank_p(differences: pd.Series) -> float:
    if differences.empty:
        return 1.0
    # Left to itself, SciPy meets ties in a small sample with a permutation test that takes seconds.
    return stats.wilcoxon(differences, method="exact" if len(differences) <= 50 else "approx").pvalue
