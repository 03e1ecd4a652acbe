"""One offline HTML page that draws a packing. The browser draws from the patterns, a screenful at a time."""

from datetime import date
from functools import cache
from pathlib import Path

from jinja2 import Environment

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.reporting.packing import words
from ccmlbp_linopy.reporting.packing.drawing_data import drawing_data, legend_of
from ccmlbp_linopy.reporting.packing.plan import Plan
from ccmlbp_linopy.reporting.templating import page_environment

_MOST_LISTED = 500


def write_page(
    plan: Plan, result: Result, path: Path, title: str | None = None, durable: bool = True
) -> None:
    legend = legend_of(plan.instance)
    write_html(
        "packing.html",
        path,
        durable=durable,
        title=title or plan.instance.name,
        plan=plan,
        instance=plan.instance,
        result=result,
        price=words.money(plan.instance),
        legend=legend,
        data=drawing_data(plan, legend),
    )


def write_html(template: str, path: Path, *, durable: bool = True, **values: object) -> None:
    page = _environment().get_template(template).render(today=date.today().isoformat(), **values)
    with atomic_write(path, durable=durable) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


@cache
def _environment() -> Environment:
    environment = page_environment("ccmlbp_linopy.reporting", trim=False)
    environment.auto_reload = False
    environment.globals |= {"words": words, "counted": counted, "most_listed": _MOST_LISTED}
    return environment
