import json
from datetime import datetime

import pandas as pd
import pytest

from ccmlbp_linopy.benchmark.checks import NO_WORSE, Fault
from ccmlbp_linopy.benchmark.report.page import write_report
from ccmlbp_linopy.benchmark.statistics.catalogues import WhatIf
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
            tags=json.dumps({"family": AWKWARD_NAMES[number % 3]}),
            base_model="swept" if rank > 2 else model,
            parameters=json.dumps({"alpha": rank} if rank > 2 else {}),
            order_name=instances[number // 2],
            catalogue=AWKWARD_NAMES[number % 2],
            solve_id=f"{number} {rank} {seed}",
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
    what_if = WhatIf(
        dict.fromkeys(instances[:8], AWKWARD_NAMES[:2]), bins_used={"0 0 0": {(1, AWKWARD_NAMES[0]): 2}}
    )
    history = pd.DataFrame(
        {"run_id": str(day), "finished_at": datetime(2026, 1, day), "model": model, "setting": "highs"}
        | {"seeds": day, "solves": 15 * day, "solved_in_run": 15, "proven": 10 * day - rank}
        | {"mean_gap": 0.1 * rank, "sgm_seconds": rank + 1 / day, "changed": model if day == 3 else None}
        for day in range(1, 5)
        for rank, model in enumerate(models)
    )
    further = {"what_if": what_if, "history": history, "omissions": AWKWARD_NAMES}
    return write_report(folder, AWKWARD_NAMES[0], results(*rows), baselines, sizes, faults, **further)
