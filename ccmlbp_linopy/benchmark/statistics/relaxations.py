"""How large each formulation is, and how close its LP bound comes to the best known cost."""

import pandas as pd

from ccmlbp_linopy.benchmark.statistics.frames import COUNT, NUMBER, TEXT, typed
from ccmlbp_linopy.benchmark.statistics.metrics import relative_gaps
from ccmlbp_linopy.benchmark.statistics.series import OWN, WITH_CLASSES, model_name, model_rank

_SIZES = {"mean_variables": "n_variables", "mean_constraints": "n_constraints", "mean_nonzeros": "n_nonzeros"}
_INPUT = {"instance": TEXT, "model": TEXT} | dict.fromkeys((*_SIZES.values(), "lp_bound"), NUMBER)
_COLUMNS = {
    **dict.fromkeys(("problem", "model", "formulation"), TEXT),
    "instances": COUNT,
    **dict.fromkeys(("mean_lp_gap", "worst_lp_gap", *_SIZES), NUMBER),
}


def relaxations(observations: pd.DataFrame, models: pd.DataFrame) -> pd.DataFrame:
    """Over the instances that have a packing, and an LP bound from every formulation.

    A formulation with bounds for only half as many instances as another, or fewer, is left out.
    """
    own = observations[observations["source"] == OWN].drop_duplicates("instance")
    rows = typed(models, _INPUT).drop_duplicates(["instance", "model"], keep="last")
    rows = rows.merge(own[["instance", "problem", "best_known"]]).dropna(subset=["lp_bound", "best_known"])
    covered = rows.groupby(["problem", "model"])["instance"].transform("size")
    rows = rows[covered > covered.groupby(rows["problem"]).transform("max") / 2]
    n_models = rows.groupby("problem")["model"].transform("nunique")
    rows = rows[rows.groupby("instance")["model"].transform("size") == n_models]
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
    table = table.assign(classes=table["problem"] == WITH_CLASSES, rank=table["model"].map(model_rank))
    return typed(table.sort_values(["classes", "rank", "model"]), _COLUMNS)
