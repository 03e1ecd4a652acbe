"""The command line's choices, as `ccmlbp run` and `ccmlbp ui` hand them over."""

import json
from dataclasses import asdict, dataclass
from typing import Self

# Dagster starts the code location itself, so the options reach it through the environment.
ENVIRONMENT_KEY = "CCMLBP_OPTIONS"


@dataclass(frozen=True)
class Options:
    data_dir: str = "data"
    workers: int | None = None
    scheduler: str | None = None
    experiment: str = ""
    add_seed: bool = False
    experiments: str = "experiments"
    port: int | None = None

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @property
    def reports_port(self) -> int | None:
        return self.port and self.port + 1
