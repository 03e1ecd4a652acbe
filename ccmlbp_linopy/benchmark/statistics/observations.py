"""Our runs and the published ones in one frame, with the rules of a fair comparison applied once."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ccmlbp_linopy.benchmark.statistics.frames import COUNT, FLAG, NUMBER, TEXT, typed
from ccmlbp_linopy.benchmark.statistics.metrics import primal_integral, relative_gaps
from ccmlbp_linopy.benchmark.statistics.repeats import median_runs
from ccmlbp_linopy.benchmark.statistics.series import (
    COHORT,
    OWN,
    PUBLISHED,
    SERIES,
    WITH_CLASSES,
    WITHOUT_CLASSES,
    name_series,
)
from ccmlbp_linopy.formats.thesis.published_runs import NOT_RECORDED
from ccmlbp_linopy.problem.result import Status
from ccmlbp_linopy.workers.jobs import PYTHON

PROVEN = [Status.OPTIMAL.value, Status.INFEASIBLE.value]
TIMED_OUT = [Status.FEASIBLE.value, Status.NO_SOLUTION.value]
STATUSES = [*PROVEN, *TIMED_OUT, Status.UNSUPPORTED.value, Status.ERROR.value, NOT_RECORDED]

_INPUT = {
    **dict.fromkeys(("instance", "model", "solver", "status", "cpu_model", "message"), TEXT),
    **dict.fromkeys(("objective", "bound", "nodes", "cpu_seconds", "wall_seconds", "time_limit"), NUMBER),
    **dict.fromkeys(("n_items", "n_levels", "n_classes", "threads", "seed"), COUNT),
    **dict.fromkeys(("setting", "solver_options", "variant", "problem", "log_path"), TEXT),
    **dict.fromkeys(("n_presolved_variables", "n_presolved_constraints"), COUNT),
    **dict.fromkeys(("class_percent", "root_bound"), NUMBER),
    **dict.fromkeys(("base_model", "parameters", "tags", "order_name", "catalogue"), TEXT),
    **dict.fromkeys(("keep_hash", "solve_id"), TEXT),
    **dict.fromkeys(("n_bins", "n_left"), COUNT),
    "left_size": NUMBER,
    **dict.fromkeys(("has_classes", "pack_what_fits"), FLAG),
}


def observe(runs: pd.DataFrame, baselines: pd.DataFrame, refuted: Collection[str] = ()) -> pd.DataFrame:
    """One row a run, sorted by cohort and series. Beside the columns of a result:

    - `problem` is in words, and `stated_problem` is the result's own `problem`;
    - `case` numbers the instances, which are the same only if name, problem and sizes are;
    - `seconds` is the time to a proof, or else the limit;
    - `attempted`: the run ended in a proof or at its limit;
    - `function`: the model is a user's function, which never has a bound or a proof;
    - `refuted`: the model is one of those named, which gave an answer that was proven wrong;
    - `common`: the series is ranked, and the instance counts in its cohort's ranking;
    - `median`: the run stands for its series on the instance, among those of all seeds;
    - `cost` is the objective, but null where any item may be left and another run leaves less;
    - `best_known` is the lowest cost on the instance, of any model that is not refuted.
    """
    own = _own(runs)
    both = pd.concat([own, _published(baselines, own)], ignore_index=True)
    both["setting"] = both["setting"].fillna(both["solver"])
    both = both.fillna({"solver_options": "{}", "parameters": "{}", "tags": "{}", "pack_what_fits": False})
    both["stated_problem"] = both["problem"]
    both["problem"] = _problems(both)
    both["class_percent"] = both["class_percent"].where(both["has_classes"].astype(bool), 0.0)
    both["case"] = both.groupby(["instance", "problem", "n_items", "n_levels"], dropna=False).ngroup()
    both["refuted"] = both["model"].isin(list(refuted)) & both["source"].isin([OWN])
    frame = name_series(both.astype({"source": TEXT, "problem": TEXT}))

    frame["proven"] = frame["status"].isin(PROVEN)
    frame["attempted"] = frame["status"].isin(PROVEN + TIMED_OUT)
    frame["function"] = frame["solver"].isin([PYTHON])
    frame["unsupported"] = frame["status"].isin([Status.UNSUPPORTED])
    frame["recorded"] = ~frame["status"].isin([NOT_RECORDED])
    frame["gap"] = relative_gaps(frame["objective"], frame["bound"])
    frame["gap"] = frame["gap"].mask(frame["status"].isin([Status.OPTIMAL]), 0.0)
    # Our limit is on wall time. The thesis recorded CPU time only, on one thread.
    elapsed = frame["wall_seconds"].fillna(frame["cpu_seconds"])
    longest = elapsed.groupby([frame[name] for name in SERIES]).transform("max")
    frame["limit"] = frame["time_limit"].where(np.isfinite(frame["time_limit"]), longest)
    frame["seconds"] = np.fmin(elapsed.where(frame["proven"]), frame["limit"]).where(frame["recorded"])
    least_left = frame["left_size"].mask(frame["refuted"]).groupby(frame["case"]).transform("min")
    frame["cost"] = frame["objective"].mask(frame["pack_what_fits"] & (frame["left_size"] > least_left))
    frame["best_known"] = frame["cost"].mask(frame["refuted"]).groupby(frame["case"]).transform("min")
    frame["common"] = _common(frame)
    frame["median"] = median_runs(frame)
    frame["primal_integral"] = _primal_integrals(frame)
    return frame.drop(columns=["trace", "has_classes"])


def _own(runs: pd.DataFrame) -> pd.DataFrame:
    own = typed(runs, _INPUT).assign(source=OWN)
    own["trace"] = runs["trace"].to_numpy() if "trace" in runs else None
    own["has_classes"] = own["n_classes"].fillna(0) > 0
    # A run that broke off may not have got as far as to say which problem its spec states.
    stated = own.groupby(["model", "variant"], dropna=False)["problem"].transform("first")
    own["problem"] = own["problem"].where(
        own["status"].isin(PROVEN + TIMED_OUT), own["problem"].fillna(stated)
    )
    return own


def _problems(runs: pd.DataFrame) -> pd.Series:
    """Such as `with classes`, or `without classes, conflicts, problem 3fa2c1d0`."""
    classes = np.where(runs["has_classes"].astype(bool), WITH_CLASSES, WITHOUT_CLASSES)
    changes = (", " + runs["variant"]).fillna("") + (", problem " + runs["stated_problem"]).fillna("")
    changes += np.where(runs["pack_what_fits"].astype(bool), ", what fits", "")
    changes += np.where(runs["keep_hash"].notna(), ", with a kept plan", "")
    return pd.Series(classes, index=runs.index, dtype=TEXT) + changes


def _published(baselines: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    published = typed(baselines, _INPUT).assign(source=PUBLISHED, trace=None, threads=1)
    # A .sum file tells sizes only through names of the thesis's kind. Our run on that file knows them.
    files = own[own["variant"].isna()].drop_duplicates("instance").set_index("instance")
    known = files.reindex(published["instance"]).reset_index()
    for name in ("n_items", "n_levels", "has_classes"):
        published[name] = published[name].fillna(known[name])
    published["has_classes"] = published["has_classes"].fillna(False)
    return published.astype({"threads": COUNT})


def _ranked(frame: pd.DataFrame) -> pd.Series:
    """A series that can take only a few instances would leave the others next to none to be compared on."""
    series = frame.assign(supported=~frame["unsupported"]).groupby(SERIES)
    competes = series["attempted"].transform("any").astype(bool) & ~frame["refuted"]
    share = series["supported"].transform("mean").where(competes, 0.0)
    return share > share.groupby([frame[name] for name in COHORT]).transform("max") / 2


def _common(frame: pd.DataFrame) -> pd.Series:
    """Runs of the ranked series, on the instances where all of those recorded an outcome."""
    counts = _ranked(frame) & frame["recorded"]
    counted = frame[counts]
    n_series = counted.groupby(COHORT)["series"].transform("nunique")
    n_present = counted.groupby([*COHORT, "case"])["series"].transform("nunique")
    return (n_present == n_series).reindex(frame.index, fill_value=False).astype(bool)


def _primal_integrals(frame: pd.DataFrame) -> pd.Series:
    """Null for published runs, which have no trace, and where no run has a packing."""
    own = frame[(frame["source"] == OWN) & frame["best_known"].notna() & (frame["limit"] > 0)]
    integrals = []
    for trace, cost, end, best, limit in zip(
        *(own[name] for name in ("trace", "cost", "wall_seconds", "best_known", "limit")), strict=True
    ):
        # Only a run that ended with a verified packing is credited with the earlier ones of its trace.
        points = list(trace) if isinstance(trace, list | np.ndarray) and not np.isnan(cost) else []
        points.append({"seconds": limit if np.isnan(end) else end, "objective": cost})
        integrals.append(primal_integral(points, best, limit))
    return pd.Series(integrals, index=own.index, dtype=NUMBER)
