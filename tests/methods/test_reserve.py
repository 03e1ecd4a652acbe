import numpy as np

from ccmlbp_linopy import Bin, Instance, Item, solve
from ccmlbp_linopy.methods.method import Method
from ccmlbp_linopy.problem.forest import Forest


def test_a_method_loses_the_time_to_conclude_and_more_once_its_bins_are_known(monkeypatch):
    n_items, limits = 20_000, []

    def one_to_a_box(tracker):
        side = tracker.for_side_solve(tracker.scaled, 999)
        limits.append(tracker.time_limit)
        zeros = np.zeros(n_items, np.int64)
        tracker.offer(Forest((zeros, zeros), (np.arange(n_items),)))
        limits.append(tracker.time_limit)
        assert side.remaining <= tracker.time_limit

    monkeypatch.setattr("ccmlbp_linopy.methods.auto.auto_method", lambda *_: Method(one_to_a_box))
    instance = Instance([Item("a", 1, None, n_items)], [Bin(1, "box", 1, 1)])
    assert solve(instance, time_limit=60).objective == n_items
    assert 59 < limits[1] < limits[0] - 0.05 < 60 - 0.06
    solve(instance, time_limit=0.01)
    assert limits[2:] == [0.003, 0.001]
