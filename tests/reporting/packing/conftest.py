import shutil
import subprocess

import pytest

from ccmlbp_linopy.reporting.packing.page import write_page
from ccmlbp_linopy.reporting.packing.plan import Plan
from tests.first_fit import packed


@pytest.fixture(scope="module")
def context(browser):
    return browser.new_context(has_touch=True)


@pytest.fixture
def show(context, tmp_path):
    """Open an order's page; it may log no error and ask for no other file."""
    page, path, events = context.new_page(), tmp_path / "packing.html", []
    page.on("pageerror", lambda error: events.append(error))
    page.on("console", lambda message: events.append(message.text))
    page.on("request", lambda request: events.append(request.url))

    def show(instance, result=None):
        result = result or packed(instance)
        write_page(Plan.of(instance, result), result, path)
        page.goto(path.as_uri())
        return page

    yield show
    page.close()
    assert events == [path.as_uri()]


@pytest.fixture
def sheets():
    """The function that prints a page, and gives the text of each sheet."""
    if not shutil.which("pdftotext"):
        pytest.skip("there is no pdftotext on PATH")

    def sheets(page):
        pdf = page.pdf(format="A4")
        paper = subprocess.run(["pdftotext", "-raw", "-", "-"], input=pdf, capture_output=True, check=True)
        return [" ".join(sheet.split()) for sheet in paper.stdout.decode().split("\f")[:-1]]

    return sheets
