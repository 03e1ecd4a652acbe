"""A packing as flat rows, with the bin numbers of its drawing and lists."""

from collections.abc import Iterator
from fractions import Fraction
from statistics import fmean

from ccmlbp_linopy.orders.schema import Row
from ccmlbp_linopy.orders.words import with_keys
from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.instance import Instance, Item
from ccmlbp_linopy.problem.packing import Position
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.packing.plan import Load, Plan

WEIGHT = "weight"
UNITS = ("cost", WEIGHT, "length")  # each has a column in `orders`


def result_columns(instance: Instance, result: Result) -> Row:
    return {
        "status": result.status.value,
        "cost": _real(result.objective),
        "bound": _real(result.bound),
        "gap": result.gap,
        "message": result.message and with_keys(result.message),
        "notes": "\n".join(instance.notes) or None,
        "n_items": instance.n_items,
        "wall_seconds": result.wall_seconds,
        **{f"{name}_unit": instance.units.get(name) for name in UNITS},
    }


def plan_columns(plan: Plan) -> Row:
    tops = [load for load in plan.loads if load.parent is None]
    return {
        "n_bins": len(plan.loads),
        "fill": fmean(load.pattern.fill for load in plan.loads) if plan.loads else None,
        "weight": _real(sum(top.pattern.gross(WEIGHT) for top in tops)) if WEIGHT in plan.measures else None,
        "n_left": sum(quantity for _, quantity in plan.left),
        "left_cost": float(sum(_cost_of_leaving(item, quantity) or 0 for item, quantity in plan.left)),
    }


def detail_rows(order: Row, plan: Plan) -> dict[str, list[Row]]:
    """The order's rows in `loads`, `contents` and `left`."""
    shared = {column: order[column] for column in ("experiment", "order_name", "day", "solve_id")}
    is_weighed = WEIGHT in plan.measures
    positions = {inner: position for load in plan.loads for inner, position in _placed_bins(load)}
    return {
        "loads": [shared | _load_row(load, is_weighed) | positions.get(load, {}) for load in plan.loads],
        "contents": [shared | row for load in plan.loads for row in _content_rows(load)],
        "left": [
            shared | _item_columns(item, quantity) | {"cost": _real(_cost_of_leaving(item, quantity))}
            for item, quantity in plan.left
        ],
    }


def _bin_columns(load: Load) -> Row:
    return {"level": load.kind.level, "bin": load.kind.name, "number": load.number}


def _load_row(load: Load, is_weighed: bool) -> Row:
    pattern, parent = load.pattern, load.parent
    return _bin_columns(load) | {
        "fill": pattern.fill,
        "load": _real(pattern.content_size),
        "capacity": _real(load.kind.capacity),
        "cost": _real(pattern.cost),
        "n_items": pattern.n_items,
        "weight": _real(pattern.measures.get(WEIGHT, 0)) if is_weighed else None,
        "max_weight": _real(load.kind.max_measures.get(WEIGHT)),
        "tightest_limit": pattern.fullest.name,
        "tightest_fill": _real(pattern.fullest.share),
        "parent_bin": parent.kind.name if parent else None,
        "parent_number": parent.number if parent else None,
        "loaded_height": _real(pattern.loaded_height),
        "gross_height": _real(pattern.gross_height),
    }


def _placed_bins(load: Load) -> Iterator[tuple[Load, Row]]:
    if load.inner and load.pattern.layout:
        by_step = {position.step: position for _, position in load.pattern.layout}
        yield from (
            (inner, _position_columns(by_step[inner.step])) for inner in load.inner if inner.step is not None
        )


def _content_rows(load: Load) -> Iterator[Row]:
    place = _bin_columns(load) | {
        "top_bin": load.top.kind.name,
        "top_number": load.top.number,
        "location": _location(load),
    }
    positions: dict[str, list[Row]] = {}
    for thing, position in load.pattern.layout:
        if isinstance(thing, Item):
            positions.setdefault(thing.name, []).append(_position_columns(position))
    for item, quantity in load.pattern.items:
        yield place | _item_columns(item, quantity) | {"positions": positions.get(item.name)}


def _item_columns(item: Item, quantity: int) -> Row:
    return {
        "item": item.name,
        "item_class": item.item_class,
        "item_group": item.group,
        "quantity": quantity,
        "size": _real(item.size),
        "weight": _real(item.measures.get(WEIGHT)),
    }


def _position_columns(position: Position) -> Row:
    return {name: float(value) for name, value in position._asdict().items()} | {"step": position.step}


def _cost_of_leaving(item: Item, quantity: int) -> Amount | None:
    return None if item.cost_if_left is None else item.cost_if_left * quantity


def _location(load: Load) -> str:
    own = f"{load.kind.name} #{load.number}"
    return own if load.parent is None else f"{_location(load.parent)} > {own}"


def _real(amount: Amount | Fraction | None) -> float | None:
    return None if amount is None else float(amount)
