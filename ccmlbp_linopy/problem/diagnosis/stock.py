"""What the tests share: the bins in stock, and counting how many of them are needed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ccmlbp_linopy.problem.amounts import Amount, format_amount
from ccmlbp_linopy.problem.instance import Bin

MOST_STEPS = 100_000  # for each test that pairs items with bin types
_MOST_NAMED = 5

Levels = Sequence[Sequence[Bin]]  # the bin types in stock, from level 1
Measures = Mapping[str, str | None]  # the limited measures, each with its unit
Stock = Sequence[tuple[Bin, int]]  # bin types, each with the most that a packing can use
Amounts = Sequence[tuple[Amount, int]]  # with their counts, largest first


def tally(entries: Iterable[tuple[Amount, int]]) -> Amounts:
    counts: dict[Amount, int] = defaultdict(int)
    for amount, count in entries:
        counts[amount] += count
    return [(amount, counts[amount]) for amount in sorted(counts, reverse=True) if counts[amount]]


def total(amounts: Amounts) -> Amount:
    return sum(amount * count for amount, count in amounts)


def fewest(need: Amount, offers: Iterable[tuple[Amount, int]]) -> int:
    """How many of the offers, largest first, cover the need."""
    n_taken = 0
    for amount, count in sorted(offers, reverse=True):
        if need > 0 and amount > 0:
            taken = min(count, divide_up(need, amount))
            n_taken, need = n_taken + taken, need - amount * taken
    return n_taken


def fewest_by_count(objects: Amounts, largest_offer: Amount) -> int:
    """A bin holds only limit // amount objects of an amount or more, whatever room they leave."""
    n_bins = n_objects = 0
    for amount, count in objects:
        n_objects += count
        if 0 < amount <= largest_offer:
            n_bins = max(n_bins, divide_up(n_objects, largest_offer // amount))
    return n_bins


def too_few_places(objects: Amounts, offers: Amounts) -> tuple[Amount, int, int] | None:
    """By the same argument: an amount, the number of objects with that or more, and the places for them."""
    n_objects = steps = 0
    for amount, count in objects:
        n_objects += count
        if amount == 0 or steps > MOST_STEPS:
            break
        places = 0
        for limit, n_bins in offers:
            places += int(limit // amount) * n_bins
            steps += 1
            if places >= n_objects:
                break
        else:
            return amount, n_objects, places
    return None


def divide_up(amount: Amount, divisor: Amount) -> int:
    whole, rest = divmod(amount, divisor)
    return int(whole) + 1 if rest else int(whole)


def with_unit(amount: Amount, unit: str | None) -> str:
    return format_amount(amount) + (f" {unit}" if unit else "")


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(map(repr, names[:_MOST_NAMED])) + (f" and {more} more" if more > 0 else "")
