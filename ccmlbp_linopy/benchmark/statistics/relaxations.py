"""How large each model is, and how close its bound comes to the best known cost before any branching."""

import pandas as pd

from ccmlbp_linopy.benchmark.statistics.frames import COUNT, NUMBER, TEXT, typed
from ccmlbp_linopy.benchmark.statistics.metrics import relative_gaps
from ccmlbp_linopy.benchmark.statistics.series import (
    OWN,
    SERIES,
    has_classes,
    model_label,
    model_name,
    model_rank,
)

_SIZES = {"mean_variables": "n_variables", "mean_constraints": "n_constraints", "mean_nonzeros": "n_nonzeros"}
_INPUT = {"instance": TEXT, "model": TEXT} | dict.fromkeys((*_SIZES.values(), "lp_bound"), NUMBER)
_COLUMNS = {
    **dict.fromkeys(("problem", "model", "formulation"), TEXT),
    "instances": COUNT,
    **dict.fromkeys(("mean_lp_gap", "worst_lp_gap", *_SIZES), NUMBER),
    "label": TEXT,
}
_PRESOLVED = {
    "mean_presolved_variables": "n_presolved_variables",
    "mean_presolved_constraints": "n_presolved_constraints",
}


def relaxations(observations: pd.DataFrame, models: pd.DataFrame) -> pd.DataFrame:
    """Over the instances that have a packing, and an LP bound from every formulation."""
    own = observations[observations["source"] == OWN]
    rows = typed(models, _INPUT).drop_duplicates(["instance", "model"], keep="last")
    rows = rows[~rows["model"].isin(own.loc[own["refuted"], "model"])]
    rows = _with_problems(rows, own).dropna(subset=["lp_bound", "best_known"])
    rows = _on_shared_instances(rows, "model")
    table = (
        rows.assign(gap=relative_gaps(rows["best_known"], rows["lp_bound"]))
        .groupby(["problem", "model"], as_index=False)
        .agg(
            instances=("instance", "size"),
            mean_lp_gap=("gap", "mean"),
            worst_lp_gap=("gap", "max"),
            **{name: (column, "mean") for name, column in _SIZES.items()},
        )
    )
    table["formulation"] = list(map(model_name, table["model"], table["problem"]))
    table["label"] = list(map(model_label, table["model"], table["problem"]))
    table = table.assign(classes=table["problem"].map(has_classes), rank=table["model"].map(model_rank))
    return typed(table.sort_values(["classes", "problem", "rank", "model"]), _COLUMNS)


def roots(observations: pd.DataFrame) -> pd.DataFrame:
    """What presolve and the cuts of the root node achieve, where every series finished that node."""
    runs = observations[~observations["refuted"]].dropna(subset=["root_bound", "best_known"])
    runs = runs.assign(gap=relative_gaps(runs["best_known"], runs["root_bound"]))
    means = {"mean_root_gap": "gap"} | _PRESOLVED
    over_seeds = runs.groupby([*SERIES, "instance"], sort=False, as_index=False)[list(means.values())].mean()
    table = (
        _on_shared_instances(over_seeds, "series")
        .groupby(SERIES, sort=False, as_index=False)
        .agg(instances=("instance", "size"), **{name: (column, "mean") for name, column in means.items()})
    )
    return typed(table, dict.fromkeys(SERIES, TEXT) | {"instances": COUNT} | dict.fromkeys(means, NUMBER))


def _with_problems(rows: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """A model's runs say which problem it states. One with no run at all is taken to state the instance's."""
    facts, key = ["problem", "best_known"], ["instance", "model"]
    plain = own[own["stated_problem"].isna()].drop_duplicates("instance")
    unrun = rows[~rows["model"].isin(own["model"])].merge(plain[["instance", *facts]])
    run = rows.merge(own.drop_duplicates(key)[[*key, *facts]])
    return pd.concat([run, unrun], ignore_index=True)


def _on_shared_instances(rows: pd.DataFrame, rival: str) -> pd.DataFrame:
    """A rival with only half as many instances as another, or fewer, is left out."""
    covered = rows.groupby(["problem", rival])["instance"].transform("size")
    rows = rows[covered > covered.groupby(rows["problem"]).transform("max") / 2]
    n_rivals = rows.groupby("problem")[rival].transform("nunique")
    return rows[rows.groupby(["problem", "instance"])[rival].transform("size") == n_rivals]
