"""A real scheduler and two worker processes on loopback."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from ccmlbp_linopy import InputError
from ccmlbp_linopy.benchmark import checks
from ccmlbp_linopy.workers.pools import open_pool
from tests.runners import HARD, count_stored, is_gone, make_runner, stored, wait_for, workers_of

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        workers = [psutil.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            local.wait_for_workers(2, timeout=120)
            yield local, workers
        finally:
            for worker in workers:
                with suppress(psutil.Error):
                    worker.kill()
                worker.wait()


def test_workers_need_no_files_one_may_be_killed_and_closing_stops_the_other(tmp_path, cluster):
    local, workers = cluster
    (tmp_path / "own.yaml").write_text("include: [standard]")
    (tmp_path / "mine.py").write_text("from helper import pack")
    (tmp_path / "helper.py").write_text("def pack(instance, time_limit, seed): raise KeyError('on Dask')")
    models = ["own.yaml", {"python": "mine.py:pack"}]
    instances = [{"generate": {"items": 6, "levels": 2, "per_group": 24}}]
    with ThreadPoolExecutor(1) as thread, open_pool(scheduler=local.scheduler_address) as pool:
        runner = make_runner(tmp_path, pool, instances=instances, models=models)
        for name in ("own.yaml", "mine.py", "helper.py"):
            (tmp_path / name).unlink()
        solving = thread.submit(runner.solve, ["own"])
        (orphan,) = wait_for(lambda: count_stored(tmp_path / "data") and workers_of(workers[0]))
        workers[0].kill()
        assert count_stored(tmp_path / "data") < 24
        runs = solving.result(timeout=300)

        [[(_, outcome)]] = pool.run([job for job in runner.experiment.solves if job.model.code][:1])
        assert outcome.result.message.endswith("helper.py, line 1: KeyError: 'on Dask'")
        list(pool.run(runner.experiment.solves[:1]))  # an error ends its process, and this starts another

        (survivor,) = workers_of(workers[1])
        idle_cpu = survivor.cpu_times().user
        (endless,) = make_runner(
            tmp_path, pool, name="hard", instances=[HARD], time_limit=9000
        ).experiment.solves
        future = pool._submit(endless)
        wait_for(lambda: survivor.cpu_times().user > idle_cpu + 0.2)
        assert not future.done()
    wait_for(lambda: is_gone(survivor), seconds=60)
    rows = stored(tmp_path / "data")
    assert len(rows) == rows.instance.nunique() == 24 and set(rows.status) == {"optimal"}
    assert checks.unverified_packings(runner.store, runs, runner.experiment.cases) == []
    wait_for(lambda: is_gone(orphan))


def test_a_bad_address_is_refused():
    with pytest.raises(InputError, match="--scheduler nonsense://: no Dask scheduler"):
        open_pool(scheduler="nonsense://")
