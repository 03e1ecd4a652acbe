"""The columns of the stored tables. Every file of a table has exactly these, in this order."""

import pandas as pd
import pyarrow as pa

from ccmlbp_linopy.formats.stored.instance_rows import AMOUNT_TYPE, list_of
from ccmlbp_linopy.formats.stored.parquet import FORMAT_VERSION


def column(name: str, kind: pa.DataType, description: str) -> pa.Field:
    return pa.field(name, kind, metadata={"description": description})


def _records(**fields: pa.DataType) -> pa.DataType:
    return list_of(pa.struct(fields))


def from_frame(frame: pd.DataFrame) -> pa.Table:
    """The stored form of a derived table, such as a summary."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    return table.append_column("format_version", pa.repeat(FORMAT_VERSION, len(frame)))


_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()

_EXPERIMENT = column("experiment", _TEXT, "The experiment's name.")
_MODEL = column(
    "model", _TEXT, "The model's name, with the values of its parameters, as in `link alpha=0.5`."
)
_SUBJECT = [
    _EXPERIMENT,
    column("instance", _TEXT, "The instance's name, which no other instance of the experiment has."),
    _MODEL,
]
_SOLVER = column("solver", _TEXT, "`highs`, `cplex`, `scip` or `gurobi`; `python` for a function.")
_SOLVE_ID = column("solve_id", _TEXT, "Unique to this solve; joins results and packings.")
_SIZE = [
    column("n_variables", _WHOLE, "Columns of the model, before presolve."),
    column("n_constraints", _WHOLE, "Rows of the model, before presolve."),
    column("n_nonzeros", _WHOLE, "Non-zero coefficients of the model, before presolve."),
]
_MESSAGE = column("message", _TEXT, "Why there is no answer, or why the work stopped early.")
_SPEC_HASH = column(
    "spec_hash", _TEXT, "Hash of the spec or the function's files; for `auto`, of all built-in specs."
)
_INPUTS = [
    column("input_hash", _TEXT, "Hash of all that the answer depends on; a row is stale when it changes."),
    column("instance_hash", _TEXT, "Hash of the items, bins and rules, whatever file they came from."),
    _SPEC_HASH,
]
_PARAMETERS = [
    column("base_model", _TEXT, "The model's name without the values of its parameters."),
    column(
        "parameters", _TEXT, "The values that the experiment gives the spec's parameters, as a JSON object."
    ),
]
_SETTING = column("setting", _TEXT, "The solver setting's name; the solver's own if it has no options.")
_OPTIONS = column("solver_options", _TEXT, "The setting's options, as a JSON object.")
_VERSIONS = [
    column("package_version", _TEXT, "Version of ccmlbp-linopy."),
    column("solver_version", _TEXT, "Version of the solver's Python package."),
    column("linopy_version", _TEXT, "Version of linopy."),
]
_LEFT = column(
    "left",
    _records(name=_TEXT, quantity=_WHOLE),
    "List of `name` and `quantity`, for each line with units left.",
)
_VERSION = column("format_version", _WHOLE, f"The version of this layout: {FORMAT_VERSION}.")

RESULTS = pa.schema(
    [
        *_SUBJECT,
        _SOLVER,
        column(
            "status", _TEXT, "`optimal`, `feasible`, `infeasible`, `no_solution`, `unsupported` or `error`."
        ),
        column("objective", _REAL, "Cost of the verified packing."),
        column("bound", _REAL, "Proven lower bound on the cost; for an `error`, the last one known."),
        column("gap", _REAL, "(objective - bound) / objective."),
        column("nodes", _WHOLE, "Branch-and-bound nodes, as the solver counts them."),
        column("cpu_seconds", _REAL, "CPU time of all threads, building included."),
        column("wall_seconds", _REAL, "Elapsed time, building included; imports and compilation are not."),
        column("build_seconds", _REAL, "Elapsed time spent building the model."),
        column("time_limit", _REAL, "The limit on `wall_seconds`."),
        column("n_items", _WHOLE, "Items, counting quantities."),
        column("n_levels", _WHOLE, "Levels of bins."),
        column("n_classes", _WHOLE, "Classes that occur."),
        column("class_percent", _WHOLE, "The class share in the instance's name; 0 without classes."),
        *_SIZE,
        column("peak_memory_mb", _REAL, "The worker's highest resident memory during this solve, in MiB."),
        column("solver_status", _TEXT, "The solver's own word for how it ended."),
        _MESSAGE,
        column(
            "trace",
            _records(seconds=_REAL, objective=_REAL, bound=_REAL),
            "List of `seconds`, `objective` and `bound`, at each improvement.",
        ),
        column("threads", _WHOLE, "Threads that the solve was allowed."),
        column("seed", _WHOLE, "The solve's random seed."),
        column("memory_limit_mb", _REAL, "The worker's memory cap, in MiB."),
        *_INPUTS,
        *_VERSIONS,
        column("cpu_model", _TEXT, "The processor that did the solve."),
        column("run_id", _TEXT, "The Dagster run that stored the row."),
        _SOLVE_ID,
        column("finished_at", pa.timestamp("us"), "When the row was stored, in UTC."),
        _VERSION,
        _SETTING,
        _OPTIONS,
        column("variant", _TEXT, "The sister problem that the instance was read or generated as."),
        column("problem", _TEXT, "Names the problem that a spec states; null for the instance's own."),
        column("root_bound", _REAL, "The solver's bound after its cuts, before it branches."),
        column("n_presolved_variables", _WHOLE, "Columns of the model, after presolve."),
        column("n_presolved_constraints", _WHOLE, "Rows of the model, after presolve."),
        column("log_path", _TEXT, "The solver's log, a gzip file, relative to the data folder."),
        *_PARAMETERS,
        column("tags", _TEXT, "The instance's tags, as a JSON object."),
        column("order_name", _TEXT, "The instance's name without that of its catalogue."),
        column("catalogue", _TEXT, "The name of its table of bins, where `bins` names several."),
        column("pack_what_fits", pa.bool_(), "Whether any item could be left."),
        column("start_hash", _TEXT, "Hash of the packing that the solve started from."),
        column("keep_hash", _TEXT, "Hash of the packing that it had to keep."),
        column("n_bins", _WHOLE, "Used bins, on all levels."),
        column("n_left", _WHOLE, "Units that the packing leaves."),
        column("left_size", _REAL, "Their sizes, summed."),
        _LEFT,
    ]
)

PACKINGS = pa.schema(
    [
        *_SUBJECT,
        _SOLVER,
        _SOLVE_ID,
        column(
            "packing",
            _records(level=_WHOLE, name=_TEXT, copy=_WHOLE, parent=_TEXT, parent_copy=_WHOLE),
            "List of `level`, `name`, `copy`, `parent` and `parent_copy`, for each item and used bin.",
        ),
        _VERSION,
        column(
            "positions",
            _records(**dict.fromkeys(("x", "y", "z", "dx", "dy", "dz"), AMOUNT_TYPE), step=_WHOLE),
            "With shapes, a list of `x`, `y`, `z`, `dx`, `dy`, `dz` and `step`, in the order of `packing`.",
        ),
        _LEFT,
        column(
            "numbers",
            list_of(_WHOLE),
            "In the order of `packing`, the dock's numbers of the bins that keep them from an earlier plan.",
        ),
    ]
)

MODELS = pa.schema(
    [
        *_SUBJECT,
        *_SIZE,
        column("lp_bound", _REAL, "Optimum of the linear relaxation, if HiGHS found it in time."),
        _MESSAGE,
        *_INPUTS,
        _VERSION,
        *_PARAMETERS,
    ]
)

HISTORY = pa.schema(
    [
        _EXPERIMENT,
        column("run_id", _TEXT, "The Dagster run."),
        column("finished_at", pa.timestamp("us"), "When it summarised its results, in UTC."),
        _MODEL,
        *_PARAMETERS,
        _SOLVER,
        _SETTING,
        _OPTIONS,
        column("time_limit", _REAL, "The limit on each solve's seconds."),
        column("threads", _WHOLE, "Threads that each solve was allowed."),
        column("instances", _WHOLE, "Instances that have a current solve."),
        column("seeds", _WHOLE, "Seeds that have one."),
        column("solves", _WHOLE, "Current solves, which the following figures are about."),
        column("solved_in_run", _WHOLE, "Those that this run made."),
        column("proven", _WHOLE, "Those that are `optimal` or `infeasible`."),
        column("packed", _WHOLE, "Those that have a packing."),
        column("errors", _WHOLE, "Those that ended in an error."),
        column("mean_gap", _REAL, "Their mean gap, which is 1 without a packing or without a bound."),
        column(
            "sgm_seconds", _REAL, "The shifted geometric mean of their times, unproven ones at the limit."
        ),
        column("mean_objective", _REAL, "The mean cost of those that have a packing."),
        column("changed", _TEXT, "What differs from this series' row before, in words."),
        _SPEC_HASH,
        column("instances_hash", _TEXT, "Hash of those instances together."),
        *_VERSIONS,
        column("cpu_model", _TEXT, "The processors that did the solves."),
        _VERSION,
    ]
)

SPECS = pa.schema(
    [
        _EXPERIMENT,
        _MODEL,
        _SPEC_HASH,
        column("text", _TEXT, "The spec with its includes and data, as one file; or a function's files."),
        column("run_id", _TEXT, "The Dagster run that first met this version."),
        column("stored_at", pa.timestamp("us"), "When that was, in UTC."),
        _VERSION,
    ]
)

GROWING_TABLES = {
    "results": RESULTS,
    "packings": PACKINGS,
    "models": MODELS,
    "history": HISTORY,
    "specs": SPECS,
}
