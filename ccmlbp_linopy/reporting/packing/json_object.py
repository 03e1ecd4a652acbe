"""A result as the one JSON object that `ccmlbp solve --json` prints."""

import json
from decimal import Decimal
from fractions import Fraction

from ccmlbp_linopy.formats.packing_list import packing_sheet
from ccmlbp_linopy.problem.amounts import format_amount
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.problem.rules import rules_in_force
from ccmlbp_linopy.reporting.packing.plan import Load, Plan

INVALID = "invalid"  # the status of an order that could not be read
_KEYS = (
    *("status", "objective", "bound", "gap", "nodes", "cpu_seconds", "wall_seconds", "message", "packing"),
    *("left", "total_seconds", "loads", "rules", "problem", "units", "notes"),
)


def result_json(
    instance: Instance, result: Result, waited: float | None = None, *, order: str | None = None
) -> str:
    """`waited` is the seconds since the command was started. `order` names one order of many."""
    plan = None if result.packing is None else Plan.of(instance, result)
    rules = [rule.name for rule in rules_in_force(instance)]
    if instance.variant:
        rules.append(instance.variant)
    fields = {
        "status": result.status.value,
        "objective": result.objective,
        "bound": result.bound,
        "gap": result.gap,
        "nodes": None if result.nodes is None else int(result.nodes),
        "cpu_seconds": round(result.cpu_seconds, 4),
        "wall_seconds": round(result.wall_seconds, 4),
        "message": result.message,
        "packing": None if plan is None else _rows(plan),
        "left": [line._asdict() for line in result.left],
        "total_seconds": None if waited is None else round(waited, 4),
        "loads": None if plan is None else [_load(plan, load) for load in plan.loads],
        "rules": rules,
        "problem": result.problem,
        "units": dict(instance.units),
        "notes": [*instance.notes, *result.notes],
    }
    return _exact_json(fields if order is None else {"order": order} | fields)


def refusal_json(order: str, message: str) -> str:
    """For one order of many that could not be read. It has the same keys as the others."""
    unknown: dict[str, object] = dict.fromkeys(_KEYS)
    unknown |= {"left": [], "rules": [], "units": {}, "notes": []}
    return _exact_json({"order": order} | unknown | {"status": INVALID, "message": message})


def _rows(plan: Plan) -> list[dict[str, object]]:
    header, rows = packing_sheet(plan.packing, plan.positions)
    return [dict(zip(header, row, strict=True)) for row in rows]


def _load(plan: Plan, load: Load) -> dict[str, object]:
    pattern = load.pattern
    fields: dict[str, object] = {
        "level": load.kind.level,
        "bin": load.kind.name,
        "number": load.number,
        "copy": load.copy,
        "parent_number": load.parent and load.parent.number,
        "items": pattern.n_items,
        "size": pattern.content_size,
        "measures": {name: pattern.measures.get(name, 0) for name in plan.measures},
        "fill": pattern.fill,
        "filled_by": pattern.fullest.name,
        "cost": pattern.cost,
    }
    if plan.instance.has_shapes:
        fields |= {
            "step": load.step,
            "loaded_height": pattern.loaded_height,
            "gross_height": pattern.gross_height,
        }
    return fields


def _exact_json(value: object) -> str:
    """The json module can write an exact number only as a string or through a float, so it gets the rest."""
    if isinstance(value, Decimal | Fraction):
        return format_amount(value)
    if isinstance(value, dict):
        return (
            f"{{{', '.join(f'{json.dumps(key)}: {_exact_json(member)}' for key, member in value.items())}}}"
        )
    try:
        return json.dumps(value)
    except TypeError:
        assert isinstance(value, list)
        return f"[{', '.join(map(_exact_json, value))}]"
