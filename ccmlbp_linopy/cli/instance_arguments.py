"""The arguments that name an instance and say how to read it, for `solve`, `verify` and `export`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccmlbp_linopy.problem.errors import InputError

if TYPE_CHECKING:
    from ccmlbp_linopy.problem.instance import Instance


def add_instance_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="a workbook with items and bins, a table of items, an .inst, or a stored instance",
    )
    add("--bins", type=Path, metavar="FILE", help="the table of bins: CSV, a workbook or Parquet")
    add("--products", type=Path, metavar="FILE", help="a product master, joined to the lines by name")
    add(
        "--shapes",
        action=argparse.BooleanOptionalAction,
        help="obey lengths, widths and heights, or pack by size (default: obey them if items have no size)",
    )
    add(
        "--column",
        action="append",
        default=[],
        type=_header_and_name,
        metavar="HEADER=NAME",
        help="read the column HEADER as NAME, such as 'Units due=quantity'; may be repeated",
    )
    add("--encoding", metavar="NAME", help="the code page of text files that are not Unicode, such as cp1250")
    add(
        "--variant",
        choices=("conflicts", "precedences", "windows", "groups"),
        help="how to read what follows the costs in an .inst file",
    )


def instance_from(arguments: argparse.Namespace) -> "Instance":
    from ccmlbp_linopy.formats.reading import read_instance

    return read_instance(arguments.file, arguments.bins, **_reading_options(arguments))


def orders_from(arguments: argparse.Namespace) -> "dict[str, Instance | InputError]":
    from ccmlbp_linopy.formats.reading import read_instance

    each: str = arguments.each
    return read_instance(arguments.file, arguments.bins, each=each, **_reading_options(arguments))


def input_files(arguments: argparse.Namespace) -> list[Path]:
    return [path for path in (arguments.file, arguments.bins, arguments.products) if path is not None]


def _reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    columns: dict[str, str] = {}
    for header, name in arguments.column:
        if columns.setdefault(header, name) != name:
            raise InputError(f"--column reads {header!r} as both {columns[header]!r} and {name!r}; keep one")
    others = {key: getattr(arguments, key) for key in ("encoding", "variant", "shapes", "products")}
    return {"columns": columns, **others}


def _header_and_name(text: str) -> tuple[str, str]:
    header, equals, name = text.rpartition("=")
    if not equals or not header.strip():
        raise argparse.ArgumentTypeError(f"{text!r} is not HEADER=NAME, such as 'Units due=quantity'")
    return header.strip(), name.strip()
