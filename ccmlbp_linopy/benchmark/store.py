"""One experiment's share of the data folder."""

import re
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa

from ccmlbp_linopy.benchmark import schema
from ccmlbp_linopy.benchmark.growing_table import GrowingTable
from ccmlbp_linopy.benchmark.jobs import Case, Job, Outcome, content_hash
from ccmlbp_linopy.benchmark.locks import locked
from ccmlbp_linopy.formats.atomic import check_writable
from ccmlbp_linopy.formats.parquet import FORMAT_VERSION, write_instance, write_table
from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.generator import class_percent_of
from ccmlbp_linopy.problem.result import Result


def utc_now() -> datetime:
    # Without a zone, because DuckDB needs another package to hand zoned times to Python.
    return datetime.now(UTC).replace(tzinfo=None)


class Store:
    def __init__(self, data_dir: Path, experiment: str) -> None:
        self.data_dir, self.experiment = data_dir, experiment
        self.results = self._table("results", schema.RESULTS)
        self.packings = self._table("packings", schema.PACKINGS)
        self.models = self._table("models", schema.MODELS)

    def folder(self, kind: str) -> Path:
        return self.data_dir / kind / self.experiment

    def exclusive(self, on_wait: Callable[[], object]) -> AbstractContextManager[None]:
        """Keep other runs of this experiment waiting."""
        return locked(self.data_dir / ".locks" / "runs" / self.experiment, on_wait)

    def prepare(self) -> None:
        """Refuse a folder that cannot be written, and give every query a file to read."""
        for table in (self.results, self.packings, self.models):
            table.append()
        for kind in ("results", "packings", "models", "summaries", "reports"):
            check_writable(self.folder(kind) / "probe")

    def add_instances(self, cases: Iterable[Case]) -> None:
        """Earlier versions of an instance stay, for the rows that refer to them."""
        for case in cases:
            readable = re.sub(r"[^A-Za-z0-9_-]", "_", case.name)[:80].lstrip("_")
            if readable != case.name:
                readable += content_hash(case.name)[:8]
            path = self.folder("instances") / f"{readable}-{case.content_hash}.parquet"
            if not path.exists():
                write_instance(case.instance, path)

    def add_solves(self, finished: Sequence[tuple[Job, Outcome]], run_id: str) -> None:
        """Packings go first, so that no result is ever without its packing."""
        rows = [self._result_row(job, outcome, run_id) for job, outcome in finished]
        packings = [
            row | {"packing": [placement._asdict() for placement in outcome.result.packing]}
            for row, (_, outcome) in zip(rows, finished, strict=True)
            if outcome.result.packing is not None
        ]
        self.packings.append(*packings)
        self.results.append(*rows)

    def add_relaxations(self, finished: Sequence[tuple[Job, Outcome]]) -> None:
        self.models.append(
            *(
                self._row(job, outcome.result) | {"lp_bound": _real(outcome.result.bound)}
                for job, outcome in finished
            )
        )

    def replace_tables(self, kind: str, tables: Mapping[str, pd.DataFrame]) -> None:
        """Make these the only tables in the folder of something derived, such as the summaries."""
        for name, frame in tables.items():
            table = pa.Table.from_pandas(frame, preserve_index=False)
            versions = pa.repeat(FORMAT_VERSION, len(frame))
            write_table(
                table.append_column("format_version", versions), self.folder(kind) / f"{name}.parquet"
            )
        for path in self.folder(kind).glob("*.parquet"):
            if path.stem not in tables:
                path.unlink()

    def _table(self, kind: str, columns: pa.Schema) -> GrowingTable:
        return GrowingTable(self.folder(kind), columns, self.data_dir / ".locks" / kind / self.experiment)

    def _row(self, job: Job, result: Result) -> dict[str, object]:
        return {
            "experiment": self.experiment,
            "instance": job.case.name,
            "model": job.model.name,
            "n_variables": result.n_variables,
            "n_constraints": result.n_constraints,
            "n_nonzeros": result.n_nonzeros,
            "message": result.message,
            "input_hash": job.input_hash,
            "instance_hash": job.case.content_hash,
            "spec_hash": job.model.content_hash,
        }

    def _result_row(self, job: Job, outcome: Outcome, run_id: str) -> dict[str, object]:
        instance, result = job.case.instance, outcome.result
        return self._row(job, result) | {
            "solver": job.solver,
            "status": result.status.value,
            "objective": _real(result.objective),
            "bound": _real(result.bound),
            "gap": result.gap,
            "nodes": result.nodes,
            "cpu_seconds": result.cpu_seconds,
            "wall_seconds": result.wall_seconds,
            "build_seconds": result.build_seconds,
            "time_limit": job.time_limit,
            "n_items": instance.n_items,
            "n_levels": instance.n_levels,
            "n_classes": instance.n_classes,
            "class_percent": class_percent_of(instance),
            "peak_memory_mb": result.peak_memory_mb,
            "solver_status": result.solver_status,
            "trace": [{key: _real(value) for key, value in asdict(step).items()} for step in result.trace],
            "threads": job.threads,
            "seed": job.seed,
            "memory_limit_mb": outcome.memory_limit_mb,
            "package_version": job.versions.package,
            "solver_version": job.versions.solver,
            "linopy_version": job.versions.linopy,
            "cpu_model": outcome.cpu_model,
            "run_id": run_id,
            "solve_id": uuid.uuid4().hex,
            "finished_at": utc_now(),
        }


def _real(amount: Amount | float | None) -> float | None:
    return None if amount is None else float(amount)
