"""A table by 64-bit key that is too large to hold or to send. It is stored in sorted parts, and named by those.

Costs, weights and groups are such tables. A look-up opens only the parts that its keys fall into, one at a time.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields

SPREAD = 0xD6E8FEB86659FD93
"""Bins of elements go by it too, so that each is one range of a table."""
_ROWS_PER_CELL = 16
_DIRECTORIES_KEPT = 256
"""Each takes up to 256 kB."""
_BLOCK = 512


@dataclass(frozen=True)
class Part:
    """A stored stretch of a table. It has at least one row, and all rows of its keys."""

    path: str
    """Other contents get another path."""
    first_key: int


Table = tuple[Part, ...]
"""By ascending keys."""


class Columns(NamedTuple):
    keys: Array
    """uint64, ascending."""
    values: Array

    def to_fields(self) -> Fields:
        """Costs were the first such table, and nights go on from the parts that earlier releases stored."""
        return {"ids": self.keys, "costs": self.values}

    @classmethod
    def from_fields(cls, stored: Fields) -> "Columns":
        return cls(stored["ids"], stored["costs"])


class Hits(NamedTuple):
    """The keys of a look-up that one part has."""

    part: int
    columns: Columns
    positions: Array
    """Among the keys that were asked for."""
    rows: Array
    """The first row of each of them."""


class Files:
    """The maths imports no storage, so the package `job` puts in the function that opens a part."""

    open: Callable[[Part], Columns]


def spread(keys: Array) -> Array:
    """A bijection. Tables of elements go by it, so that each slice of the universe is one range of a table."""
    keys = keys.astype(np.uint64, copy=False)
    return (keys ^ (keys >> uint64(32))) * uint64(SPREAD)


def unspread(spread_keys: Array) -> Array:
    keys = spread_keys * uint64(pow(SPREAD, -1, 1 << 64))
    return keys ^ (keys >> uint64(32))


def values_of(table: Table, keys: Array, default: float) -> Array:
    """The value of each key, in the type of the `default` that the unlisted ones get."""
    values = np.full(len(keys), default)
    for found in hits(table, keys):
        values[found.positions] = found.columns.values[found.rows]
    return values


def all_values_of(table: Table, keys: Array, kind: type) -> Ragged:
    """The values of each key, in a table that may have several rows for one."""
    pieces: list[Array] = [np.zeros(0, kind)]
    starts = np.zeros(len(keys), np.int64)
    stops = np.zeros(len(keys), np.int64)
    count = 0
    for found in hits(table, keys):
        own = Ragged.from_spans(found.columns.values, found.rows, _ends(found.columns.keys, found.rows))
        starts[found.positions] = count + own.offsets[:-1]
        stops[found.positions] = count + own.offsets[1:]
        pieces.append(own.values)
        count += len(own.values)
    return Ragged.from_spans(np.concatenate(pieces), starts, stops)


def every_part(table: Table) -> Iterator[Columns]:
    return map(Files.open, table)


def hits(table: Table, keys: Array) -> Iterator[Hits]:
    if not table:
        return
    firsts = np.array([part.first_key for part in table], np.uint64)
    grouped, positions, bounds = _by_part(firsts, keys.astype(np.uint64, copy=False))
    for number, (start, stop) in enumerate(pairwise(bounds.tolist())):
        if start < stop:
            columns = Files.open(table[number])
            found = _find(columns.keys, *_directory(table[number]), grouped[start:stop], positions[start:stop])
            yield Hits(number, columns, *found)


@lru_cache(_DIRECTORIES_KEPT)
def _directory(part: Part) -> tuple[Array, int]:
    """The part's range of keys in equal cells: the row at which each starts, and the bits that a cell spans."""
    keys = Files.open(part).keys
    span = int(keys[-1] - keys[0])
    shift = min(63, (span // (len(keys) // _ROWS_PER_CELL + 1)).bit_length())
    edges = keys[0] + (np.arange((span >> shift) + 1, dtype=np.uint64) << uint64(shift))
    return np.append(keys.searchsorted(edges), len(keys)).astype(np.uint32), shift


@kernel
def _ends(keys: Array, rows: Array) -> Array:
    """For each of the rows, the next that has another key."""
    ends = rows + 1
    for at, row in enumerate(rows):
        while ends[at] < len(keys) and keys[ends[at]] == keys[row]:
            ends[at] += 1
    return ends


@kernel
def _by_part(firsts: Array, keys: Array) -> tuple[Array, Array, Array]:
    """A counting sort. Returns the keys, where each stood, and where those of each part start."""
    parts = np.empty(len(keys), np.uint32)
    bounds = np.zeros(len(firsts) + 2, np.int64)
    for at, key in enumerate(keys):
        low = uint64(0)
        width = uint64(len(firsts))
        while width > 1:
            half = width >> uint64(1)
            low += half * uint64(firsts[low + half] <= key)
            width -= half
        parts[at] = low
        bounds[low + uint64(2)] += 1
    bounds = bounds.cumsum()
    grouped = np.empty_like(keys)
    positions = np.empty(len(keys), np.int64)
    for at, part in enumerate(parts):
        to = uint64(bounds[part + 1])
        grouped[to] = keys[at]
        positions[to] = at
        bounds[part + 1] += 1
    return grouped, positions, bounds[:-1]


@kernel
def _find(known: Array, starts: Array, shift: int, keys: Array, positions: Array) -> tuple[Array, Array]:
    """The positions of the keys that are known, and their rows.

    A block of keys bisects its cells in step, without a branch, so that no cache miss waits for the one before.
    """
    found = np.empty(len(keys), np.int64)
    rows = np.empty(len(keys), np.int64)
    count = uint64(0)
    lows = np.empty(_BLOCK, np.uint64)
    widths = np.empty(_BLOCK, np.uint64)
    for start in range(0, len(keys), _BLOCK):
        block = keys[start : start + _BLOCK]
        widest = uint64(0)
        for i, key in enumerate(block):
            cell = (min(max(key, known[0]), known[-1]) - known[0]) >> uint64(shift)
            lows[i] = starts[cell]
            widths[i] = starts[cell + uint64(1)] - starts[cell]
            widest = max(widest, widths[i])
        while widest > 1:
            for i, key in enumerate(block):
                half = widths[i] >> uint64(1)
                lows[i] += half * uint64(known[lows[i] + half - uint64(half > 0)] < key)
                widths[i] -= half
            widest -= widest >> uint64(1)
        for i, key in enumerate(block):
            found[count] = positions[start + i]
            rows[count] = lows[i]
            count += uint64(known[lows[i]] == key)
    return found[:count], rows[:count]
