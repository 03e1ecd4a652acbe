"""From result rows and published baselines to summary tables. docs/reports.md describes each table."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ccmlbp_linopy.benchmark.statistics import aggregates, paired, published, relaxations
from ccmlbp_linopy.benchmark.statistics.observations import observe


def summarise(
    runs: pd.DataFrame, baselines: pd.DataFrame, models: pd.DataFrame, faults: Sequence[Any] = ()
) -> dict[str, pd.DataFrame]:
    """Every summary table by name. Any input may be empty; a table with no rows keeps its columns."""
    return summarise_observations(observe(runs, baselines), models)


def summarise_observations(observations: pd.DataFrame, models: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {
        "outcomes": aggregates.outcomes(observations),
        "paper_table": aggregates.paper_table(observations),
        "comparison": aggregates.comparison(observations),
        "paired": paired.paired_tests(observations),
        "groups": aggregates.groups(observations),
        "reach": aggregates.reach(observations),
        "relaxations": relaxations.relaxations(observations, models),
        "against_published": published.against_published(observations),
        "findings": published.findings(observations),
    }
