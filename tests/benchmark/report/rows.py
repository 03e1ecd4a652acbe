"""Result rows for the tests of the statistics and the report."""

import pandas as pd
import pyarrow as pa

from ccmlbp_linopy.storage.schema import RESULTS

NOTHING = pd.DataFrame()
AWKWARD_NAMES = [
    "</script><b id=bold>x</b><!--",
    "=1+1 \"a\" 'b' {{7*7}}",
    r"[x] a|b \end{tabular} 5% $_&#^~",
    "constructor",
    "two\nlines\x07 é",
]


def run(instance="a", model="standard", status="optimal", objective=100, seconds=1.0, **changes):
    packed = status in ("optimal", "feasible")
    return {
        **{"instance": instance, "model": model, "solver": "highs", "status": status},
        "objective": objective if packed else None,
        "bound": objective if status == "optimal" else None,
        **{"nodes": 3, "cpu_seconds": seconds, "wall_seconds": seconds, "time_limit": 10.0},
        **{"n_items": 10, "n_levels": 2, "n_classes": 0, "class_percent": 0},
        **{"threads": 1, "seed": 0, "cpu_model": "Test CPU", "trace": []},
        **changes,
    }


def results(*rows):
    """As they come back from the result store."""
    return pa.Table.from_pylist(list(rows), RESULTS).to_pandas()


def published(*rows):
    """As `read_sum` gives them."""
    frame = pd.DataFrame(list(rows)).assign(solver="cplex", time_limit=900.0, cpu_model="Old CPU")
    frame["has_classes"] = frame["n_classes"] > 0
    return frame.drop(columns=["wall_seconds", "n_classes", "threads", "seed", "trace"])
