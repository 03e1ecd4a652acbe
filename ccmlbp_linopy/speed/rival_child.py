"""Solve one order with packingsolver. It needs Python 3.12, so this runs as a script of its own."""

import json
import sys
import time
from importlib import import_module


def main() -> None:
    rival, order = import_module("packingsolver.onedimensional"), json.load(sys.stdin)
    builder, is_uniform = rival.InstanceBuilder(), len(order["bins"]) == 1
    builder.set_objective(
        rival.Objective.BinPacking if is_uniform else rival.Objective.VariableSizedBinPacking
    )
    for capacity, cost, stock in order["bins"]:
        builder.add_bin_type(capacity, cost=cost, copies=stock)
    for size, quantity in order["items"]:
        builder.add_item_type(size, copies=quantity)
    parameters = rival.OptimizeParameters()
    parameters.time_limit, parameters.verbosity_level = order["seconds"], 0
    parameters.linear_programming_solver_name = rival.LinearProgrammingSolver.Highs
    started = time.perf_counter()
    output = rival.optimize(builder.build(), parameters)
    cost = output.solution.cost() if output.solution.full() else float("inf")
    print(json.dumps([cost, output.is_proven_optimal(), round(time.perf_counter() - started, 2)]))


if __name__ == "__main__":
    main()
