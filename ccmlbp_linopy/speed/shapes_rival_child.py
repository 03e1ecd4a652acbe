"""Pack one order with packingsolver. It needs Python 3.12, so this runs as a script of its own."""

import json
import math
import sys
from importlib import import_module
from typing import Any

rival: Any = import_module("packingsolver.box")


def _pack(things: list[dict[str, Any]], bins: list[dict[str, Any]], seconds: float) -> Any:
    builder, objectives = rival.InstanceBuilder(), rival.Objective
    parameters = rival.OptimizeParameters()
    parameters.time_limit, parameters.verbosity_level = seconds, 0
    parameters.linear_programming_solver_name = rival.LinearProgrammingSolver.Highs
    if things[0].get("profit") is not None:
        builder.set_objective(objectives.Knapsack)
    else:
        builder.set_objective(objectives.BinPacking if len(bins) == 1 else objectives.VariableSizedBinPacking)
    if len(bins) > 1 and sum(thing["copies"] for thing in things) > 50:
        # With its defaults it often ends with no packing here.
        parameters.use_sequential_value_correction = parameters.use_tree_search_maximal_spaces = True
    # Things that carry nothing all stand on the floor, so they are made too high to be stacked.
    is_flat = all(thing.get("carries_nothing") for thing in things)
    for bin_ in bins:
        length, width, height = bin_["room"]
        limits = {"cost": bin_["cost"] or None, "maximum_weight": bin_["max_weight"], "copies": bin_["stock"]}
        builder.add_bin_type(length, width, height, **limits)
    for thing in things:
        length, width, height = thing["sides"]
        if is_flat:
            height = max(height, max(bin_["room"][2] for bin_ in bins) // 2 + 1)
        builder.add_item_type(
            length,
            width,
            height,
            rotations=[rival.Rotation[turn] for turn in thing["turns"]],
            weight=thing["weight"],
            profit=thing.get("profit"),
            copies=thing["copies"],
        )
    return rival.optimize(builder.build(), parameters).solution


def _cost(order: dict[str, Any]) -> float:
    things, cost = order["items"], 0.0
    for bins, seconds in zip(order["levels"], order["seconds"], strict=True):
        solution = _pack(things, bins, seconds)
        if things[0].get("profit") is not None:
            return float(sum(thing["profit"] * thing["copies"] for thing in things) - solution.profit())
        if not solution.full():
            return math.inf
        cost += solution.cost()
        things = [
            bins[used.bin_type_id]
            | {"copies": used.copies, "weight": bins[used.bin_type_id]["weight"] + used.weight}
            for used in map(solution.bin, range(solution.number_of_different_bins()))
        ]
    return cost


if __name__ == "__main__":
    print(_cost(json.load(sys.stdin)))
