"""The opening of the report: which model is best, by how much, and up to which size each one solves."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ccmlbp_linopy.benchmark.statistics import published
from ccmlbp_linopy.benchmark.statistics.paired import SIGNIFICANCE
from ccmlbp_linopy.benchmark.statistics.series import PUBLISHED
from ccmlbp_linopy.reporting.cohorts import Cohort
from ccmlbp_linopy.reporting.numbers import counted, p_value, percent, seconds
from ccmlbp_linopy.reporting.table import MISSING

# With enough instances any difference in time is significant; a smaller one than this decides nothing.
NOTABLE_SPEED_UP = 1.1


@dataclass(frozen=True)
class Verdict:
    cohort: Cohort
    headline: str
    sentences: list[str]
    levels: list[int]
    reach: dict[str, list[str]]  # by series, the items solved at each of `levels`


@dataclass(frozen=True)
class _Lead:
    measure: str
    margin: str
    p: str


def verdict(cohort: Cohort, summaries: dict[str, pd.DataFrame]) -> Verdict:
    ranking = cohort.rows_of(summaries["comparison"]).sort_values("rank")
    headline, sentences = _conclusion(cohort, ranking, cohort.rows_of(summaries["paired"]))
    sentences += _caveats(cohort.rows_of(summaries["outcomes"]))
    if len(ranking) and (left_out := [name for name in cohort.styles if name not in set(ranking["series"])]):
        sentences.append(f"Not ranked: {', '.join(left_out)}.")

    rows = cohort.rows_of(summaries["reach"])
    levels = sorted(rows["n_levels"].unique())
    reach = {series: [MISSING] * len(levels) for series in rows["series"]}
    for row in rows.itertuples():
        solved = row.solved_up_to_items
        text = "none" if pd.isna(solved) else f"{solved:,}{'+' if solved == row.tried_up_to_items else ''}"
        reach[row.series][levels.index(row.n_levels)] = text
    return Verdict(cohort, headline, sentences, levels, reach)


def against_published(summaries: dict[str, pd.DataFrame]) -> str | None:
    if summaries["against_published"].empty:
        return None
    found = summaries["findings"]["finding"].value_counts()
    gains = [counted(found[finding], finding) for finding in published.IMPROVEMENTS if finding in found]
    listed = " and ".join(filter(None, [", ".join(gains[:-1]), *gains[-1:]])).replace("optimums", "optima")
    contradictions = found.get(published.CONTRADICTION, 0)
    return (
        f"Against the published results, our runs give {listed or 'no better packing or bound'}. "
        f"{counted(contradictions, 'run') if contradictions else 'No run'} "
        f"contradict{'' if contradictions > 1 else 's'} a published cost or bound."
    )


def _conclusion(cohort: Cohort, ranking: pd.DataFrame, pairs: pd.DataFrame) -> tuple[str, list[str]]:
    """The headline, and the sentences that support it."""
    if not cohort.runs["attempted"].any():
        return "No run reached a proof or its time limit", []
    if ranking.empty:
        return "The models cannot be ranked", ["They have no recorded instance in common."]
    best = ranking.iloc[0]
    instances = counted(best["instances"], "instance")
    if not best["proven"] and not ranking["packings"].any():
        return f"No model found a packing or a proof on {instances}", []
    if len(ranking) == 1:
        headline = f"{_name(best)} proves {best['proven']:,} of {instances}"
        return headline, [f"Its mean gap is {percent(best['mean_gap'])}. No other model competes."]

    second = ranking.iloc[1]
    sentences = [
        f"Of {instances} in common, {_name(best)} proves {best['proven']:,} and the runner-up, "
        f"{_name(second)}, {second['proven']:,}."
    ]
    if best["mean_gap"] or second["mean_gap"]:
        sentences.append(
            f"Their mean gaps are {percent(best['mean_gap'])} and {percent(second['mean_gap'])}."
        )
    if best["proven"] and pd.notna(best["sgm_seconds"] + second["sgm_seconds"]):
        times = " and ".join(f"{seconds(row['sgm_seconds'])} s" for row in (best, second))
        sentences.append(f"Their mean times are {times}.")
    if lead := _clear_lead(best, second, pairs):
        headline = f"{_name(best)} is best: it {lead.margin}"
        sentences.append(f"The lead in {lead.measure} is significant ({lead.p}).")
    else:
        headline = f"{_name(best)} ranks first, but is not clearly ahead of {_name(second)}"
        sentences.append("Neither in proofs nor in time is its lead both sizeable and significant.")
    return headline, [*sentences, *_thesis_question(cohort, ranking, pairs)]


def _thesis_question(cohort: Cohort, ranking: pd.DataFrame, pairs: pd.DataFrame) -> Iterator[str]:
    """Standard against flow, unless they are the two that have just been compared."""
    models = ranking["series"].map(cohort.runs.drop_duplicates("series").set_index("series")["model"])
    both = ranking[models.isin(["standard", "flow"]) & ~models.duplicated()]
    if len(both) == 2 and both["rank"].max() > 2:
        first, second = both.iloc[0], both.iloc[1]
        lead = _clear_lead(first, second, pairs)
        outcome = f"{_name(first)} {lead.margin} ({lead.p})" if lead else "neither is clearly ahead"
        yield (
            f"Of the thesis's two models, {_name(first)} proves {first['proven']:,} and {_name(second)} "
            f"{second['proven']:,}; {outcome}."
        )


def _clear_lead(first: pd.Series, second: pd.Series, pairs: pd.DataFrame) -> _Lead | None:
    names = [first["series"], second["series"]]
    pair = pairs[pairs["series"].isin(names) & pairs["other"].isin(names)]
    proofs_p, time_p = pair["proofs_p"].min(), pair["time_p"].min()
    if (more := first["proven"] - second["proven"]) and proofs_p < SIGNIFICANCE:
        return _Lead("proofs", f"proves {counted(more, 'more instance')} than {_name(second)}", _p(proofs_p))
    speed_up = second["sgm_seconds"] / first["sgm_seconds"] if first["sgm_seconds"] > 0 else 1.0
    if speed_up >= NOTABLE_SPEED_UP and time_p < SIGNIFICANCE:
        return _Lead("time", f"is {speed_up:.1f} times as fast as {_name(second)}", _p(time_p))
    return None


def _caveats(outcomes: pd.DataFrame) -> Iterator[str]:
    rows = [row for _, row in outcomes.iterrows()]
    if lost := outcomes["not_recorded"].sum():
        proofs = ", ".join(f"{_name(row)} {row['optimal'] + row['infeasible']:,}" for row in rows)
        yield f"Proofs over all runs ({proofs}) are no fair test: {counted(lost, 'run')} recorded nothing."
    for status, what in (("unsupported", "Unsupported"), ("error", "Ended in an error")):
        if hit := [f"{counted(row[status], 'run')} of {_name(row)}" for row in rows if row[status]]:
            yield f"{what}: {', '.join(hit)}."
    if outcomes["time_limit"].nunique() > 1 or outcomes["machine"].nunique() > 1:
        yield "Limits or machines differ between these models, as their names say."


def _name(row: pd.Series) -> str:
    """A verdict's own title says whether its runs are published."""
    return row["series"].removesuffix(f" ({PUBLISHED})") if row["source"] == PUBLISHED else row["series"]


def _p(value: float) -> str:
    return f"p = {p_value(value)}".replace("= <", "< ").replace(" ", "\N{NO-BREAK SPACE}")
