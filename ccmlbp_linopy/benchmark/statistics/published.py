"""Our runs against the best that any published model did on the same instance."""

import pandas as pd

from ccmlbp_linopy.benchmark.statistics.frames import COUNT, NUMBER, TEXT, typed
from ccmlbp_linopy.benchmark.statistics.metrics import relative_gaps
from ccmlbp_linopy.benchmark.statistics.series import OWN, PUBLISHED
from ccmlbp_linopy.problem.result import Status

# CPLEX says Optimal within this relative gap, and the .sum files then give the cost as the bound.
OPTIMALITY_TOLERANCE = 1e-4

CONTRADICTION = "contradiction"
NEW_OPTIMUM, FIRST_PACKING = "new optimum", "first packing"
BETTER_PACKING, BETTER_BOUND = "better packing", "better bound"
IMPROVEMENTS = (NEW_OPTIMUM, FIRST_PACKING, BETTER_PACKING, BETTER_BOUND)

_FINDING_COLUMNS = {
    **dict.fromkeys(("finding", "problem", "instance", "series", "status"), TEXT),
    **dict.fromkeys(("objective", "bound", "published_objective", "published_bound"), NUMBER),
}


def against_published(observations: pd.DataFrame) -> pd.DataFrame:
    """For each of our series, its figures and the published ones on the instances that both have."""
    runs = _matched(observations)
    runs["contradicts"] = runs.groupby(["problem", "series", "case"])["contradicts"].transform("any")
    tried = runs.groupby(["problem", "series"])["attempted"].transform("any").astype(bool)
    runs = runs[tried & runs["median"]]
    runs = runs.assign(
        cheaper=runs["objective"] < runs["published_objective"],
        costlier=runs["objective"] > runs["published_objective"],
    )
    figures = {
        "instances": ("case", "size"),
        "packings": ("objective", "count"),
        "published_packings": ("published_objective", "count"),
        "proven": ("proven", "sum"),
        "published_proven": ("published_proven", "sum"),
        "mean_gap": ("gap", "mean"),
        "published_mean_gap": ("published_gap", "mean"),
        "cheaper": ("cheaper", "sum"),
        "costlier": ("costlier", "sum"),
        "contradictions": ("contradicts", "sum"),
    }
    table = runs.groupby(["problem", "series"], sort=False, as_index=False).agg(**figures)
    dtypes = {name: NUMBER if how == "mean" else COUNT for name, (_, how) in figures.items()}
    return typed(table, {"problem": TEXT, "series": TEXT} | dtypes)


def findings(observations: pd.DataFrame) -> pd.DataFrame:
    """Every run that contradicts a published one; then, for each improvement on an instance, our best run."""
    runs = _matched(observations)
    sound = runs[~runs["contradicts"] & ~runs["refuted"]]
    cheapest = sound.sort_values(["objective", "seconds"])
    tightest = sound.sort_values(["bound", "seconds"], ascending=[False, True])
    improvements = {
        NEW_OPTIMUM: cheapest[cheapest["status"].isin([Status.OPTIMAL]) & ~cheapest["published_proven"]],
        FIRST_PACKING: cheapest[cheapest["objective"].notna() & cheapest["published_objective"].isna()],
        BETTER_PACKING: cheapest[cheapest["objective"] < cheapest["published_objective"]],
        BETTER_BOUND: tightest[
            (tightest["bound"] > tightest["published_bound"].fillna(0)) & ~tightest["published_proven"]
        ],
    }
    found = {CONTRADICTION: runs[runs["contradicts"]]}
    found |= {finding: best.drop_duplicates("case") for finding, best in improvements.items()}
    tables = [rows.sort_values("instance").assign(finding=finding) for finding, rows in found.items()]
    return pd.concat([typed(table, _FINDING_COLUMNS) for table in tables], ignore_index=True)


def _matched(observations: pd.DataFrame) -> pd.DataFrame:
    """Our runs on published instances, each beside the best published cost and bound."""
    published = observations[observations["source"] == PUBLISHED]
    optimal = published["status"].isin([Status.OPTIMAL])
    best = (
        published.assign(
            safe_bound=published["bound"].mask(optimal, published["objective"] * (1 - OPTIMALITY_TOLERANCE)),
            infeasible=published["status"].isin([Status.INFEASIBLE]),
        )
        .groupby("case")
        .agg(
            published_objective=("objective", "min"),
            published_bound=("bound", "max"),
            published_proven=("proven", "any"),
            published_infeasible=("infeasible", "any"),
            safe_bound=("safe_bound", "max"),
        )
    )
    gap = relative_gaps(best["published_objective"], best["published_bound"])
    best["published_gap"] = gap.mask(best["published_proven"] & gap.notna(), 0.0)

    runs = observations[observations["source"] == OWN].merge(best, on="case")
    runs["contradicts"] = (
        (runs["objective"] < runs["safe_bound"])
        | (runs["bound"] > runs["published_objective"])
        | (runs["status"].isin([Status.INFEASIBLE]) & runs["published_objective"].notna())
        | (runs["objective"].notna() & runs["published_infeasible"])
    )
    return runs
