"""What the searches share: how their helpers are compiled, and where their counters live."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

SLICE = 300_000_000
"""A kernel returns to Python after about this much work, so that signals are seen."""
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper that allocates nothing. It counts no references, which for a tuple of arrays costs more than a step."""
    return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for the innermost loops, where even passing the tuple is too slow."""
    return numba.njit(**_OPTIONS, forceinline=True)(function)


def counters(*names: str, floats: tuple[str, ...] = ()) -> Any:
    """Named int64 and float64 fields, all 0, that kernels and Python both read and write."""
    fields = [(name, "i8") for name in names] + [(name, "f8") for name in floats]
    return np.zeros(1, np.dtype(fields, align=True)).view(np.recarray)[0]
