"""Packed orders summed by day, or by a longer period when the days are too many to draw."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from ccmlbp_linopy.orders import words
from ccmlbp_linopy.orders.schema import Row

MOST_BARS = 62
_FEWEST_DAYS = 7
_ROUND_TOPS = (1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10)

# For each period: the first day of the one that holds a day, and the format of its label.
_PERIODS: dict[str, tuple[Callable[[date], date], str]] = {
    "day": (lambda day: day, "%Y-%m-%d"),
    "week": (lambda day: day - timedelta(day.weekday()), "%Y-%m-%d"),
    "month": (lambda day: day.replace(day=1), "%Y-%m"),
    "year": (lambda day: day.replace(month=1, day=1), "%Y"),
}


@dataclass(frozen=True)
class Units:
    """Amounts in different units are never added up, so the sums keep to the commonest."""

    cost: str | None
    weight: str | None

    @classmethod
    def of(cls, packed: Sequence[Row]) -> "Units":
        def commonest(column: str) -> str | None:
            named = Counter(order[f"{column}_unit"] for order in packed if order[column] is not None)
            del named[None]
            return max(named, key=named.__getitem__, default=None)

        return cls(commonest("cost"), commonest("weight"))

    def admit(self, order: Row, column: str) -> bool:
        return order[f"{column}_unit"] in (None, getattr(self, column))


@dataclass(frozen=True)
class Sums:
    n_orders: int
    cost: float | None
    n_bins: int | None
    fill: float | None
    weight: float | None
    n_left: int = 0

    @classmethod
    def of(cls, packed: Sequence[Row], units: Units) -> "Sums":
        def total(column: str) -> float | None:
            values = [one[column] for one in packed if one[column] is not None and units.admit(one, column)]
            return math.fsum(values) if values else None

        n_bins = sum(order["n_bins"] for order in packed)
        filled = math.fsum(order["n_bins"] * (order["fill"] or 0) for order in packed)
        mean_fill = filled / n_bins if n_bins else None
        return cls(
            n_orders=len(packed),
            cost=total("cost"),
            n_bins=n_bins if packed else None,
            fill=mean_fill,
            weight=total("weight"),
            n_left=sum(order["n_left"] or 0 for order in packed),
        )


@dataclass(frozen=True)
class Chart:
    title: str
    ticks: list[str]  # from the top down
    bars: list[tuple[str, str | None, float]]  # the period, its value in words, and its height from 0 to 1


def by_period(packed: Sequence[Row], units: Units) -> tuple[str, dict[str, Sums]]:
    """The period's name, and the sums of each one from the first order to the last, by its label."""
    if not packed:
        return "day", {}
    days = [order["day"] for order in packed]
    span = max((max(days) - min(days)).days + 1, _FEWEST_DAYS)
    calendar = [max(days) - timedelta(back) for back in reversed(range(span))]
    period = next((name for name in _PERIODS if len(_starts(name, calendar)) <= MOST_BARS), "year")
    start_of, label = _PERIODS[period]
    members = defaultdict(list)
    for order in packed:
        members[start_of(order["day"])].append(order)
    return period, {
        start.strftime(label): Sums.of(members[start], units) for start in _starts(period, calendar)
    }


def _starts(period: str, days: Sequence[date]) -> list[date]:
    start_of, _ = _PERIODS[period]
    return list(dict.fromkeys(map(start_of, days)))


def charts(sums: dict[str, Sums], units: Units) -> list[Chart]:
    def chart(title: str, column: str, show: Callable[[float], str]) -> Chart | None:
        values = {label: getattr(one, column) for label, one in sums.items()}
        if not (known := [value for value in values.values() if value is not None]):
            return None
        top = 1 if column == "fill" else _round_up(max(known))
        if column in ("n_bins", "n_left"):
            top = 2 * math.ceil(top / 2)  # so that the middle tick is whole too
        ticks = [(words.fill if column == "fill" else words.amount)(value) for value in (top, top / 2, 0)]
        bars = [
            (label, None if value is None else show(value), (value or 0) / top)
            for label, value in values.items()
        ]
        return Chart(title, ticks, bars)

    drawn = [
        chart(f"Cost ({units.cost})" if units.cost else "Cost", "cost", words.money),
        chart("Bins used", "n_bins", words.amount),
        chart("Mean fill", "fill", words.fill),
        chart(f"Weight ({units.weight})" if units.weight else "Weight", "weight", words.amount),
    ]
    if any(one.n_left for one in sums.values()):
        drawn.append(chart("Items left behind", "n_left", words.amount))
    return [one for one in drawn if one is not None]


def _round_up(value: float) -> float:
    if value <= 0:
        return 1
    power = 10 ** math.floor(math.log10(value))
    return next((top * power for top in _ROUND_TOPS if top * power >= value), value)
