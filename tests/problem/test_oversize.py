import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.oversize import oversize_warning


def warning(sides=(1, 2, 3), rotation="any", outer_height=3, into_level=1):
    """The item is in a box of 1 x 2 x 3, in a cage of 3 x 3 x 3. The first types of bin are not used."""
    item = Item(
        "pipe",
        1,
        rotation=rotation,
        into_level=into_level,
        **dict(zip(("length", "width", "height"), sides, strict=False)),
    )
    bins = [
        Bin(1, "tin", 9, 1, length=1, width=1, height=1),
        Bin(1, "box", 9, 1, length=1, width=2, height=3, outer_height=outer_height),
        Bin(2, "cart", 9, 1, length=1, width=1, height=1),
        Bin(2, "cage", 9, 1, length=3, width=3, height=3),
    ]
    zero, one = np.array([0]), np.array([1])
    forest = Forest((zero, one, one), (zero, zero), np.array([into_level]))
    return oversize_warning(Instance([item], bins, shapes=False), forest)


@pytest.mark.parametrize(
    "fields", [{}, {"sides": (3, 1, 2)}, {"sides": ()}, {"sides": (3, 3, 3), "into_level": 2}]
)
def test_what_fits_in_some_turn_or_has_no_sides_gets_no_warning(fields):
    assert warning(**fields) is None


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"sides": (1, 2, "3.1")}, "puts 'pipe' (1 x 2 x 3.1) into 'box' (1 x 2 x 3 inside)"),
        ({"sides": (3, 1, 2), "rotation": "upright"}, "puts 'pipe'"),
        ({"sides": (1, 3, 3), "rotation": "none"}, "puts 'pipe'"),
        ({"outer_height": 4}, "puts 'box' (1 x 2 x 4) into 'cage'"),
        ({"sides": (4, 1, 1), "outer_height": 4}, "and does the same with 1 more"),
    ],
)
def test_what_sticks_out_is_named(fields, words):
    assert words in warning(**fields)
