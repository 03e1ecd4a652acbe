"""Which of each solver's options are not the user's to set, and which of them bear on a proof."""

from collections.abc import Mapping
from dataclasses import dataclass

# A result records its time limit, threads and seed, so an option must not change them behind its back.
_TIME = "use `--time-limit`, or `time_limit` in an experiment or in Python"
_THREADS = "use `--threads`, or `threads` in an experiment or in Python"
_SEED = "use `--seed`, or `seed` in an experiment or in Python"
_OUTPUT = "the log is kept with the result, and the solver reads and writes no files of its own"
_NO_PACKING = "the solver would no longer look for a packing"


@dataclass(frozen=True)
class OptionKinds:
    """Each is a regular expression for an option's whole name."""

    reserved: Mapping[str, str]  # with the reason
    gaps: str  # the solver stops before its bound meets the cost, but the bound holds
    tolerances: str  # above its default, the solver's bounds cannot be trusted
    unsound: str  # at any value but its default, they cannot either


OPTION_KINDS = {
    "highs": OptionKinds(
        reserved={
            "time_limit": _TIME,
            "threads": _THREADS,
            "random_seed": _SEED,
            "output_flag|log_to_console|log_dev_level|highs_.*_level|.*_file": _OUTPUT,
            "solve_relaxation": _NO_PACKING,
        },
        gaps="mip_(rel|abs)_gap",
        tolerances=".*_tolerance|small_matrix_value",
        unsound="objective_bound|infinite_(cost|bound)|user_(objective|bound)_scale",
    ),
    "cplex": OptionKinds(
        reserved={
            "timelimit|clocktype": _TIME,
            "threads": _THREADS,
            "randomseed": _SEED,
            r"output\.(clonelog|intsolfileprefix)|record": _OUTPUT,
        },
        gaps=r"mip\.tolerances\.(abs)?mipgap",
        tolerances=r".*\.tolerances\.(integrality|feasibility.*|optimality.*)|barrier\.convergetol",
        unsound=r"mip\.tolerances\.(.*cutoff|.*objdifference)|simplex\.limits\.(lower|upper)obj"
        r"|barrier\.limits\.objrange",
    ),
    "scip": OptionKinds(
        reserved={
            "limits/time|timing/(clocktype|enabled)": _TIME,
            "lp/threads|parallel/m..nthreads": _THREADS,
            "randomization/randomseedshift": _SEED,
            ".*filename|display/lpinfo": _OUTPUT,
            "misc/catchctrlc": "Ctrl-C already stops the solve and keeps its best packing",
            "constraints/countsols/active|reoptimization/enable": _NO_PACKING,
        },
        gaps="limits/(abs)?gap",
        tolerances="numerics/.*(epsilon|tol|tolfac|tolfactor)|(?!heuristics/).*feastol(factor)?",
        unsound="numerics/(infinity|hugeval|recomputefac)|lp/check.*",
    ),
    "gurobi": OptionKinds(
        reserved={
            "TimeLimit": _TIME,
            "Threads|ThreadLimit": _THREADS,
            "Seed": _SEED,
            "OutputFlag|LogToConsole|LogFile|ResultFile|SolFiles|Record": _OUTPUT,
            "(CS|Cloud|WLS|Server|Worker).*|.*(Server|Jobs)|TSPort|LicenseID|UserName|JobID": (
                "servers and licences belong in Gurobi's licence file"
            ),
        },
        gaps="MIPGap(Abs)?",
        tolerances="(Feasibility|IntFeas|Optimality|BarConv|PDHG.*)Tol",
        unsound="Cutoff|ObjScale",
    ),
}
