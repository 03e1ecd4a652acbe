"""`arcflow` beside `standard` on the thesis's classless instances of index 000, on HiGHS with one thread.

FOLDER holds the thesis's `mlbp/` instances. Exits with 1 if the two models contradict each other.
"""

import argparse
import sys
import time
from collections import Counter
from itertools import product
from pathlib import Path

from ccmlbp_linopy.formats.thesis.inst_file import read_inst
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.solvers.threads import solver_is_running
from ccmlbp_linopy.solving import solve

MODELS = ("standard", "arcflow")


def solve_alone(path: Path, model: str, time_limit: float) -> Result:
    while solver_is_running():
        time.sleep(0.05)
    return solve(read_inst(path), model=model, time_limit=time_limit)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--time-limit", type=float, default=10.0, metavar="SECONDS", help="(default: 10)")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.rglob("n????_m??__000.inst"))
    if not paths:
        parser.error("there are no classless instances of index 000 in that folder")

    proven: Counter[str] = Counter()
    packed: Counter[str] = Counter()
    contradictions = 0
    for path in paths:
        results = {model: solve_alone(path, model, arguments.time_limit) for model in MODELS}
        proven.update(model for model, result in results.items() if result.status is Status.OPTIMAL)
        packed.update(model for model, result in results.items() if result.packing is not None)
        contradictions += any(
            one.objective is not None and (other.bound or 0) > one.objective
            for one, other in product(results.values(), repeat=2)
        )
        cells = (f"{m} {r.status:<11} {r.objective!s:>7} {r.wall_seconds:5.1f} s" for m, r in results.items())
        print(path.stem, *cells, sep="   ", flush=True)
    for model in MODELS:
        print(f"{model}: {proven[model]} of {len(paths)} proven optimal, {packed[model]} with a packing")
    print(f"contradictions: {contradictions}")
    return 1 if contradictions else 0


if __name__ == "__main__":
    sys.exit(main())
