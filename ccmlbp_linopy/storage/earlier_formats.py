"""What a table of an earlier format version becomes in the current one. A version only ever adds columns."""

from pathlib import Path

import pyarrow as pa

from ccmlbp_linopy.formats.stored.parquet import FORMAT_VERSION, READABLE_VERSIONS
from ccmlbp_linopy.problem.errors import InputError

# What a new column holds in the rows from before it. Any other is null there.
_CONSTANTS = {"solver_options": "{}", "parameters": "{}", "tags": "{}", "pack_what_fits": False, "left": []}
_COPIES = {"setting": "solver", "base_model": "model", "order_name": "instance"}


def in_current_format(table: pa.Table, schema: pa.Schema, path: Path) -> pa.Table:
    """The table that was read from `path`, with the columns of `schema`. A later format is refused."""
    versions = {None}
    if "format_version" in table.schema.names:
        versions = set(table["format_version"].unique().to_pylist())
    if versions <= {FORMAT_VERSION} and table.schema.equals(schema):
        return table
    if versions <= set(READABLE_VERSIONS) and set(table.schema) <= set(schema):
        return conformed(table, schema)
    raise InputError(
        f"{path}: this is not format version 1 to {FORMAT_VERSION}; "
        "upgrade ccmlbp-linopy, or choose another --data-dir"
    )


def conformed(table: pa.Table, schema: pa.Schema, **known: object) -> pa.Table:
    """Every row and value stays. `known` gives the values of further new columns."""
    constants = _CONSTANTS | known | {"format_version": FORMAT_VERSION}
    present = set(table.schema.names) - {"format_version"}
    columns = []
    for field in schema:
        if field.name in present:
            columns.append(table[field.name].cast(field.type))
        elif _COPIES.get(field.name) in present:
            columns.append(table[_COPIES[field.name]].cast(field.type))
        elif field.name in constants:
            columns.append(pa.array([constants[field.name]] * table.num_rows, field.type))
        else:
            columns.append(pa.nulls(table.num_rows, field.type))
    return pa.table(columns, schema=schema)
