"""Bit tricks for the compiled kernels."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba import types
from numba.extending import intrinsic

from ccmlbp_linopy.compiled.jit import routine


def _count_bits(_context: Any, _word: Any) -> Any:
    return types.int64(types.uint64), lambda _context, builder, _signature, args: builder.ctpop(args[0])


count_bits: Any = intrinsic(_count_bits)

# Numba compiles a routine once for each type of argument, so 32-bit fields are widened as they are read.
as_int = cast(Callable[[Any], int], np.int64)


@routine
def scramble(value: np.uint64) -> np.uint64:
    """SplitMix64's one-to-one mixing of a word."""
    value = value + np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


def n_words(n_classes: int) -> int:
    return -(-n_classes // 64)
