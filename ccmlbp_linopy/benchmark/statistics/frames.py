"""Frames with fixed columns and types, however few rows they have."""

from collections.abc import Mapping

import pandas as pd

TEXT, NUMBER, COUNT, FLAG = "string", "float64", "Int64", "boolean"


def typed(frame: pd.DataFrame, dtypes: Mapping[str, str]) -> pd.DataFrame:
    """Exactly these columns, in this order. An absent one is all null."""
    columns = {}
    for name, dtype in dtypes.items():
        column = frame[name] if name in frame else pd.Series(None, index=frame.index, dtype=object)
        columns[name] = (column if dtype in (TEXT, FLAG) else pd.to_numeric(column)).astype(dtype)
    return pd.DataFrame(columns).reset_index(drop=True)
