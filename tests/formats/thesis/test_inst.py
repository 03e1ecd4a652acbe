from dataclasses import replace

import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item, read_instance
from ccmlbp_linopy.formats.thesis.inst_file import write_inst
from tests.brute_force import optimum

PLAIN = "2\n4 2 1\n3 4 5 6\n12 13\n40\n10 11\n30\n7 8\n9\n"
CLASSES = PLAIN + "3\n2 3\n0 2 2 1\n"


@pytest.fixture
def read(tmp_path):
    def read(text, variant=None):
        (tmp_path / "mine.inst").write_text(text)
        return read_instance(tmp_path / "mine.inst", variant=variant)

    return read


def test_each_number_lands_in_its_place(read):
    instance = read(CLASSES)
    assert instance.name == "mine"
    assert instance.items == (Item("0", 3, "0"), Item("1", 4, "2"), Item("2", 5, "2"), Item("3", 6, "1"))
    assert instance.bins == (
        Bin(1, "0", 10, 12, 7, 1, 2),
        Bin(1, "1", 11, 13, 8, 1, 2),
        Bin(2, "0", 30, 40, 9, 1, 3),
    )
    assert read(PLAIN).bins == tuple(replace(bin_, max_classes=None) for bin_ in instance.bins)
    assert read(PLAIN).n_classes == 0


@pytest.mark.parametrize(("old", "new"), [("\n", " "), (" ", "\n"), (" ", "\t "), ("\n", " \r\n\n")])
def test_any_white_space_will_do(read, old, new):
    assert read(CLASSES.replace(old, new)) == read(CLASSES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "ends before the number of levels"),
        (PLAIN[:-2], "line 8: the file ends before the costs of level 2"),
        (PLAIN.replace("3 4 5 6", "3 4 5"), "line 3 should hold just the 4 numbers for the item sizes"),
        (PLAIN.replace("12 13", "12 1.5"), r"line 4: the sizes of level 1: .* found '1\.5'"),
        (PLAIN.replace("7 8", "7 -8"), "line 8: the costs of level 1"),
        (PLAIN.replace("40", "9" * 5000), "over the limit"),
        ("0\n1\n1\n", "levels must be from 1"),
        ("999999999999\n", "levels must be from 1"),
        ("1\n999999999999 1\n", "items are over the limit"),
        ("1\n1 999999999999\n", "bins are over the limit"),
        ("2\n1 1 0\n1\n1\n1\n1\n", "level 2 has no bins"),
        (CLASSES[:-2], "6 numbers follow the costs, but class data has 7"),
        (PLAIN + "3\n2 3\n1 3 3 2\n", "item 1 has class 3, but there are 3 classes, counted from 0"),
        (PLAIN + "0 1 0 0\n1 0 0 0\n0 0 0 1\n0 0 1 0\n", "conflicts"),
        (PLAIN + "3\n0 1\n0 2\n1 2\n", "not class data.*precedences"),  # as many numbers as class data
        (PLAIN + "20\n0 1 2 3\n4 5 6 7\n", "time windows"),
        (PLAIN + "20\n2\n1 2 2 1\n", "groups"),
    ],
)
def test_a_bad_file_is_refused_with_place_and_cause(read, text, cause):
    with pytest.raises(InputError, match=rf"mine\.inst.*{cause}"):
        read(text)


@pytest.mark.parametrize("text", [PLAIN, CLASSES])
def test_writing_gives_the_same_file(read, tmp_path, text):
    write_inst(read(text), tmp_path / "out.inst")
    assert (tmp_path / "out.inst").read_text() == text


def test_the_thesis_files_survive_a_round_trip(thesis, tmp_path):
    paths = sorted(thesis.glob("*/*__000.inst"))[::9]
    assert paths
    for path in paths:
        instance = read_instance(path)
        assert path.name.startswith(f"n{instance.n_items:04}_m{instance.n_levels:02}")
        write_inst(instance, tmp_path / "out.inst")
        assert read_instance(tmp_path / "out.inst") == instance


def test_quantities_and_stock_are_spelt_out(tmp_path):
    order = Instance([Item("a", 4, "x", 3), Item("b", 1, "y")], [Bin(1, "box", 9, 9, 5, None, 1)])
    write_inst(order, tmp_path / "out.inst")
    assert optimum(read_instance(tmp_path / "out.inst")) == optimum(order) == 15


@pytest.mark.parametrize(
    ("items", "other_bin", "cause"),
    [
        ([Item("a", "0.5", "x")], Bin(1, "bag", 9, 9, 1, 1, 1), "whole numbers"),
        ([Item("a", 1, "x"), Item("b", 1)], Bin(1, "bag", 9, 9, 1, 1, 1), "every item has a class"),
        ([Item("a", 1, "x")], Bin(1, "bag", 9, 9, 1, 1, 2), "same class limit"),
        ([Item("a", 1, "x")], Bin(2, "van", 9, 9, 1, 0), "level 2 has no bins in stock"),
    ],
)
def test_what_the_format_cannot_hold_is_refused(tmp_path, items, other_bin, cause):
    with pytest.raises(InputError, match=cause):
        write_inst(Instance(items, [Bin(1, "box", 9, 9, 1, 1, 1), other_bin]), tmp_path / "out.inst")


TAILS = {
    "conflicts": "0 1 3\n1\n2 3\n3\n",
    "precedences": "2\n0 1\n3 2\n",
    "windows": "40\n0 1 2 3\n4 1 6 9\n",
    "groups": "3 40\n0 2 2 1\n",
}


def test_each_variant_is_read_as_its_rule(read):
    conflicts, precedences, windows, groups = (read(PLAIN + tail, name) for name, tail in TAILS.items())
    assert [item.apart_from for item in conflicts.items] == [("1", "3"), (), ("3",), ()]
    assert (precedences.variant, precedences.pairs["precedences"]) == (
        "precedences",
        (("0", "1"), ("3", "2")),
    )
    assert read(PLAIN + "17\n0 1\n3 2\n", "precedences") == precedences
    assert (windows.variant, windows.scalars["penalty"]) == ("windows", 40)
    assert dict(windows.items[2].data) == {"earliest": "2", "latest": "6"}
    assert [item.group for item in groups.items] == list("0221")
    assert [bin_.cost_per_group for bin_ in groups.bins] == [0, 0, 40]
    assert conflicts.variant is groups.variant is None


@pytest.mark.parametrize("variant", TAILS)
def test_a_variant_is_written_as_it_was_read_and_taken_for_no_other(read, tmp_path, variant):
    write_inst(read(PLAIN + TAILS[variant], variant), tmp_path / "out.inst")
    assert (tmp_path / "out.inst").read_text() == PLAIN + TAILS[variant]
    others = [PLAIN + tail for name, tail in TAILS.items() if name != variant]
    for text in [CLASSES, *others[1 if variant == "conflicts" else 0 :]]:  # pairs are lists of conflicts too
        with pytest.raises(InputError, match=r"mine\.inst, line"):
            read(text, variant)


@pytest.mark.parametrize(
    ("variant", "tail", "cause"),
    [
        ("conflicts", "0 1\n1 4\n", "line 11: a conflict names item 4, but there are 4"),
        ("precedences", "2\n0 1\n2\n", "line 12: a precedence is a line of two items"),
        ("windows", "40\n0 1 2 3\n4 0 6 9\n", "window of item 1 ends at 0"),
        ("windows", TAILS["windows"] + "5\n", "more numbers follow"),
        ("groups", "3 40\n0 2 7 1\n", "item 2 has group 7"),
        ("colours", "", "unknown variant"),
    ],
)
def test_a_bad_tail_is_refused(read, variant, tail, cause):
    with pytest.raises(InputError, match=cause):
        read(PLAIN + tail, variant)


def test_no_rule_is_lost_in_writing(tmp_path):
    with pytest.raises(InputError, match="no place for most items"):
        write_inst(Instance([Item("a", 1)], [Bin(1, "box", 9, 9, max_items=1)]), tmp_path / "out.inst")
