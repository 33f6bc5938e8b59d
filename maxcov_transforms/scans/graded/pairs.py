"""Read pairs with values from a bin, and compute their worth, which is weight times value, in whole units."""

from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches import bins
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.tasks import BinTask, Task

WIDTH = 3
"""A pair is its element's key, its set's id and its value. A fourth word, if there is one, replaces the sender."""
MOST_WORTH = 1 << 46
"""Up to this many units, a float is precise enough to tell whether an amount is whole."""
_FLOAT_NOISE = 2.0**-50
_MOST_NOISE = MOST_WORTH * _FLOAT_NOISE


class ValuedPairs(NamedTuple):
    """These are all pairs of some elements, in any order."""

    keys: Array
    ids: Array
    values: Array
    senders: Array
    """This is the number of the shard that has each pair's set."""

    @classmethod
    def of(cls, task: Task, rows: Batch) -> "ValuedPairs":
        assert isinstance(task, BinTask)
        keys, ids, values, *more = bins.unpacked(rows, task.width)
        senders = more[0].view(np.int64) if more else bins.senders(rows, task.width)
        return cls(keys, ids, values.view(np.float64), senders)


def worths(weights: Array, values: Array, decimals: int, up: bool = False) -> Array:
    """Return weight times value, in units of 10^-decimals. The result is at least 1 unless a factor is 0.

    A decimal number that is a multiple of the unit is not rounded.
    """
    scales = weights * 10.0**decimals
    exact = scales * values.clip(0)
    noise = np.minimum(np.maximum(scales, exact) * _FLOAT_NOISE, _MOST_NOISE)
    return np.maximum(np.ceil(exact - noise) if up else np.floor(exact + noise), exact > 0).astype(np.int64)


def are_rounded(weights: Array, values: Array, decimals: int, down: Array) -> Array:
    """Mark the pairs whose worth is not a whole number of units. `down` is the result of `worths` for them."""
    up = worths(weights, values, decimals, up=True)
    return (up > down) | (weights * values * 10.0**decimals < down - _MOST_NOISE)
