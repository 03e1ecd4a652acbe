"""How tables and findings are shown in the Dagster UI. Users' names go in as text, never as Markdown."""

import json

import dagster as dg
import pandas as pd

MAX_SHOWN = 50


def table(frame: pd.DataFrame) -> dg.MetadataValue:
    records = json.loads(frame.head(MAX_SHOWN).to_json(orient="records", double_precision=3))
    columns = [dg.TableColumn(str(column)) for column in frame.columns]
    return dg.MetadataValue.table([dg.TableRecord(record) for record in records], dg.TableSchema(columns))


def per_model(runs: pd.DataFrame) -> dg.MetadataValue:
    return table(pd.crosstab([runs["model"], runs["solver"]], runs["status"]).reset_index())


def model_sizes(models: pd.DataFrame) -> dg.MetadataValue:
    figures = ["n_variables", "n_constraints", "n_nonzeros", "lp_bound"]
    return table(models.groupby("model", sort=False)[figures].median().add_prefix("median ").reset_index())


def check_result(
    name: str, faults: list[str], severity: dg.AssetCheckSeverity = dg.AssetCheckSeverity.ERROR
) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=name,
        passed=not faults,
        severity=severity,
        metadata={"count": len(faults), "faults": dg.MetadataValue.json(faults[:MAX_SHOWN])},
    )
