"""The 320 instances of Martello, Pisinger and Vigo, from their generator."""

from collections.abc import Iterator
from itertools import product

from ccmlbp_linopy.problem.instance import Bin, Instance, Item

_SHORT, _LONG, _LARGE = (1, 50), (66, 100), (50, 100)
_RANGES_BY_TYPE = {
    1: (_SHORT, _LONG, _LONG),
    2: (_LONG, _SHORT, _LONG),
    3: (_LONG, _LONG, _SHORT),
    4: (_LARGE, _LARGE, _LARGE),
    5: (_SHORT, _SHORT, _SHORT),
}
_LONGEST_AND_BIN = {6: (10, 10), 7: (35, 40), 8: (100, 100)}


def martello_instance(class_: int, n_items: int, number: int) -> Instance:
    state = (number + n_items) << 16 | 0x330E

    def draw(least: int, most: int) -> int:
        nonlocal state
        state = (state * 0x5DEECE66D + 11) % 2**48
        return (state >> 17) % (most - least + 1) + least

    longest, side = _LONGEST_AND_BIN.get(class_, (100, 100))
    items = []
    for index in range(n_items):
        ranges = ((1, longest),) * 3
        if class_ in _RANGES_BY_TYPE:
            ranges = _RANGES_BY_TYPE.get(draw(1, 10), _RANGES_BY_TYPE[class_])
        length, width, height = (draw(*limits) for limits in ranges)
        items.append(Item(str(index), length=length, width=width, height=height, rotation="none"))
    bin_ = Bin(1, "bin", length=side, width=side, height=side, support=0)
    return Instance(items, [bin_], f"class{class_}-n{n_items}-{number}")


def martello_instances(numbers: range = range(1, 11)) -> Iterator[Instance]:
    for class_, n_items, number in product(range(1, 9), (50, 100, 150, 200), numbers):
        yield martello_instance(class_, n_items, number)
