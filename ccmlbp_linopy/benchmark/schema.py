"""The columns of the stored tables. Every file of a table has exactly these, in this order."""

import pandas as pd
import pyarrow as pa

from ccmlbp_linopy.formats.instance_table import list_of
from ccmlbp_linopy.formats.parquet import FORMAT_VERSION


def _column(name: str, kind: pa.DataType, description: str) -> pa.Field:
    return pa.field(name, kind, metadata={"description": description})


def _records(**fields: pa.DataType) -> pa.DataType:
    return list_of(pa.struct(fields))


def from_frame(frame: pd.DataFrame) -> pa.Table:
    """The stored form of a derived table, such as a summary."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    return table.append_column("format_version", pa.repeat(FORMAT_VERSION, len(frame)))


_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()

_SUBJECT = [
    _column("experiment", _TEXT, "The experiment's name."),
    _column("instance", _TEXT, "The instance file's stem, or the generated instance's name."),
    _column("model", _TEXT, "The model's name."),
]
_SOLVER = _column("solver", _TEXT, "`highs`, `cplex`, `scip` or `gurobi`.")
_SOLVE_ID = _column("solve_id", _TEXT, "Unique to this solve; joins results and packings.")
_SIZE = [
    _column("n_variables", _WHOLE, "Columns of the model, before presolve."),
    _column("n_constraints", _WHOLE, "Rows of the model, before presolve."),
    _column("n_nonzeros", _WHOLE, "Non-zero coefficients of the model, before presolve."),
]
_MESSAGE = _column("message", _TEXT, "Why there is no answer, or why the work stopped early.")
_INPUTS = [
    _column("input_hash", _TEXT, "Hash of all that the answer depends on; a row is stale when it changes."),
    _column("instance_hash", _TEXT, "Hash of the items, bins and rules, whatever file they came from."),
    _column("spec_hash", _TEXT, "Hash of the spec and its includes; for `auto`, of all built-in specs."),
]
_VERSION = _column("format_version", _WHOLE, f"The version of this layout: {FORMAT_VERSION}.")

RESULTS = pa.schema(
    [
        *_SUBJECT,
        _SOLVER,
        _column(
            "status", _TEXT, "`optimal`, `feasible`, `infeasible`, `no_solution`, `unsupported` or `error`."
        ),
        _column("objective", _REAL, "Cost of the verified packing."),
        _column("bound", _REAL, "Proven lower bound on the cost; for an `error`, the last one known."),
        _column("gap", _REAL, "(objective - bound) / objective."),
        _column("nodes", _WHOLE, "Branch-and-bound nodes, as the solver counts them."),
        _column("cpu_seconds", _REAL, "CPU time of all threads, building included."),
        _column("wall_seconds", _REAL, "Elapsed time, building included; imports and compilation are not."),
        _column("build_seconds", _REAL, "Elapsed time spent building the model."),
        _column("time_limit", _REAL, "The limit on `wall_seconds`."),
        _column("n_items", _WHOLE, "Items, counting quantities."),
        _column("n_levels", _WHOLE, "Levels of bins."),
        _column("n_classes", _WHOLE, "Classes that occur."),
        _column("class_percent", _WHOLE, "The class share in the instance's name; 0 without classes."),
        *_SIZE,
        _column("peak_memory_mb", _REAL, "The worker's highest resident memory during this solve, in MiB."),
        _column("solver_status", _TEXT, "The solver's own word for how it ended."),
        _MESSAGE,
        _column(
            "trace",
            _records(seconds=_REAL, objective=_REAL, bound=_REAL),
            "List of `seconds`, `objective` and `bound`, at each improvement.",
        ),
        _column("threads", _WHOLE, "Threads that the solve was allowed."),
        _column("seed", _WHOLE, "The solve's random seed."),
        _column("memory_limit_mb", _REAL, "The worker's memory cap, in MiB."),
        *_INPUTS,
        _column("package_version", _TEXT, "Version of ccmlbp-linopy."),
        _column("solver_version", _TEXT, "Version of the solver's Python package."),
        _column("linopy_version", _TEXT, "Version of linopy."),
        _column("cpu_model", _TEXT, "The processor that did the solve."),
        _column("run_id", _TEXT, "The Dagster run that stored the row."),
        _SOLVE_ID,
        _column("finished_at", pa.timestamp("us"), "When the row was stored, in UTC."),
        _VERSION,
        _column("setting", _TEXT, "The solver setting's name; the solver's own if it has no options."),
        _column("solver_options", _TEXT, "The setting's options, as a JSON object."),
        _column("variant", _TEXT, "The sister problem that the instance was read or generated as."),
        _column("problem", _TEXT, "Names the problem that a spec states; null for the instance's own."),
        _column("root_bound", _REAL, "The solver's bound after its cuts, before it branches."),
        _column("n_presolved_variables", _WHOLE, "Columns of the model, after presolve."),
        _column("n_presolved_constraints", _WHOLE, "Rows of the model, after presolve."),
        _column("log_path", _TEXT, "The solver's log, a gzip file, relative to the data folder."),
    ]
)

PACKINGS = pa.schema(
    [
        *_SUBJECT,
        _SOLVER,
        _SOLVE_ID,
        _column(
            "packing",
            _records(level=_WHOLE, name=_TEXT, copy=_WHOLE, parent=_TEXT, parent_copy=_WHOLE),
            "List of `level`, `name`, `copy`, `parent` and `parent_copy`, for each item and used bin.",
        ),
        _VERSION,
    ]
)

MODELS = pa.schema(
    [
        *_SUBJECT,
        *_SIZE,
        _column("lp_bound", _REAL, "Optimum of the linear relaxation, if HiGHS found it in time."),
        _MESSAGE,
        *_INPUTS,
        _VERSION,
    ]
)
