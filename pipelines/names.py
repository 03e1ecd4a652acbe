"""What an experiment's definitions are called in Dagster."""

import re

from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.files.hashing import content_hash


def identifier(name: str) -> str:
    """Dagster takes only ASCII letters, digits and `_`; a hash keeps other names apart."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return name if plain == name else f"{plain}_{content_hash(name)[:4]}"


def job_name(experiment: Experiment) -> str:
    return f"run_{identifier(experiment.name)}"
