import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item
from ccmlbp_linopy.problem.limits import MAX_BIN_TYPES, MAX_ITEMS, MAX_LEVELS

BOX = Bin(1, "box", 10, 11)


def test_an_instance_counts_what_is_ordered():
    items = [Item("a", 1, "x", 3), Item("b", 1, "y", 0), Item("c", 0, None, 2)]
    instance = Instance(items, [Bin(2, "box", 50, 50), BOX])
    assert (instance.n_items, instance.n_classes, instance.n_levels) == (5, 1, 2)
    assert instance.levels == ((BOX,), (Bin(2, "box", 50, 50),))


def test_a_default_is_the_same_however_it_is_spelt():
    spelt = Item("a", 1, into_level=1.0, measures={}, allowed_bins=[], apart_from=set(), data={})
    assert repr(spelt) == repr(Item("a", 1)) and hash(spelt) == hash(Item("a", 1))


def test_the_name_is_only_a_label():
    assert Instance([], [BOX], "one") == Instance([], [BOX], "other")


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Item("", 1), "name must be non-empty text"),
        (lambda: Item(7, 1), "name must be non-empty text"),
        (lambda: Item("a", 1, ""), "item 'a': class"),
        (lambda: Item("a", -1), "item 'a': size must not be negative"),
        (lambda: Item("a", 1, None, 1.5), "item 'a': quantity must be a whole number"),
        (lambda: Item("a", 1, into_level=0), "item 'a': into_level must be from 1"),
        (lambda: Item("a", 1, into_level=True), "item 'a': into_level must be a number"),
        (lambda: Item("a", 1, measures={"weight": -1}), "item 'a': measures: weight must not be negative"),
        (lambda: Item("a", 1, data=["x"]), "item 'a': data must be a dictionary"),
        (lambda: Item("a", 1, allowed_bins="box"), "item 'a': allowed_bins must be a list"),
        (lambda: Item("a", 1, apart_from=None), "item 'a': apart_from must be a list"),
        (lambda: Bin(0, "b", 1, 1), "level must be from 1"),
        (lambda: Bin(MAX_LEVELS + 1, "b", 1, 1), "level must be from 1"),
        (lambda: Bin(1, "b", "x", 1), "bin 'b': capacity must be a number"),
        (lambda: Bin(1, "b", 1, 1, cost=-1), "cost must not be negative"),
        (lambda: Bin(1, "b", 1, 1, available=0.5), "available must be a whole number"),
        (lambda: Bin(1, "b", 1, 1, max_classes=-1), "max_classes must not be negative"),
        (lambda: Instance([], []), "there are no bins"),
        (lambda: Instance([], [BOX, Bin(3, "truck", 1, 1)]), "level 2 has no bins"),
        (lambda: Instance([], [BOX, BOX]), "two bins of level 1 are named 'box'"),
        (lambda: Instance([Item("a", 1), Item("a", 2)], [BOX]), "two items are named 'a'"),
        (lambda: Instance([Item("a", 1, None, MAX_ITEMS + 1)], [BOX]), "items are over the limit"),
        (lambda: Instance([], [BOX] * (MAX_BIN_TYPES + 1)), "bin types are over the limit"),
    ],
)
def test_what_makes_no_sense_is_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
