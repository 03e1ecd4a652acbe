"""The opening of the report: what failed, which model is best, and by how much."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from ccmlbp_linopy.benchmark import checks
from ccmlbp_linopy.benchmark.report.cohorts import Cohort
from ccmlbp_linopy.benchmark.report.table import log_link
from ccmlbp_linopy.benchmark.statistics import published
from ccmlbp_linopy.benchmark.statistics.metrics import relative_gaps
from ccmlbp_linopy.benchmark.statistics.paired import SIGNIFICANCE
from ccmlbp_linopy.benchmark.statistics.series import PUBLISHED, printable
from ccmlbp_linopy.reporting.numbers import counted, p_value, percent, seconds

# With enough instances any difference in time is significant; a smaller one than this decides nothing.
NOTABLE_SPEED_UP = 1.1
_FAULTS_SHOWN = 3
_FAULTS_LISTED = 200
_FAILURES = {
    checks.VERIFIED: "An answer did not pass verification",
    checks.CONSISTENT: "A proof is contradicted by another run's packing",
    checks.NO_WORSE: "A model did worse than before",
}


@dataclass(frozen=True)
class FailedCheck:
    """A fault is its text and the link to its solver log, or "" for none."""

    name: str
    title: str
    n_faults: int
    shown: list[tuple[str, str]]
    folded: list[tuple[str, str]]


@dataclass(frozen=True)
class Verdict:
    subject: str
    headline: str
    sentences: list[str]


@dataclass(frozen=True)
class _Lead:
    measure: str
    margin: str
    p: str


def failed_checks(faults: Sequence[checks.Fault], runs: pd.DataFrame) -> Iterator[FailedCheck]:
    logs = dict(zip(runs.get("solve_id", ()), runs.get("log_path", ()), strict=False))
    for name in dict.fromkeys(fault.check for fault in faults):
        own = [fault for fault in faults if fault.check == name]
        lines = [
            (printable(fault.text), log_link(logs.get(fault.solve_id))) for fault in own[:_FAULTS_LISTED]
        ]
        title = _FAILURES.get(name, "A check failed")
        yield FailedCheck(name, title, len(own), lines[:_FAULTS_SHOWN], lines[_FAULTS_SHOWN:])


def verdict(cohort: Cohort, summaries: dict[str, pd.DataFrame]) -> Verdict:
    ranking = cohort.rows_of(summaries["comparison"]).sort_values("rank")
    headline, sentences = _conclusion(cohort, ranking, cohort.rows_of(summaries["paired"]))
    sentences += _functions(cohort)
    sentences += _caveats(cohort.rows_of(summaries["outcomes"]))
    if len(ranking) and (left_out := [name for name in cohort.styles if name not in set(ranking["series"])]):
        sentences.append(f"Not ranked: {', '.join(left_out)}.")
    return Verdict(cohort.title, headline, sentences)


def against_published(summaries: dict[str, pd.DataFrame]) -> str | None:
    if summaries["against_published"].empty:
        return None
    found = summaries["findings"]["finding"].value_counts()
    gains = [counted(found[finding], finding) for finding in published.IMPROVEMENTS if finding in found]
    listed = " and ".join(filter(None, [", ".join(gains[:-1]), *gains[-1:]])).replace("optimums", "optima")
    contradictions = found.get(published.CONTRADICTION, 0)
    if contradictions > 1:
        against = f"{contradictions:,} runs contradict"
    else:
        against = "1 run contradicts" if contradictions else "No run contradicts"
    return (
        f"Against the published results, our runs give {listed or 'no better packing or bound'}. "
        f"{against} a published cost or bound."
    )


def _conclusion(cohort: Cohort, ranking: pd.DataFrame, pairs: pd.DataFrame) -> tuple[str, list[str]]:
    """The headline, and the sentences that support it."""
    if not cohort.runs["attempted"].any():
        return "No run reached a proof or its time limit", []
    if cohort.runs.loc[cohort.runs["attempted"], "refuted"].all():
        return "No model is ranked", ["Every model that gave an answer is refuted."]
    if ranking.empty:
        return "The models cannot be ranked", ["They have no recorded instance in common."]
    best = ranking.iloc[0]
    instances = counted(best["instances"], "instance")
    if not best["proven"] and not ranking["packings"].any():
        return f"No model found a packing or a proof on {instances}", []
    if best["series"] in set(cohort.runs.loc[cohort.runs["function"], "series"]):
        return _by_cost(cohort, ranking)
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
        times = " and ".join(f"{seconds(row['sgm_seconds'])}\N{NO-BREAK SPACE}s" for row in (best, second))
        sentences.append(f"Their mean times are {times}.")
    if lead := _clear_lead(best, second, pairs):
        headline = f"{_name(best)} is best: it {lead.margin}"
        sentences.append(f"The lead in {lead.measure} is significant ({lead.p}).")
    else:
        headline = f"{_name(best)} ranks first, but is not clearly ahead of {_name(second)}"
        sentences.append(
            "Neither in proofs nor in time is its lead significant and larger than the spread between seeds."
            if pd.notna(best["least_proven"])
            else "Neither in proofs nor in time is its lead both sizeable and significant."
        )
    if best["model"] == second["model"] and cohort.n_seeds == 1:
        sentences.append("With one seed, chance alone can set two settings apart; repeat with several.")
    return headline, [*sentences, *_thesis_question(cohort, ranking, pairs)]


def _by_cost(cohort: Cohort, ranking: pd.DataFrame) -> tuple[str, list[str]]:
    """Where a function ranks first, no model has a proof, so proofs and times would say nothing."""
    best = ranking.iloc[0]
    packs = f"{_name(best)} packs {best['packings']:,} of {counted(best['instances'], 'instance')}"
    if len(ranking) == 1:
        return packs, ["No other model competes."]
    second = ranking.iloc[1]
    costs = cohort.common_runs.pivot(index="case", columns="series", values="cost")
    saved = costs[second["series"]] - costs[best["series"]]
    return f"{_name(best)} ranks first by packings and their cost", [
        f"{packs} and the runner-up, {_name(second)}, {second['packings']:,}. Where both have a packing, it "
        f"is cheaper on {(saved > 0).sum():,} and dearer on {(saved < 0).sum():,}."
    ]


def _thesis_question(cohort: Cohort, ranking: pd.DataFrame, pairs: pd.DataFrame) -> Iterator[str]:
    """Standard against flow, unless they are the two that have just been compared."""
    models = ranking["model"]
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
    # The leader's worst seed has to beat the other's best.
    has_seeds = pd.notna(first["least_proven"])
    always_more = not has_seeds or first["least_proven"] > second["most_proven"]
    always_faster = not has_seeds or first["most_sgm_seconds"] < second["least_sgm_seconds"]
    if (more := first["proven"] - second["proven"]) and proofs_p < SIGNIFICANCE and always_more:
        return _Lead("proofs", f"proves {counted(more, 'more instance')} than {_name(second)}", _p(proofs_p))
    speed_up = second["sgm_seconds"] / first["sgm_seconds"] if first["sgm_seconds"] > 0 else 1.0
    if speed_up >= NOTABLE_SPEED_UP and time_p < SIGNIFICANCE and always_faster:
        return _Lead("time", f"is {speed_up:.1f} times as fast as {_name(second)}", _p(time_p))
    return None


def _functions(cohort: Cohort) -> Iterator[str]:
    """A function has no bound and so no proof. Its packings are what it can be judged by."""
    runs = cohort.common_runs
    for name, own in runs[runs["function"]].groupby("series", sort=False):
        if packed := own["cost"].count():
            excess = relative_gaps(own["cost"], own["best_known"])
            yield (
                f"{name} gives no bound; it matches the best known cost on {(excess == 0).sum():,} of "
                f"{counted(packed, 'packed instance')}, and takes a median of "
                f"{seconds(own['wall_seconds'].median())}\N{NO-BREAK SPACE}s. "
                f"On average, the best known cost is {percent(excess.mean())} below its own."
            )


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
    if row["source"] != PUBLISHED:
        return row["series"]
    return row["series"].replace(f" ({PUBLISHED})", "").replace(f", {PUBLISHED})", ")")


def _p(value: float) -> str:
    return f"p = {p_value(value)}".replace("= <", "< ").replace(" ", "\N{NO-BREAK SPACE}")
