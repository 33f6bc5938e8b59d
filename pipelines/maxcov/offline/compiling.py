"""The searches share how long a kernel may run at a time, and how it keeps its counters."""

from typing import Any

import numpy as np

SLICE = 300_000_000
"""A kernel returns to Python after about this much work, so that signals are seen."""


def counters(*names: str, floats: tuple[str, ...] = ()) -> Any:
    """Return a record of int64 and float64 fields, all 0, that both kernels and Python can read and write."""
    fields = [(name, "i8") for name in names] + [(name, "f8") for name in floats]
    return np.zeros(1, np.dtype((np.record, fields), align=True))[0]
