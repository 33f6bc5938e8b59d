"""This module sends tuples of 64-bit words to numbered bins, in a form that the shuffle's sorted runs can hold.

A bin is stored like a set whose id is the bin's number. Each sender adds a row, with its tuples one after another. So
the ranges of ranks that bring the rows of a set together do the same for a bin.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from maxcov_transforms.batches import runs
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.portions import in_portions
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields

SEED = 0
"""The ranks of bins are hashed with this seed."""


def packed(numbers: Array, count: int, columns: tuple[Array, ...], sender: int = 0) -> Batch:
    """Make a row for each of the `count` bins that gets a tuple. `numbers` has each tuple's bin. The order is kept."""
    sizes = np.bincount(numbers, minlength=count) * len(columns)
    words = np.empty(len(numbers) * len(columns), np.uint64)
    # Every caller gets the same array layout, so that the kernel is compiled once for each width.
    alike = tuple(np.require(column, np.uint64, ["C", "W"]) for column in columns)
    _deal(numbers, alike, sizes.cumsum() - sizes, words)
    used = np.flatnonzero(sizes)
    rows = Batch.of(Ragged.from_sizes(sizes[used], words), np.full(len(used), sender, np.int64))
    return replace(rows, ids=used.view(np.uint64))


def unpacked(rows: Batch, width: int) -> Array:
    """Return the tuples in these rows as uint64 columns."""
    return rows.sets.values.astype(np.uint64, copy=False).reshape(-1, width).T.copy()


def senders(rows: Batch, width: int) -> Array:
    """Return the sender of each tuple."""
    return np.repeat(rows.places, rows.sets.sizes // width)


def as_runs(parts: Iterator[Batch], sealed: bool, run_bytes: int) -> Iterator[Fields]:
    return (runs.to_fields(rows, SEED, sealed) for rows in in_portions(parts, run_bytes))


def within(count: int, low: int, high: int) -> tuple[Array, Array]:
    """Return the numbers and the ranks of the bins whose rank is from `low` to `high`, sorted by rank."""
    numbers, ranks = _by_rank(count)
    span = slice(ranks.searchsorted(low), ranks.searchsorted(high, "right"))
    return numbers[span], ranks[span]


@lru_cache(2)
def _by_rank(count: int) -> tuple[Array, Array]:
    ranks = runs.ranks_of(np.arange(count, dtype=np.uint64), SEED)
    numbers = np.argsort(ranks)
    return numbers, ranks[numbers]


@kernel
def _deal(numbers: Array, columns: tuple[Array, ...], positions: Array, words: Array) -> None:
    for at in range(len(numbers)):
        number = np.uint64(numbers[at])
        position = positions[number]
        for column in range(len(columns)):
            words[np.uint64(position + column)] = columns[column][at]
        positions[number] = position + len(columns)
