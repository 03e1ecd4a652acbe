from fractions import Fraction

import numpy as np

from ccmlbp_linopy.geometry.layout import loading_steps, support_ratio
from ccmlbp_linopy.problem.shapes import Room

# Two stacks, and a plank that lies on the second and on a third.
BOXES = np.array(
    [
        [0, 0, 0, 1, 1, 1],
        [0, 0, 1, 1, 1, 1],
        [1, 0, 0, 1, 1, 1],
        [1, 0, 1, 2, 1, 1],
        [2, 0, 0, 1, 1, 1],
        [3, 0, 0, 1, 1, 1],
    ]
)


def test_a_carton_is_loaded_layer_by_layer():
    assert loading_steps(Room((4, 3, 2), Fraction(1)), BOXES).tolist() == [0, 4, 1, 5, 2, 3]


def test_a_truck_is_loaded_wall_by_wall_but_each_thing_after_what_carries_it():
    assert loading_steps(Room((12, 2, 2), Fraction(1)), BOXES).tolist() == [0, 1, 2, 4, 3, 5]


def test_a_support_of_many_digits_is_rounded_up():
    support = Fraction("0.666666666666666666667")
    assert 0 < Fraction(*support_ratio(Room((1, 1, 1), support))) - support < 1e-9
