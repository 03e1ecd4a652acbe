"""Record types for the kernels' arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def record(*whole: str, floats: Sequence[str] = (), **others: Any) -> np.dtype[Any]:
    fields = [(name, np.int64) for name in whole], [(name, np.float64) for name in floats]
    return np.dtype([*fields[0], *fields[1], *others.items()])
