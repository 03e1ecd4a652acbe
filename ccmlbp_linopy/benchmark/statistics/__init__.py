"""From result rows and published baselines to summary tables. docs/reports.md describes each table."""

from collections.abc import Sequence

import pandas as pd

from ccmlbp_linopy.benchmark.checks import Fault
from ccmlbp_linopy.benchmark.statistics import aggregates, paired, published, relaxations, repeats
from ccmlbp_linopy.benchmark.statistics.catalogues import WhatIf, catalogue_tables
from ccmlbp_linopy.benchmark.statistics.factors import factors
from ccmlbp_linopy.benchmark.statistics.observations import observe
from ccmlbp_linopy.benchmark.statistics.series import OWN, SERIES


def summarise(
    runs: pd.DataFrame,
    baselines: pd.DataFrame,
    models: pd.DataFrame,
    faults: Sequence[Fault] = (),
    what_if: WhatIf | None = None,
) -> dict[str, pd.DataFrame]:
    """Every summary table by name. Any input may be empty; a table with no rows keeps its columns."""
    return summarise_observations(observe(runs, baselines, refuted_models(faults)), models, what_if)


def refuted_models(faults: Sequence[Fault]) -> list[str]:
    return sorted({fault.model for fault in faults if fault.refutes})


def summarise_observations(
    observations: pd.DataFrame, models: pd.DataFrame, what_if: WhatIf | None = None
) -> dict[str, pd.DataFrame]:
    seeds = repeats.seeds(observations)
    tables = {
        "outcomes": aggregates.outcomes(observations),
        "paper_table": aggregates.paper_table(observations),
        "comparison": repeats.with_spread(aggregates.comparison(observations), seeds),
        "seeds": seeds,
        "paired": paired.paired_tests(observations),
        "groups": aggregates.groups(observations),
        "reach": aggregates.reach(observations),
        "relaxations": relaxations.relaxations(observations, models),
        "roots": relaxations.roots(observations),
        "against_published": published.against_published(observations),
        "findings": published.findings(observations),
        "factors": factors(observations),
        **catalogue_tables(observations, what_if or WhatIf()),
    }
    series = observations.drop_duplicates(SERIES).set_index(SERIES)
    return {name: _identified(table, series) for name, table in tables.items()}


def _identified(table: pd.DataFrame, series: pd.DataFrame) -> pd.DataFrame:
    """Adds the label of each series that a row names, and the model and setting of the first."""
    added = {
        "series": {"label": "label", "model": "model", "setting": "setting"},
        "other": {"other_label": "label"},
    }
    source = table.get("source", pd.Series(OWN, index=table.index))
    for name in [name for name in added if name in table]:
        facts = series.reindex(pd.MultiIndex.from_arrays([source, table["problem"], table[name]]))
        table = table.assign(**{new: facts[fact].array for new, fact in added[name].items()})
    return table
