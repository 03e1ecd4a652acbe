"""A result as the one JSON object that `ccmlbp solve --json` prints."""

import json
from decimal import Decimal

from ccmlbp_linopy.problem.amounts import format_amount
from ccmlbp_linopy.problem.result import Result


def result_json(result: Result) -> str:
    fields = {
        "status": result.status.value,
        "objective": result.objective,
        "bound": result.bound,
        "gap": result.gap,
        "nodes": None if result.nodes is None else int(result.nodes),
        "cpu_seconds": round(result.cpu_seconds, 4),
        "wall_seconds": round(result.wall_seconds, 4),
        "message": result.message,
        "packing": None if result.packing is None else [row._asdict() for row in result.packing],
    }
    # The json module can write a Decimal only as a string or through a float.
    members = (
        f'"{key}": {format_amount(value) if isinstance(value, Decimal) else json.dumps(value)}'
        for key, value in fields.items()
    )
    return f"{{{', '.join(members)}}}"
