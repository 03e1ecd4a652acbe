import re
import shutil

from playwright.sync_api import expect

from tests.benchmark.report.rows import AWKWARD_NAMES


def test_the_page_draws_offline_and_its_controls_work(full_report, tmp_path, browser):
    alone = tmp_path / "index.html"
    shutil.copy(full_report, alone)
    requests, complaints = [], []
    with browser.new_page(offline=True) as page:
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.goto(alone.as_uri())
        page.wait_for_selector("body.drawn", timeout=120_000)

        expect(page.locator(".chart svg")).to_have_count(len(list(full_report.parent.glob("figures/*.svg"))))
        expect(page.locator("h1")).to_have_text(AWKWARD_NAMES[0])
        expect(page.locator(".chart svg:visible")).to_have_count(2)
        expect(page.locator("table:visible")).to_have_count(2)
        expect(page.locator("#table-comparison")).to_contain_text("Time, by seed")
        page.get_by_role("link", name="Details").click()
        expect(page.locator("#table-findings")).to_be_visible()
        page.get_by_role("button", name="Unfold all").click()
        check_charts(page)
        check_run_table(page.locator("#table-runs"))
        expect(page.locator("#bold")).to_have_count(0)
        check_on_a_phone(page)
    assert requests == [alone.as_uri()]
    assert complaints == []


def check_on_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    expect(page.locator(".chart svg").last).to_have_attribute(
        "width", re.compile(r"^3\d\d$"), timeout=120_000
    )
    page.wait_for_selector("body.drawn", timeout=120_000)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    shrinkage = "charts => charts.map(svg => svg.getBoundingClientRect().width / svg.viewBox.baseVal.width)"
    assert min(page.locator(".chart svg").evaluate_all(shrinkage)) > 0.9


def check_charts(page):
    page.locator("#figure-mean_time .mark-rect path").nth(2).hover()
    expect(page.locator("#vg-tooltip-element")).to_contain_text(AWKWARD_NAMES[0])
    for name, n_faded in (("performance_profile", 5), ("figure_4", 8)):
        figure = page.locator(f"#figure-{name}")
        figure.locator(".role-legend-label text", has_text="NFMLBP").first.click(force=True)
        expect(figure.locator(".mark-line path[opacity='0.1']")).to_have_count(n_faded)


def check_run_table(table):
    status, first_row = table.locator("output"), table.locator("tbody tr").first.locator("td")
    expect(status).to_contain_text("20 of 151")
    table.get_by_role("button", name="Next").click()
    expect(status).to_contain_text("Rows 21")

    table.get_by_role("button", name="Cost").click()
    expect(first_row.nth(7)).to_have_text("100")
    table.get_by_role("button", name="Cost").click()
    expect(first_row.nth(7)).to_have_text("800")

    table.get_by_label("Model").select_option(AWKWARD_NAMES[1])
    expect(status).to_contain_text("of 30")
    table.get_by_role("searchbox").fill("<B id=")
    expect(status).to_contain_text("of 2")
    expect(first_row.nth(1)).to_have_text(AWKWARD_NAMES[0])
    expect(first_row.get_by_role("link")).to_have_attribute("href", "../../logs/x%20y/0-3.log.gz")
    table.get_by_role("searchbox").fill("no such thing")
    expect(status).to_have_text("No row matches")
