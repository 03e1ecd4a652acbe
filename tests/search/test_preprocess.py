from ccmlbp_linopy import Bin, Instance, Item
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.search.preprocess import preprocess


def test_preprocessing_drops_useless_bins_and_merges_equal_rows():
    items = [Item("a", 4, "x", 2), Item("b", 4, "y", 3)]
    bins = [
        Bin(1, "holds nothing", 3, 3),
        Bin(1, "fits nowhere", 20, 99),
        Bin(1, "box", 7, 8, available=2, max_classes=1),
        Bin(1, "same box", 7, 8, available=3, max_classes=1),
        Bin(2, "pallet", 16, 16),
    ]
    scaled = preprocess(scale(Instance(items, bins))).scaled
    assert scaled.n_classes == 0  # a box holds one item anyway
    assert [kinds.count.tolist() for kinds in scaled.kinds] == [[5], [5], [5]]


def test_rows_that_differ_in_any_rule_stay_apart():
    columns = [
        {},
        {"measures": {"weight": 1}},
        {"group": "g"},
        {"into_level": 2},
        {"allowed_bins": ["box"]},
        {"apart_from": ["0"]},
    ]
    items = [Item(str(index), 4, **column) for index, column in enumerate(columns)]
    bins = [
        Bin(1, "box", 9, 4, max_measures={"weight": 1}, cost_per_group=1),
        Bin(1, "bag", 9, 4),
        Bin(2, "van", 99, 0),
    ]
    scaled = preprocess(scale(Instance(items, bins))).scaled
    assert [len(kinds) for kinds in scaled.kinds] == [6, 2, 1]
