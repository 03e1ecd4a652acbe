"""Finding experiment files: the built-in ones and the user's. Imports no Dagster."""

import os
from pathlib import Path

from ccmlbp_linopy.experiments.experiment import Experiment, load_experiment
from ccmlbp_linopy.problem.errors import InputError

BUILT_IN = Path(__file__).parent / "experiments"
YAML_ENDINGS = (".yaml", ".yml")
_TAKE_WEEKS = ("paper", "paper_clone")


def experiment_files(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.glob("*")
        if path.suffix.lower() in YAML_ENDINGS and not path.name.startswith(".") and path.is_file()
    )


def open_experiment(path: Path) -> Experiment:
    """The paths in a built-in experiment are relative to the current folder, not to the package."""
    return load_experiment(path, Path.cwd() if path.parent == BUILT_IN else None)


def takes_weeks(experiment: Experiment) -> bool:
    return experiment.path.parent == BUILT_IN and experiment.name in _TAKE_WEEKS


def find_experiment(name: str) -> Experiment:
    """By its path, with or without the ending; else in ./experiments; else among the built-in ones."""
    for folder in (Path(), Path("experiments"), BUILT_IN):
        for ending in ("", *YAML_ENDINGS):
            if os.path.isfile(path := folder / f"{name}{ending}"):  # noqa: PTH113 - never raises
                return open_experiment(path)
    built_in = ", ".join(path.stem for path in experiment_files(BUILT_IN))
    raise InputError(f"{name}: there is no such experiment file; the built-in experiments are {built_in}")
