"""A packing as flat rows, with the bin numbers of its drawing and lists."""

from collections.abc import Iterator
from fractions import Fraction
from statistics import fmean

from ccmlbp_linopy.orders.schema import Row
from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.packing.plan import Load, Plan

WEIGHT = "weight"


def result_columns(instance: Instance, result: Result) -> Row:
    return {
        "status": result.status.value,
        "cost": _real(result.objective),
        "bound": _real(result.bound),
        "gap": result.gap,
        "message": result.message,
        "notes": "\n".join(instance.notes) or None,
        "n_items": instance.n_items,
        "weight_unit": instance.units.get(WEIGHT),
        "cost_unit": instance.units.get("cost"),
        "wall_seconds": result.wall_seconds,
    }


def plan_columns(plan: Plan) -> Row:
    tops = [load for load in plan.loads if load.parent is None]
    return {
        "n_bins": len(plan.loads),
        "fill": fmean(load.pattern.fill for load in plan.loads) if plan.loads else None,
        "weight": _real(sum(top.pattern.gross(WEIGHT) for top in tops)) if WEIGHT in plan.measures else None,
    }


def detail_rows(order: Row, plan: Plan) -> dict[str, list[Row]]:
    """The order's rows in `loads` and `contents`."""
    shared = {column: order[column] for column in ("experiment", "order_name", "day", "solve_id")}
    is_weighed = WEIGHT in plan.measures
    return {
        "loads": [shared | _load_row(load, is_weighed) for load in plan.loads],
        "contents": [shared | row for load in plan.loads for row in _content_rows(load)],
    }


def _bin_columns(load: Load) -> Row:
    return {"level": load.kind.level, "bin": load.kind.name, "number": load.number}


def _load_row(load: Load, is_weighed: bool) -> Row:
    pattern, parent = load.pattern, load.parent
    return _bin_columns(load) | {
        "fill": pattern.fill,
        "load": _real(pattern.load),
        "capacity": _real(load.kind.capacity),
        "cost": _real(pattern.cost),
        "n_items": pattern.n_items,
        "weight": _real(pattern.measures.get(WEIGHT, 0)) if is_weighed else None,
        "max_weight": _real(load.kind.max_measures.get(WEIGHT)),
        "tightest_limit": pattern.fullest.name,
        "tightest_fill": _real(pattern.fullest.share),
        "parent_bin": parent.kind.name if parent else None,
        "parent_number": parent.number if parent else None,
    }


def _content_rows(load: Load) -> Iterator[Row]:
    place = _bin_columns(load) | {
        "top_bin": load.top.kind.name,
        "top_number": load.top.number,
        "location": _location(load),
    }
    for item, quantity in load.pattern.items:
        yield place | {
            "item": item.name,
            "item_class": item.item_class,
            "item_group": item.group,
            "quantity": quantity,
            "size": _real(item.size),
            "weight": _real(item.measures.get(WEIGHT)),
        }


def _location(load: Load) -> str:
    own = f"{load.kind.name} #{load.number}"
    return own if load.parent is None else f"{_location(load.parent)} > {own}"


def _real(amount: Amount | Fraction | None) -> float | None:
    return None if amount is None else float(amount)
