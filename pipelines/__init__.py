"""The Dagster pipeline. Installed as `ccmlbp_pipelines`, so its own imports are relative."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import dagster as dg

__all__ = ["build_definitions"]


def build_definitions(
    experiments: str | PathLike[str] = "experiments",
    data_dir: str | PathLike[str] = "data",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    reports_url: str | None = None,
) -> "dg.Definitions":
    """The assets, checks, jobs, schedules and sensors of an experiment file, or of a folder of them.

    They can be merged with other definitions, and take one resource key, `bench`. `reports_url` is where
    you serve the folder `reports` of `data_dir`. A path that does not exist raises `InputError`.
    """
    # Imported here, so that `ccmlbp run` refuses a mistake before Dagster is loaded.
    from ccmlbp_linopy.problem.errors import InputError

    from .catalogue import experiment_files
    from .definitions import definitions_of_files
    from .resources import Bench

    path, folder = Path(experiments).expanduser().absolute(), Path(data_dir).expanduser().absolute()
    if not path.exists():
        raise InputError(f"{path}: there is no such experiment file or folder")
    bench = Bench.with_defaults(
        data_dir=str(folder), workers=workers, scheduler=scheduler, reports_url=reports_url
    )
    return definitions_of_files(experiment_files(path) if path.is_dir() else [path], bench)
