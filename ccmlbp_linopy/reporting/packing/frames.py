"""The lists of a packing as data frames."""

from decimal import Decimal
from typing import TYPE_CHECKING

from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.packing.dock_lists import all_lists
from ccmlbp_linopy.reporting.packing.plan import Plan

if TYPE_CHECKING:
    import pandas as pd


def result_tables(instance: Instance, result: Result) -> dict[str, "pd.DataFrame"]:
    """The lists that `--out` writes: `pick_list`, `loads`, `bins_to_fetch`, `left` and `packing`.

    Amounts with decimals become floats. A result with no packing raises `InputError`.
    """
    import pandas as pd

    frames = {}
    for name, (header, rows) in all_lists(Plan.of(instance, result)).items():
        cells = [[float(cell) if isinstance(cell, Decimal) else cell for cell in row] for row in rows]
        # A column of numbers with empty cells stays whole this way.
        frames[name] = pd.DataFrame(cells, columns=list(header), dtype=object).convert_dtypes()
    return frames
