"""One experiment's share of the data folder."""

import gzip
import json
import re
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa

from ccmlbp_linopy.files.atomic import atomic_write, check_writable
from ccmlbp_linopy.files.hashing import content_hash
from ccmlbp_linopy.formats.stored.parquet import write_instance, write_table
from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.generator import class_percent_of
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.storage import schema
from ccmlbp_linopy.storage.growing_table import GrowingTable
from ccmlbp_linopy.storage.locks import lock_path, locked
from ccmlbp_linopy.storage.packings import StoredPacking, packing_columns, read_packings
from ccmlbp_linopy.storage.upgrade import upgrade
from ccmlbp_linopy.workers.jobs import Case, Job, Model, Outcome


def utc_now() -> datetime:
    # Without a zone, because DuckDB needs another package to hand zoned times to Python.
    return datetime.now(UTC).replace(tzinfo=None)


class Store:
    def __init__(self, data_dir: Path, experiment: str) -> None:
        self.data_dir, self.experiment = data_dir, experiment
        self.results = self._table("results", schema.RESULTS)
        self.packings = self._table("packings", schema.PACKINGS)
        self.models = self._table("models", schema.MODELS)
        self.history = self._table("history", schema.HISTORY)
        self.specs = self._table("specs", schema.SPECS)

    def folder(self, kind: str) -> Path:
        return self.data_dir / kind / self.experiment

    def exclusive(self, on_wait: Callable[[], object]) -> AbstractContextManager[None]:
        """Keep other runs of this experiment waiting."""
        return locked(self._lock("runs"), on_wait)

    def prepare(self, say: Callable[[str], object] = lambda _: None) -> None:
        """Upgrade an older folder, refuse one that cannot be written, and give every query a file to read."""
        upgrade(self.data_dir, say)
        for table in (self.results, self.packings, self.models):
            table.append()
        for kind in ("results", "packings", "models", "summaries", "reports"):
            check_writable(self.folder(kind) / "probe")

    def has_results(self) -> bool:
        """Whether a run has got as far as to solve. Earlier releases kept no specs."""
        return self.folder("specs").exists() or bool(self.results.values("solve_id"))

    def instance_path(self, case: Case) -> Path:
        readable = re.sub(r"[^A-Za-z0-9_-]", "_", case.name)[:80].lstrip("_")
        if readable != case.name:
            readable += content_hash(case.name)[:8]
        return self.folder("instances") / f"{readable}-{case.content_hash}.parquet"

    def add_instances(self, cases: Iterable[Case]) -> None:
        """Earlier versions of an instance stay, for the rows that refer to them."""
        with locked(self._lock("instances")):
            for case in cases:
                if not (path := self.instance_path(case)).exists():
                    write_instance(case.instance, path)

    def add_specs(self, models: Iterable[Model], run_id: str) -> None:
        """Keep the text of each version of each spec or function, so that an old row can be explained."""
        known = {
            (row["model"], row["spec_hash"]) for row in self.specs.read().drop_columns("text").to_pylist()
        }
        stamp = {"experiment": self.experiment, "run_id": run_id, "stored_at": utc_now()}
        self.specs.append(
            *(
                stamp | {"model": model.name, "spec_hash": model.content_hash, "text": text}
                for model in models
                if (text := model.code.text if model.code else model.text)
                and (model.name, model.content_hash) not in known
            )
        )

    def update_tags(self, cases: Iterable[Case]) -> None:
        """A tag changes no answer, so the stored rows take the new tags instead of going stale."""
        self.results.update("tags", {case.name: case.tags_as_json for case in cases}, by="instance")

    def add_solves(self, finished: Sequence[tuple[Job, Outcome]], run_id: str) -> list[str]:
        """Returns their `solve_id`s. Logs and packings go first, so that no result is ever without them."""
        rows = [self._result_row(job, outcome, run_id) for job, outcome in finished]
        packings = [
            row | packing_columns(outcome.result)
            for row, (_, outcome) in zip(rows, finished, strict=True)
            if outcome.result.packing is not None
        ]
        self.packings.append(*packings)
        self.results.append(*rows)
        return [str(row["solve_id"]) for row in rows]

    def read_packings(self, solve_ids: Collection[str]) -> Iterator[StoredPacking]:
        return read_packings(self.packings, solve_ids)

    def add_relaxations(self, finished: Sequence[tuple[Job, Outcome]]) -> None:
        self.models.append(
            *(
                self._row(job, outcome.result) | {"lp_bound": _real(outcome.result.bound)}
                for job, outcome in finished
            )
        )

    def replace_tables(self, kind: str, tables: Mapping[str, pd.DataFrame]) -> None:
        """Make these the only tables in the folder of something derived, such as the summaries."""
        with locked(self._lock(kind)):
            for name, frame in tables.items():
                write_table(schema.from_frame(frame), self.folder(kind) / f"{name}.parquet")
            for path in self.folder(kind).glob("*.parquet"):
                if path.stem not in tables:
                    path.unlink()

    def _table(self, kind: str, columns: pa.Schema) -> GrowingTable:
        return GrowingTable(self.folder(kind), columns, self._lock(kind))

    def _lock(self, kind: str) -> Path:
        return lock_path(self.data_dir, kind, self.experiment)

    def _add_log(self, text: str | None, solve_id: str) -> str | None:
        if not text:
            return None
        # In subfolders, because an experiment may have a million solves.
        path = self.folder("logs") / solve_id[:2] / f"{solve_id}.log.gz"
        with atomic_write(path) as scratch:
            scratch.write_bytes(gzip.compress(text.encode(errors="replace"), mtime=0))
        return path.relative_to(self.data_dir).as_posix()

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
            "base_model": job.model.base_name or job.model.name,
            "parameters": json.dumps(dict(job.model.parameters)),
        }

    def _result_row(self, job: Job, outcome: Outcome, run_id: str) -> dict[str, object]:
        instance, result, solve_id = job.case.instance, outcome.result, uuid.uuid4().hex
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
            "solve_id": solve_id,
            "finished_at": utc_now(),
            "setting": job.setting,
            "solver_options": json.dumps(dict(job.options)),
            "variant": job.case.variant,
            "problem": result.problem or job.problem,
            "root_bound": _real(result.root_bound),
            "n_presolved_variables": result.n_presolved_variables,
            "n_presolved_constraints": result.n_presolved_constraints,
            "log_path": self._add_log(result.solver_log, solve_id),
            "tags": job.case.tags_as_json,
            "order_name": job.case.order_name or job.case.name,
            "catalogue": job.case.catalogue,
            "pack_what_fits": job.pack_what_fits,
            "start_hash": None if job.start is None else content_hash(job.start),
            "keep_hash": None if job.keep is None else content_hash(job.keep),
            **_packing_figures(instance, result),
        }


def _packing_figures(instance: Instance, result: Result) -> dict[str, object]:
    if result.packing is None:
        return {"left": []}
    sizes = {item.name: item.size for item in instance.items} if result.left else {}
    return {
        "n_bins": sum(placement.level > 0 for placement in result.packing),
        "n_left": sum(line.quantity for line in result.left),
        "left_size": float(sum(sizes[line.name] * line.quantity for line in result.left)),
        "left": [line._asdict() for line in result.left],
    }


def _real(amount: Amount | float | None) -> float | None:
    return None if amount is None else float(amount)
