"""Pairs with values, as a bin holds them, and their worth in whole units."""

from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches import bins
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.tasks import BinTask, Task

WIDTH = 3
"""A pair is its element's key, its set's id and its value. A fourth word, if any, stands in for the sender."""
MOST_WORTH = 1 << 46
"""In units. A float still tells whether such an amount is whole."""
_FLOAT_NOISE = 2.0**-50
_MOST_NOISE = MOST_WORTH * _FLOAT_NOISE


class ValuedPairs(NamedTuple):
    """All pairs of some elements, in any order."""

    keys: Array
    ids: Array
    values: Array
    senders: Array
    """The number of the shard that has each pair's set."""

    @classmethod
    def of(cls, task: Task, rows: Batch) -> "ValuedPairs":
        assert isinstance(task, BinTask)
        keys, ids, values, *more = bins.unpacked(rows, task.width)
        senders = more[0].view(np.int64) if more else bins.senders(rows, task.width)
        return cls(keys, ids, values.view(np.float64), senders)


def worths(weights: Array, values: Array, decimals: int, up: bool = False) -> Array:
    """Weight times value, in units of 10^-decimals. It is at least 1 unless one of them is 0.

    A decimal number that the unit divides is not rounded.
    """
    scales = weights * 10.0**decimals
    exact = scales * values.clip(0)
    noise = np.minimum(np.maximum(scales, exact) * _FLOAT_NOISE, _MOST_NOISE)
    return np.maximum(np.ceil(exact - noise) if up else np.floor(exact + noise), exact > 0).astype(np.int64)


def are_rounded(weights: Array, values: Array, decimals: int, down: Array) -> Array:
    """`down` are their `worths`."""
    up = worths(weights, values, decimals, up=True)
    return (up > down) | (weights * values * 10.0**decimals < down - _MOST_NOISE)
