"""What a table of format version 1 becomes in the current format."""

import pyarrow as pa

from ccmlbp_linopy.formats.stored.parquet import FORMAT_VERSION


def conformed(table: pa.Table, schema: pa.Schema, **constants: object) -> pa.Table:
    """Every row and value stays. A new column is null, unless its value is known or given."""
    constants |= {"format_version": FORMAT_VERSION, "solver_options": "{}"}
    columns = dict(zip(table.schema.names, table.columns, strict=True))
    del columns["format_version"]
    if "solver" in columns:
        columns.setdefault("setting", columns["solver"])
    for field in schema:
        if field.name in columns:
            columns[field.name] = columns[field.name].cast(field.type)
        elif field.name in constants:
            columns[field.name] = pa.repeat(pa.scalar(constants[field.name], field.type), table.num_rows)
        else:
            columns[field.name] = pa.nulls(table.num_rows, field.type)
    return pa.table([columns[name] for name in schema.names], schema=schema)
