"""The opening of the report: which model is best, by how much, and up to which size each one solves."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ccmlbp_linopy.benchmark.statistics import published
from ccmlbp_linopy.benchmark.statistics.paired import SIGNIFICANCE
from ccmlbp_linopy.reporting import numbers
from ccmlbp_linopy.reporting.cohorts import Cohort
from ccmlbp_linopy.reporting.numbers import counted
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


def verdict(cohort: Cohort, summaries: dict[str, pd.DataFrame]) -> Verdict:
    ranking = cohort.rows_of(summaries["comparison"]).sort_values("rank")
    headline, sentences = _conclusion(cohort, ranking, cohort.rows_of(summaries["paired"]))
    sentences += _caveats(cohort.rows_of(summaries["outcomes"]))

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
    optima, contradictions = found.get(published.NEW_OPTIMUM, 0), found.get(published.CONTRADICTION, 0)
    first, better, bounds = (
        counted(found.get(finding, 0), finding)
        for finding in (published.FIRST_PACKING, published.BETTER_PACKING, published.BETTER_BOUND)
    )
    return (
        f"Against the published results, our runs give {optima:,} new optim{'um' if optima == 1 else 'a'}, "
        f"{first}, {better} and {bounds}. "
        f"{counted(contradictions, 'run') if contradictions else 'No run'} "
        f"contradict{'' if contradictions > 1 else 's'} a published cost or bound."
    )


def _conclusion(cohort: Cohort, ranking: pd.DataFrame, pairs: pd.DataFrame) -> tuple[str, list[str]]:
    if not cohort.runs["attempted"].any():
        return "No run reached a proof or its time limit", []
    if ranking.empty:
        return "The models cannot be ranked", [
            "There is no instance on which all of them recorded an outcome."
        ]
    best = ranking.iloc[0]
    instances = counted(best["instances"], "instance")
    if not best["proven"] and not ranking["packings"].any():
        return "No model found a packing or a proof", [f"That holds for all of {instances} in common."]
    if len(ranking) == 1:
        return f"{best['series']} proves {best['proven']:,} of {instances}", [
            f"Its mean gap is {numbers.percent(best['mean_gap'])}. There is no other model to compare it with."
        ]

    second = ranking.iloc[1]
    name, other = best["series"], second["series"]
    sentences = [
        f"Of {instances} in common, {name} proves {best['proven']:,} and the runner-up, {other}, "
        f"{second['proven']:,}."
    ]
    if best["mean_gap"] or second["mean_gap"]:
        gaps = " and ".join(numbers.percent(row["mean_gap"]) for row in (best, second))
        sentences.append(f"Their mean gaps are {gaps}.")
    speed_up = second["sgm_seconds"] / best["sgm_seconds"] if best["sgm_seconds"] > 0 else 1.0
    if best["proven"] and best["sgm_seconds"] > 0 and speed_up > 0:
        times = " and ".join(f"{numbers.seconds(row['sgm_seconds'])} s" for row in (best, second))
        sentences.append(f"Their mean times are {times}.")

    pair = pairs[pairs["series"].isin([name, other]) & pairs["other"].isin([name, other])]
    proofs_p, time_p = pair["proofs_p"].min(), pair["time_p"].min()
    lead = best["proven"] - second["proven"]
    if lead and proofs_p < SIGNIFICANCE:
        sentences.append(f"The lead in proofs is significant ({_p(proofs_p)}).")
        return f"{name} is best, with {counted(lead, 'more proof')} than {other}", sentences
    if speed_up >= NOTABLE_SPEED_UP and time_p < SIGNIFICANCE:
        sentences.append(f"The lead in time is significant ({_p(time_p)}).")
        return f"{name} is best, {speed_up:.1f} times as fast as {other}", sentences
    sentences.append("Neither in proofs nor in time is the lead both sizeable and significant.")
    return f"{name} ranks first, but is not clearly ahead of {other}", sentences


def _p(value: float) -> str:
    return f"p = {numbers.p_value(value)}".replace("= <", "< ")


def _caveats(outcomes: pd.DataFrame) -> Iterator[str]:
    if lost := outcomes["not_recorded"].sum():
        proofs = " and ".join(f"{row.optimal + row.infeasible:,}" for row in outcomes.itertuples())
        names = " and ".join(outcomes["series"])
        yield f"Over all runs, the proofs of {names} number {proofs}, but {counted(lost, 'run')} recorded nothing."
    for status, what in (("unsupported", "Unsupported"), ("error", "Ended in an error")):
        if hit := [
            f"{counted(n, 'run')} of {name}" for name, n in outcomes[["series", status]].to_numpy() if n
        ]:
            yield f"{what}: {', '.join(hit)}."
    if outcomes["time_limit"].nunique() > 1 or outcomes["machine"].nunique() > 1:
        yield "Limits or machines differ between these models, as their names say."
