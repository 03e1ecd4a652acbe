"""How tables and findings are shown in the Dagster UI. Users' names go in as text, never as Markdown."""

import json
from collections.abc import Sequence
from typing import Any

import dagster as dg
import pandas as pd
import pyarrow as pa

from ccmlbp_linopy.benchmark.checks import NO_WORSE, Fault
from ccmlbp_linopy.problem.result import Status

MAX_SHOWN = 50


def table(frame: pd.DataFrame) -> dg.MetadataValue:
    records = json.loads(frame.head(MAX_SHOWN).to_json(orient="records", double_precision=3))
    columns = [dg.TableColumn(str(column)) for column in frame.columns]
    return dg.MetadataValue.table([dg.TableRecord(record) for record in records], dg.TableSchema(columns))


def stored_table(schema: pa.Schema, n_rows: int | None = None) -> dict[str, Any]:
    """The columns and the row count, under the keys that the UI knows."""
    columns = [
        dg.TableColumn(
            field.name,
            _type_name(field.type),
            (field.metadata or {}).get(b"description", b"").decode() or None,
        )
        for field in schema
    ]
    counted = {} if n_rows is None else {"dagster/row_count": int(n_rows)}
    return {"dagster/column_schema": dg.TableSchema(columns)} | counted


def solve_figures(runs: pd.DataFrame) -> dict[str, Any]:
    """Plain numbers, which the UI plots from run to run. One that has no value is left out."""
    means = {"mean cost": "objective", "mean gap": "gap", "mean seconds": "wall_seconds"}
    if runs["problem"].nunique(dropna=False) > 1:
        del means["mean cost"]
    return {
        "solves": len(runs),
        "proofs": int(runs["status"].isin([Status.OPTIMAL.value, Status.INFEASIBLE.value]).sum()),
        "packed": int(runs["objective"].notna().sum()),
        "errors": int((runs["status"] == Status.ERROR.value).sum()),
    } | {label: float(runs[column].mean()) for label, column in means.items() if runs[column].notna().any()}


def statuses(runs: pd.DataFrame) -> dg.MetadataValue:
    return table(pd.crosstab([runs["model"], runs["setting"]], runs["status"]).reset_index())


def model_figures(models: pd.DataFrame) -> dict[str, float]:
    columns = ["n_variables", "n_constraints", "n_nonzeros", "lp_bound"]
    return {f"median {name}": float(models[name].median()) for name in columns if models[name].notna().any()}


def check_result(name: str, faults: Sequence[Fault]) -> dg.AssetCheckResult:
    texts = [fault.text for fault in faults if fault.check == name]
    return dg.AssetCheckResult(
        check_name=name,
        passed=not texts,
        severity=dg.AssetCheckSeverity.WARN if name == NO_WORSE else dg.AssetCheckSeverity.ERROR,
        metadata={"count": len(texts), "faults": dg.MetadataValue.json(texts[:MAX_SHOWN])},
    )


def _type_name(kind: pa.DataType) -> str:
    """Without the details, which would crowd out the description."""
    return str(kind).removeprefix("large_").partition("<")[0].partition("[")[0]
