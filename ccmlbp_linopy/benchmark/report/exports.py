"""A table as Parquet, CSV, Markdown and LaTeX. In each of them a name stays text."""

import re
from collections.abc import Iterable, Mapping
from functools import cache

import pandas as pd

from ccmlbp_linopy.benchmark.report.table import MISSING, PARTIAL, Table
from ccmlbp_linopy.benchmark.statistics.series import OWN
from ccmlbp_linopy.files.safe_text import spreadsheet_safe

TABLE_FORMATS = {"parquet": "Parquet", "csv": "CSV", "md": "Markdown", "tex": "LaTeX"}

# Entities, because not every Markdown dialect honours a backslash before these.
_MARKDOWN = str.maketrans(
    {"<": "&lt;", ">": "&gt;", "&": "&amp;"} | {char: f"\\{char}" for char in "\\`*_[]|~$"}
)
_LATEX = str.maketrans(
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {char: f"{{{char}}}" for char in "[]*"}  # or the \\ that ends the row above takes them as options
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        MISSING: "--",
        PARTIAL: r"\dag{}",
    }
)
_ROWS_ON_A_PAGE = 40


def export_table(table: Table, conditions: Mapping[str, str]) -> dict[str, bytes]:
    """Each file's contents by its name. `conditions` names the solvers, limits and machines of each source.

    Parquet and CSV have every row, with its `source`. The printed forms keep published rows apart from ours.
    """
    files = {
        f"{table.name}.parquet": table.frame.to_parquet(index=False),
        f"{table.name}.csv": _csv(table.frame).encode(),
    }
    for part in table.by_source:
        words = conditions.get(part.frame["source"].iloc[0] if "source" in part.frame else OWN, "")
        files[f"{part.name}.md"] = _markdown(part, words).encode()
        files[f"{part.name}.tex"] = _latex(part, words).encode()
    return files


def _csv(frame: pd.DataFrame) -> str:
    texts = frame.select_dtypes("string")
    guarded = {name: texts[name].map(cache(spreadsheet_safe), na_action="ignore") for name in texts}
    return frame.assign(**guarded).to_csv(index=False, lineterminator="\r\n")


def _markdown(table: Table, conditions: str) -> str:
    escape = cache(lambda text: text.translate(_MARKDOWN))

    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(map(escape, cells))} |"

    lines = [
        f"**{escape(table.title)}.** {escape(table.caption)} {escape(conditions)}",
        "",
        line(column.heading for column in table.printed),
        line("---:" if column.numeric else "---" for column in table.printed),
        *map(line, table.rows()),
    ]
    return "\n".join(lines) + "\n"


def _latex(table: Table, conditions: str) -> str:
    escape = cache(lambda text: re.sub(r"-(?=-)", "-{}", text).translate(_LATEX))

    def line(cells: Iterable[str]) -> str:
        return " & ".join(map(escape, cells)) + r" \\"

    long = len(table.frame) > _ROWS_ON_A_PAGE
    environment = "longtable" if long else "tabular"
    lines = [
        f"% {table.title}. {table.caption}".replace(PARTIAL, r"\dag"),
        f"% {escape(conditions)}",
        rf"% Needs \usepackage{{booktabs{',longtable' if long else ''}}}",
        rf"\begin{{{environment}}}{{{''.join('r' if column.numeric else 'l' for column in table.printed)}}}",
        r"\toprule",
        line(column.heading for column in table.printed),
        r"\midrule" + (r" \endhead" if long else ""),
        *map(line, table.rows()),
        r"\bottomrule",
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"
