"""How fast specs are built: the largest model against plain loops, and the overhead of small solves.

FOLDER holds the thesis's `mlbp/` and `ccmlbp/` instances. Exits with 1 if a target is missed.
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import highspy

from ccmlbp_linopy.formats.thesis.inst_file import read_inst
from ccmlbp_linopy.modelling.building.builder import build_model
from ccmlbp_linopy.modelling.data.compact import CompactEncoding
from ccmlbp_linopy.modelling.language.loading import load_spec
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.solvers.highs import load
from ccmlbp_linopy.solvers.matrix import to_matrix
from ccmlbp_linopy.solving import solve
from ccmlbp_linopy.speed.plain_loops import build_from_lists, build_row_by_row

LARGEST = "n0100_m05_q100__000.inst"
TARGET_SECONDS, TARGET_MB, TARGET_OVERHEAD = 3.0, 1500.0, 0.3
REPEATS = 3


@dataclass(frozen=True)
class Build:
    seconds: float  # of CPU, the median of the repeats
    first_seconds: float
    peak_mb: float
    size: tuple[int, int, int]


def build_from_spec(scaled: Scaled) -> highspy.Highs:
    return load(to_matrix(build_model(load_spec("flow"), CompactEncoding(scaled).data())))


def measure_build(builder: Callable[[Scaled], highspy.Highs], path: Path) -> Build:
    scaled, seconds = scale(read_inst(path)), []
    for _ in range(REPEATS):
        started = time.process_time()
        highs = builder(scaled)
        seconds.append(time.process_time() - started)
        size = (highs.getNumCol(), highs.getNumRow(), highs.getNumNz())
        del highs
    peak_mb = solve(generate_instance(1, 1, 0, 0, 0), model="standard").peak_memory_mb  # the process's
    return Build(statistics.median(seconds), seconds[0], peak_mb or 0.0, size)


def measure_small_solves(model: str) -> float:
    """The median CPU seconds of a whole warm solve of five items, the solver's share included."""
    instances = [generate_instance(5, 2, 0 if model == "arcflow" else 100, index, 1) for index in range(11)]
    seconds = []
    for instance in instances:
        started = time.process_time()
        solve(instance, model=model)
        seconds.append(time.process_time() - started)
    return statistics.median(seconds[1:])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    path = next(parser.parse_args().folder.rglob(LARGEST), None)
    if path is None:
        parser.error(f"there is no {LARGEST} in that folder")

    builders = {
        "spec": build_from_spec,
        "loops, into lists": build_from_lists,
        "loops, row by row": build_row_by_row,
    }
    builds = []
    print(f"`flow` on {path.stem}, built and handed to HiGHS")
    for label, builder in builders.items():
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # so that each has a peak of its own
            builds.append(build := fresh.submit(measure_build, builder, path).result())
        size = "{:,} variables, {:,} constraints, {:,} non-zeros".format(*build.size)
        took = f"{build.seconds:.2f} s of CPU (first {build.first_seconds:.2f} s)"
        print(f"  {label:<18} {took}  {build.peak_mb:.0f} MB  {size}")
    print("A whole solve of five items on two levels, warm: an upper bound on the overhead")
    small = {model: measure_small_solves(model) for model in ("standard", "flow", "tight", "arcflow")}
    for model, seconds in small.items():
        print(f"  {model:<18} {seconds:.3f} s")

    spec, *loops = builds
    targets = {
        "the same size of model": all(other.size == spec.size for other in loops),
        f"within {TARGET_SECONDS:g} s": spec.first_seconds <= TARGET_SECONDS,
        f"within {TARGET_MB:g} MB": spec.peak_mb <= TARGET_MB,
        "faster than loops": all(spec.seconds < other.seconds for other in loops),
        f"at most {TARGET_OVERHEAD:g} s of overhead": max(small.values()) <= TARGET_OVERHEAD,
    }
    for target, is_met in targets.items():
        print(f"{'met' if is_met else 'MISSED':<7} {target}")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
