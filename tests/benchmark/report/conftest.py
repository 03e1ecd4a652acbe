import pandas as pd
import pytest

from ccmlbp_linopy.benchmark.checks import NO_WORSE, Fault
from ccmlbp_linopy.benchmark.report.page import write_report
from tests.benchmark.report.rows import AWKWARD_NAMES, published, results, run


@pytest.fixture(scope="session")
def full_report(tmp_path_factory):
    """A report with every section, in which every name that a user controls is awkward."""
    instances = [*AWKWARD_NAMES, *(f"order {number}" for number in range(10))]
    models = ["standard", "flow", *AWKWARD_NAMES[:3]]
    rows = [
        run(
            instance,
            model,
            "optimal" if number > 2 * rank else "feasible",
            objective=100 + 50 * number,
            seconds=0.1 * (rank + 1) * (number + 1) + seed,
            n_items=5 + number % 3,
            n_classes=number % 2,
            class_percent=50 * (number % 2),
            cpu_model=AWKWARD_NAMES[0],
            message=AWKWARD_NAMES[rank],
            seed=seed,
            root_bound=90,
            log_path=f"logs/x y/{number}-{rank}.log.gz" if rank else None,
        )
        for number, instance in enumerate(instances)
        for rank, model in enumerate(models)
        for seed in (0, 1)
    ]
    baselines = published(run(instances[0], status="feasible", objective=120, bound=80, n_items=5))
    sizes = pd.DataFrame(
        [{"instance": row["instance"], "model": row["model"], "lp_bound": 90} for row in rows]
    )
    faults = [Fault(NO_WORSE, name, "flow", "highs") for name in AWKWARD_NAMES]
    folder = tmp_path_factory.mktemp("report")
    return write_report(folder, AWKWARD_NAMES[0], results(*rows), baselines, sizes, faults)
