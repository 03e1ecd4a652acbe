"""Figures by the factors of one's own: the tags of instances, and the parameters of models."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ccmlbp_linopy.benchmark.statistics.frames import COUNT, NUMBER, TEXT, typed
from ccmlbp_linopy.benchmark.statistics.metrics import open_gaps, relative_gaps, shifted_geometric_mean
from ccmlbp_linopy.benchmark.statistics.series import OWN, setting_labels

TAG, PARAMETER = "tag", "parameter"
UNTAGGED = "(none)"

_COLUMNS = {
    **dict.fromkeys(("kind", "factor", "value", "label", "model", "setting"), TEXT),
    **dict.fromkeys(("instances", "proven", "packings"), COUNT),
    **dict.fromkeys(("mean_gap", "sgm_seconds", "mean_objective", "mean_excess"), NUMBER),
}


def factors(observations: pd.DataFrame) -> pd.DataFrame:
    """The median runs of all blocks together, because a parameter of a rule makes a problem of each value."""
    runs = observations[(observations["source"] == OWN) & observations["median"] & ~observations["refuted"]]
    runs = runs.assign(gap=open_gaps(runs), excess=relative_gaps(runs["cost"], runs["best_known"]))
    # A function has no proof, so at its limit it would seem to take the same time at every value.
    runs["seconds"] = runs["seconds"].mask(runs["function"] & runs["objective"].notna(), runs["wall_seconds"])
    return typed(pd.DataFrame([*_by_tags(runs), *_by_parameters(runs)]), _COLUMNS)


def _by_tags(runs: pd.DataFrame) -> Iterator[dict[str, Any]]:
    tags = {text: json.loads(text) for text in runs["tags"].unique()}
    for name in sorted(set().union(*tags.values())):
        values = {text: tagged.get(name, UNTAGGED) for text, tagged in tags.items()}
        yield from _rows(TAG, name, runs, values, "tags", lines=runs["model"])


def _by_parameters(runs: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """A line joins the models that differ in this parameter alone."""
    parameters = {text: json.loads(text) for text in runs["parameters"].unique()}
    for name in sorted(set().union(*parameters.values())):
        values = {text: given[name] for text, given in parameters.items() if name in given}
        others = {
            text: "".join(f" {key}={_text(value)}" for key, value in parameters[text].items() if key != name)
            for text in values
        }
        swept = runs[runs["parameters"].isin(list(values))]
        lines = swept["base_model"] + swept["parameters"].map(others).astype(TEXT)
        yield from _rows(PARAMETER, name, swept, values, "parameters", lines)


def _rows(
    kind: str, name: str, runs: pd.DataFrame, values: dict[str, Any], column: str, lines: pd.Series
) -> Iterator[dict[str, Any]]:
    """`values` has the factor's value for each text in `column`."""
    packed_by_all = runs["cost"].notna().groupby(runs["instance"]).transform("all").astype(bool)
    runs = runs.assign(
        value=runs[column].map({text: _text(value) for text, value in values.items()}),
        model=lines,
        label=setting_labels(lines, runs["setting"]),
        shared_cost=runs["cost"].where(packed_by_all),
    )
    for value in dict.fromkeys(map(_text, sorted(values.values(), key=_numbers_first))):
        for (label, model, setting), share in runs[runs["value"] == value].groupby(
            ["label", "model", "setting"], sort=False
        ):
            yield {
                **{"kind": kind, "factor": name, "value": value},
                **{"label": label, "model": model, "setting": setting},
                "instances": len(share),
                "proven": share["proven"].sum(),
                "packings": share["objective"].count(),
                "mean_gap": share["gap"].mean(),
                "sgm_seconds": shifted_geometric_mean(share["seconds"]),
                "mean_objective": share["shared_cost"].mean(),
                "mean_excess": share["excess"].mean(),
            }


def _text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _numbers_first(value: object) -> tuple[bool, float, bool, str]:
    number = value if isinstance(value, int | float) else None
    return number is None, number or 0, value == UNTAGGED, str(value)
