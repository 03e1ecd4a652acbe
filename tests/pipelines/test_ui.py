"""`ccmlbp ui` with the real web server, daemon and browser."""

import gzip
import subprocess
import urllib.request
from contextlib import suppress
from urllib.parse import quote

import psutil
import pytest
from ccmlbp_pipelines.options import Options
from ccmlbp_pipelines.report_server import serving_reports
from ccmlbp_pipelines.ui import serve

from ccmlbp_linopy import InputError
from tests.runners import (
    blocks,
    free_ports,
    start_ccmlbp,
    stored,
    wait_for,
    write_experiment,
)

INSTANCE = "1  1 1  3  5  5  7"


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
        context.set_default_timeout(180_000)
        yield context.new_page()


@pytest.fixture
def port(tmp_path):
    """Of a UI that shows the experiment `mine`."""
    (tmp_path / "a.inst").write_text(INSTANCE)
    (tmp_path / "mine.py").write_text("def pack(instance, time_limit, seed, share): return None")
    models = ["standard", {"python": "../mine.py:pack", "parameters": {"share": 0.5}}]
    write_experiment(tmp_path / "experiments", instances=[{"files": "../*.inst"}], models=models)
    port = free_ports()
    with (tmp_path / "ui.log").open("w") as log:
        ui = start_ccmlbp(
            "ui", "--port", port, "--workers", 1, cwd=tmp_path, stdout=log, stderr=subprocess.STDOUT
        )
    try:
        wait_for(lambda: ui.poll() is not None or fetch(port, "server_info"), pause=0.5)
        assert ui.poll() is None, (tmp_path / "ui.log").read_text()
        sockets = [one for process in [ui, *ui.children()] for one in process.net_connections()]
        assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}
        yield port
    finally:
        with suppress(psutil.NoSuchProcess):
            family = [ui, *ui.children(recursive=True)]
            ui.terminate()
            for process in psutil.wait_procs(family, timeout=20)[1]:
                process.kill()


def fetch(port, path):
    with suppress(OSError), urllib.request.urlopen(f"http://127.0.0.1:{port}/{path}") as response:
        return response.read().decode()
    return ""


def test_a_launch_with_a_time_limit_gives_a_report_and_a_typo_is_told(tmp_path, port, page):
    page.goto(f"http://127.0.0.1:{port}/locations/ccmlbp/jobs/run_mine")
    page.get_by_role("button", name="Materialize all").click()
    page.get_by_role("dialog").get_by_text("All", exact=True).click()
    page.get_by_role("dialog").get_by_text("Config", exact=True).click()
    page.get_by_role("button", name="Add config").click()
    page.locator(".CodeMirror").last.click()
    page.keyboard.insert_text(blocks("running-experiments", "yaml")[-1].strip())
    page.get_by_role("button", name="Save config").click()
    with page.expect_response(lambda response: "LaunchPartitionBackfill" in response.url):
        page.get_by_role("button", name="Launch").click()
    page.context.close()  # it polls

    def ask(query):
        return fetch(port, f"graphql?query={quote(query)}")

    links = "metadataEntries{...on UrlMetadataEntry{url}}"
    report = f'{{assetNodes(assetKeys:{{path:["mine","report"]}}){{assetMaterializations{{{links}}}}}}}'
    wait_for((tmp_path / "data/reports/mine/index.html").exists, pause=0.5)
    wait_for(lambda: f"http://127.0.0.1:{port + 1}/mine/index.html" in ask(report), seconds=60, pause=0.5)
    assert "<title>mine" in fetch(port + 1, "mine/index.html")
    assert stored(tmp_path / "data")[["model", "time_limit", "status"]].values.tolist() == [
        ["standard", 30, "optimal"],
        ["pack share=0.5", 30, "no_solution"],
    ]
    assert len(stored(tmp_path / "data", "history")) == 2

    (tmp_path / "experiments/later.yaml").write_text("modls: flow")
    jobs = "{repositoriesOrError{...on RepositoryConnection{nodes{jobs{description}}}}}"
    wait_for(lambda: "later.yaml, line 1: unknown key 'modls'" in ask(jobs), pause=1)
    assert "later.yaml, line 1: unknown key 'modls'" in (tmp_path / "ui.log").read_text()

    with pytest.raises(InputError, match="already serving this folder"):
        serve(Options(data_dir=str(tmp_path / "data"), port=free_ports()))


def test_the_report_server_gives_out_reports_and_logs_only(tmp_path):
    (tmp_path / "reports").mkdir()
    (tmp_path / "reports/index.html").write_text("report")
    (tmp_path / "logs").mkdir()
    for name in ("logs/a.log.gz", "other.log.gz"):
        (tmp_path / name).write_bytes(gzip.compress(b"log"))
    url = f"http://127.0.0.1:{(port := free_ports())}"
    with serving_reports(tmp_path / "reports", port):
        assert urllib.request.urlopen(url).read() == b"report"
        log = urllib.request.urlopen(f"{url}/logs/a.log.gz")
        assert (log.headers["Content-Encoding"], gzip.decompress(log.read())) == ("gzip", b"log")
        for path in ("../other.log.gz", "logs/../other.log.gz"):
            with pytest.raises(OSError, match="404"):
                urllib.request.urlopen(f"{url}/{path}")
        with pytest.raises(OSError, match="403"):
            urllib.request.urlopen(urllib.request.Request(url, headers={"Host": "other.invalid"}))
