"""The wording that the terminal, the page and the lists share."""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction

from ccmlbp_linopy.problem.amounts import Amount, format_amount
from ccmlbp_linopy.problem.instance import Bin, Instance, Item, size_unit
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.problem.rules import MEASURES, limited_measures, rules_in_force
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.reporting.packing.patterns import Exact, Pattern, exact
from ccmlbp_linopy.reporting.packing.plan import Load, Plan

_CENT_PLACES = 2

Money = Callable[[Amount | Fraction], str]


def number(amount: Amount | Fraction, unit: str | None = None) -> str:
    """Exact, with the thousands marked."""
    digits = f"{amount:,}" if isinstance(amount, int) else f"{Decimal(format_amount(amount)):,f}"
    return f"{digits} {unit}" if unit else digits


def cost_places(instance: Instance) -> int:
    """Costs are written to the cent as soon as one price has decimals."""
    prices = [price for bin_ in instance.bins for price in (bin_.cost, bin_.cost_per_group)]
    prices += [item.cost_if_left for item in instance.items if item.cost_if_left]
    return 0 if all(isinstance(price, int) for price in prices) else _CENT_PLACES


def padded(amount: Amount | Fraction, places: int) -> Decimal:
    """With at least so many decimal places; nothing is rounded."""
    whole, _, decimals = format_amount(amount).partition(".")
    return Decimal(f"{whole}.{decimals.ljust(places, '0')}")


def money(instance: Instance, thousands: str = ",") -> Money:
    """The function that writes this instance's costs, such as `441.60 EUR`."""
    return money_in(instance.units.get("cost"), cost_places(instance), thousands)


def money_in(unit: str | None, places: int, thousands: str = ",") -> Money:
    return lambda amount: f"{padded(amount, places):{thousands}f}" + (f" {unit}" if unit else "")


def percent(gap: float) -> str:
    """Rounded up: a gap must not look smaller than what is proven."""
    return f"{math.ceil(round(gap * 10_000, 9)) / 100:.2f}%"


def fill(used: Exact, capacity: Exact) -> str:
    """Rounded down, so that only a full bin shows 100%."""
    return f"{100 * used // capacity if capacity else 100}%"


def title(kind: Item | Bin) -> str:
    """A name that is only a number, as in an `.inst` file, would pass for a count."""
    if kind.name.isdigit():
        return f"{'item' if isinstance(kind, Item) else 'bin'} {kind.name}"
    return kind.name


def bin_numbers(loads: Iterable[Load], most_ranges: int | None = None) -> str:
    """Such as `#1-4, #7`."""
    ranges: list[list[int]] = []
    for one in sorted(load.number for load in loads):
        if ranges and ranges[-1][1] == one - 1:
            ranges[-1][1] = one
        else:
            ranges.append([one, one])
    texts = [f"#{first}" + (f"-{last}" if last > first else "") for first, last in ranges]
    if most_ranges is not None and len(texts) > most_ranges:
        texts[most_ranges - 1 : -1] = ["..."]
    return ", ".join(texts)


def how_full(pattern: Pattern) -> str:
    """Where a bin has several limits, this names the one that fills it."""
    name, used, most = pattern.fullest
    return f"{fill(used, most)} full" + (f" by {name}" if len(pattern.limits) > 1 else "")


def size_taken(instance: Instance, pattern: Pattern) -> str:
    unit = size_unit(instance, pattern.kind.level)
    return f"{number(pattern.content_size)} of {number(pattern.kind.capacity, unit)}"


def sides(instance: Instance, lengths: Iterable[Amount]) -> str:
    """Such as `60 x 40 x 35 cm`."""
    unit = instance.units.get("length")
    return " \N{MULTIPLICATION SIGN} ".join(map(number, lengths)) + (f" {unit}" if unit else "")


def is_sized_by_its_room(kind: Bin) -> bool:
    """Its capacity is then only the product of its sides, which tells a packer nothing."""
    return kind.room is not None and exact(kind.capacity) == math.prod(map(exact, kind.room))


def other_amounts(plan: Plan, pattern: Pattern, price: Money) -> list[str]:
    """A bin's loaded height and measures, and what its limit on items and its cost per group count."""
    kind, parts = pattern.kind, []
    if kind.room and pattern.loaded_height is not None:
        unit = plan.instance.units.get("length")
        parts.append(f"loaded height {number(pattern.loaded_height)} of {number(kind.room[2], unit)}")
        if pattern.gross_height is not None and pattern.gross_height != pattern.loaded_height:
            parts[-1] += f" ({number(pattern.gross_height, unit)} with the deck)"
    for name in plan.measures:
        held, most = pattern.measures.get(name, 0), kind.max_measures.get(name)
        unit = plan.instance.units.get(name)
        text = number(held, unit) if most is None else f"{number(held)} of {number(most, unit)}"
        gross = f" ({number(pattern.gross(name), unit)} gross)" if kind.measures.get(name) else ""
        parts.append(f"{name} {text}{gross}")
    if kind.max_items is not None:
        parts.append(f"{pattern.n_items:,} of {counted(kind.max_items, 'item')}")
    if pattern.group_cost:
        parts.append(f"{counted(len(pattern.groups), 'group')} for {price(pattern.group_cost)}")
    return parts


def rules(instance: Instance, result: Result) -> list[str]:
    """The rules in force, beside capacities and stock."""
    labels = [
        f"limits on {' and '.join(limited_measures(instance))}" if rule is MEASURES else rule.label
        for rule in rules_in_force(instance)
    ]
    if instance.variant or result.problem:
        labels.append(instance.variant or f"those of the model's own problem ({result.problem})")
    return labels


def cost_parts(plan: Plan, objective: Amount, price: Money) -> str | None:
    """What the cost consists of, where it is more than the bins' prices."""
    groups, in_all = sum(use.group_cost for use in plan.uses), sum(use.cost for use in plan.uses)
    rest = "waiting" if plan.instance.variant == "windows" else "the model's further terms"
    left = sum(exact(item.cost_if_left or 0) * quantity for item, quantity in plan.left)
    parts = {
        "bins": in_all - groups,
        "groups": groups,
        "what is left": left,
        rest: exact(objective) - in_all - left,
    }
    texts = [f"{price(cost)} for {what}" for what, cost in parts.items() if cost or what == "bins"]
    return ", ".join(texts) if len(texts) > 1 else None


def items_packed(plan: Plan) -> str:
    ordered = counted(plan.instance.n_items, "item")
    return f"{plan.n_packed:,} of {ordered}" if plan.left else ordered


def left_behind(plan: Plan) -> str:
    """Such as `Left behind: 12 items, weight 30 kg`."""
    parts = [counted(plan.instance.n_items - plan.n_packed, "item")]
    for name in plan.measures:
        if total := sum(exact(item.measures.get(name, 0)) * quantity for item, quantity in plan.left):
            parts.append(f"{name} {number(total, plan.instance.units.get(name))}")
    return f"Left behind: {', '.join(parts)}"


def proof(result: Result, price: Money) -> str:
    """What is known of how good a result's packing is."""
    if result.status is Status.OPTIMAL:
        return "proven optimal (gap 0%)"
    if result.bound is None or result.gap is None:
        return "not proven optimal: no bound was found"
    if result.bound == result.objective and result.left:
        return "not proven optimal: a packing may leave less behind"
    return f"proven gap {percent(result.gap)}: no packing costs less than {price(result.bound)}"
