from collections import defaultdict

from ccmlbp_linopy import Bin, Instance, Item, Status, solve


def cartons_by_item(result):
    cartons = defaultdict(set)
    for placement in result.packing:
        if placement.level == 0:
            cartons[placement.name].add((placement.parent, placement.parent_copy))
    return cartons


def test_products_stay_together_where_that_costs_nothing():
    # Best fit would make each carton of a 4 and two 3s, and all six 4s would be apart.
    items = [
        Item("catalogue", 4, quantity=6),
        Item("mug", 3, quantity=8),
        Item("same as a mug", 3, quantity=4),
    ]
    result = solve(Instance(items, [Bin(1, "carton", 12, 1), Bin(2, "pallet", 2, 0, 5)]))
    assert (result.status, result.objective) == (Status.OPTIMAL, 5 + 3 * 5)
    assert {name: len(cartons) for name, cartons in cartons_by_item(result).items()} == {
        "catalogue": 2,
        "mug": 2,
        "same as a mug": 1,
    }


def test_classes_stay_together_even_where_no_limit_asks_for_it():
    sizes = {"a": (5, 3, 2), "b": (5, 4, 1), "c": (4, 3, 3), "d": (6, 2, 2)}
    items = [Item(f"{name}{index}", size, name) for name in sizes for index, size in enumerate(sizes[name])]
    cartons = cartons_by_item(solve(Instance(items, [Bin(1, "carton", 10, 1)])))
    assert all(len(set.union(*(cartons[f"{name}{index}"] for index in range(3)))) == 1 for name in sizes)


def test_tidiness_never_costs_anything():
    result = solve(
        Instance(
            [Item("a", 6, quantity=2), Item("b", 4, quantity=2)],
            [Bin(1, "small", 10, 1, 10), Bin(1, "large", 12, 1, 11)],
        )
    )
    assert result.objective == 20
    assert len(cartons_by_item(result)["b"]) == 2
