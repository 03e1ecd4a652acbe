"""`ccmlbp ui` with the real web server, daemon and browser."""

import subprocess
import urllib.request
from contextlib import suppress

import psutil
import pytest
from ccmlbp_pipelines.report_server import serving_reports

from tests.experiments import (
    count_stored,
    free_ports,
    run_ccmlbp,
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
    """Of a UI that shows `mine`, and `nightly`, which has a schedule and an old report."""
    (tmp_path / "a.inst").write_text(INSTANCE)
    write_experiment(
        tmp_path / "experiments", instances=[{"files": "../*.inst"}], models=["standard", "flow"]
    )
    write_experiment(tmp_path / "experiments", "nightly", schedule="* * * * *")
    (tmp_path / "data/reports/nightly").mkdir(parents=True)
    (tmp_path / "data/reports/nightly/index.html").write_text("old")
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


def test_a_click_a_schedule_and_a_new_file_each_refresh_a_report(tmp_path, port, page):
    data = tmp_path / "data"
    page.goto(f"http://127.0.0.1:{port}/locations/ccmlbp/jobs/run_mine")
    page.get_by_role("button", name="Materialize all").click()
    page.get_by_role("dialog").get_by_text("All", exact=True).click()
    with page.expect_response(lambda response: "LaunchPartitionBackfill" in response.url):
        page.get_by_role("button", name="Launch").click()
    page.goto("about:blank")  # it polls
    wait_for((data / "reports/mine/index.html").exists, pause=0.5)
    (tmp_path / "b.inst").write_text(INSTANCE)

    page.goto(f"http://127.0.0.1:{port}/assets/mine/report")
    with page.expect_popup() as popup:
        page.locator(f'a[href^="http://127.0.0.1:{port + 1}/"]').first.click()
    popup.value.wait_for_load_state()
    assert popup.value.title().startswith("mine")
    page.context.close()

    report = data / "reports/nightly/index.html"
    wait_for(lambda: report.stat().st_size > 1000 and count_stored(data) == 8, seconds=420, pause=1)
    assert stored(data).groupby("experiment").run_id.nunique().to_dict() == {"mine": 2, "nightly": 1}

    (tmp_path / "experiments/nightly.yaml").unlink()
    write_experiment(tmp_path / "experiments", "later")
    jobs = "graphql?query={repositoriesOrError{...on%20RepositoryConnection{nodes{jobs{name}}}}}"
    wait_for(lambda: "run_later" in fetch(port, jobs), pause=1)

    code, _, err = run_ccmlbp("ui", "--port", free_ports(), cwd=tmp_path)
    assert code == 2 and "already serving this folder" in err


def test_the_report_server_gives_out_reports_only(tmp_path):
    (tmp_path / "reports").mkdir()
    (tmp_path / "reports/index.html").write_text("report")
    (tmp_path / "other").write_text("other")
    url = f"http://127.0.0.1:{(port := free_ports())}"
    with serving_reports(tmp_path / "reports", port):
        assert urllib.request.urlopen(url).read() == b"report"
        with pytest.raises(OSError, match="404"):
            urllib.request.urlopen(f"{url}/../other")
        with pytest.raises(OSError, match="403"):
            urllib.request.urlopen(urllib.request.Request(url, headers={"Host": "other.invalid"}))
