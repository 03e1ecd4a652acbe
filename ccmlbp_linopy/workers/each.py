"""Many orders, each packed alone and with its own time limit, on this machine's cores."""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

from ccmlbp_linopy.formats.packing_list import PackingList, packing_sheet
from ccmlbp_linopy.methods.earlier.sources import packing_lists_by_order
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.solvers.settings import Settings
from ccmlbp_linopy.solving import AUTO, check_settings, load_method
from ccmlbp_linopy.solving import Model as ModelName
from ccmlbp_linopy.workers.jobs import Case, Job, Model, Rows, Versions
from ccmlbp_linopy.workers.pools import open_pool

Orders = Mapping[str, Instance | InputError]
EarlierPlans = str | PathLike[str] | Mapping[str, Any] | None

STOPPED = Result(status=Status.NO_SOLUTION, message="stopped by Ctrl-C")


def solve_each(
    orders: Orders,
    *,
    model: ModelName = AUTO,
    solver: str = "highs",
    time_limit: float = 60.0,
    threads: int = 1,
    seed: int = 0,
    options: Settings | None = None,
    pack_what_fits: bool = False,
    start: EarlierPlans = None,
    keep: EarlierPlans = None,
    workers: int | None = None,
) -> dict[str, Result]:
    """Solve the orders that `read_instance(each=...)` gives. One that fails or crashes does so alone.

    An order that could not be read gets the status `error`. `start` and `keep` are the path of a day's
    packing list, or a dictionary by order of what `solve` takes. Ctrl-C returns the orders that are done.
    """
    batch = Batch(
        model=model,
        solver=solver,
        time_limit=time_limit,
        threads=threads,
        seed=seed,
        options=options,
        pack_what_fits=pack_what_fits,
        workers=workers,
    )
    if not isinstance(orders, Mapping):
        raise InputError("the orders must be a dictionary by name, as read_instance(each=...) gives it")
    answers: dict[str, Result | InputError] = dict.fromkeys(orders, STOPPED)
    coming = batch.answers(orders, start, keep)
    try:
        for name, answer in coming:
            answers[name] = answer
    except KeyboardInterrupt:
        coming.close()
    return {
        name: answer if isinstance(answer, Result) else Result(status=Status.ERROR, message=str(answer))
        for name, answer in answers.items()
    }


@dataclass(frozen=True, kw_only=True)
class Batch:
    """The settings that all the orders share."""

    model: ModelName
    solver: str
    time_limit: float
    threads: int
    seed: int
    options: Settings | None
    pack_what_fits: bool
    workers: int | None

    def __post_init__(self) -> None:
        check_settings(self.model, self.solver, self.time_limit, self.threads, self.seed, self.options)
        if callable(self.model):
            raise InputError("a function cannot be sent to the workers; call `solve` for each order")
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers > 0):
            raise InputError(f"workers must be a whole number from 1, not {self.workers!r}")

    def answers(
        self, orders: Orders, start: EarlierPlans, keep: EarlierPlans
    ) -> Generator[tuple[str, Result | InputError], None, None]:
        """As they come. Closing the generator ends the workers."""
        model = self._model()
        starts, keeps = (
            packing_lists_by_order(start, orders, "start"),
            packing_lists_by_order(keep, orders, "keep"),
        )
        jobs: dict[str, Job] = {}
        for name, order in orders.items():
            parts = order, starts.get(name), keeps.get(name)
            if fault := next((part for part in parts if isinstance(part, InputError)), None):
                yield name, fault
            else:
                assert isinstance(order, Instance)
                jobs[name] = self._job(order, model, _rows(starts.get(name)), _rows(keeps.get(name)))
        yield from self._run(jobs)

    def _run(self, jobs: dict[str, Job]) -> Iterator[tuple[str, Result]]:
        if not jobs:
            return
        if self.model == AUTO:
            # Here, so that a first use compiles once and not in every worker, and the user is told.
            load_method(
                AUTO, max((job.case.instance for job in jobs.values()), key=lambda one: one.has_shapes)
            )
        names = {id(job): name for name, job in jobs.items()}
        with open_pool(self.workers, threads=self.threads) as pool:
            for finished in pool.run(jobs.values()):
                yield from ((names[id(job)], outcome.result) for job, outcome in finished)

    def _model(self) -> Model:
        """Nothing is stored, so neither it nor a case needs a hash."""
        if self.model == AUTO:
            return Model(AUTO, "", None)
        from ccmlbp_linopy.modelling.language.loading import check_runnable, load_spec

        spec = load_spec(self.model)
        check_runnable(spec)
        return Model(spec.name, "", spec.to_yaml())

    def _job(self, instance: Instance, model: Model, start: Rows | None, keep: Rows | None) -> Job:
        return Job(
            case=Case(instance, ""),
            model=model,
            solver=self.solver,
            versions=Versions.installed(self.solver),
            time_limit=self.time_limit,
            threads=self.threads,
            seed=self.seed,
            options=tuple((self.options or {}).items()),
            start=start,
            keep=keep,
            pack_what_fits=self.pack_what_fits,
        )


def _rows(listed: PackingList | InputError | None) -> Rows | None:
    if not isinstance(listed, PackingList):
        return None
    header, rows = packing_sheet(*listed)
    return tuple(dict(zip(header, row, strict=True)) for row in rows)
