"""A stored table maps 64-bit keys to values, and is too large to hold in memory or to send in a request.

Costs, weights and groups can be such tables. A table is stored in sorted parts, and a request names those parts. A
look-up opens only the parts that its keys fall into, one at a time.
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
"""Elements are also sent to their bins by this multiplier, so that each bin is one range of a table."""
_ROWS_PER_CELL = 16
_DIRECTORIES_KEPT = 256
"""The cache keeps this many results of `_directory`, each of up to 256 kB."""
_BLOCK = 512


@dataclass(frozen=True)
class Part:
    """A part is one file of a table. It has at least one row, and all the rows of each of its keys."""

    path: str
    """Different contents always get a different path, so a part can be cached by its path."""
    first_key: int


Table = tuple[Part, ...]
"""The parts of a table are in the ascending order of their keys."""


class Columns(NamedTuple):
    keys: Array
    """The keys are uint64, in ascending order."""
    values: Array

    def to_fields(self) -> Fields:
        return self._asdict()

    @classmethod
    def from_fields(cls, stored: Fields) -> "Columns":
        return cls(stored["keys"], stored["values"])


class Hits(NamedTuple):
    """These are the keys of a look-up that were found in one part."""

    part: int
    columns: Columns
    positions: Array
    """The found keys have these positions among the keys that were asked for."""
    rows: Array
    """This is the first row of each found key in the part."""


class Files:
    """This package may not import the storage, so the package `job` sets the function that opens a part."""

    open: Callable[[Part], Columns]


def spread(keys: Array) -> Array:
    """Apply a bijection to the keys. Tables of elements are sorted by it, so a slice of the universe is one range."""
    keys = keys.astype(np.uint64, copy=False)
    return (keys ^ (keys >> uint64(32))) * uint64(SPREAD)


def unspread(spread_keys: Array) -> Array:
    keys = spread_keys * uint64(pow(SPREAD, -1, 1 << 64))
    return keys ^ (keys >> uint64(32))


def values_of(table: Table, keys: Array, default: float) -> Array:
    """Return the value of each key, or `default` for a key that is not listed. The result has the default's type."""
    values = np.full(len(keys), default)
    for found in hits(table, keys):
        values[found.positions] = found.columns.values[found.rows]
    return values


def all_values_of(table: Table, keys: Array, kind: type) -> Ragged:
    """Return all values of each key, from a table that may have several rows for one key."""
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
    """Cut the part's range of keys into equal cells. Return each cell's first row, and the bits that a cell spans."""
    keys = Files.open(part).keys
    span = int(keys[-1] - keys[0])
    shift = min(63, (span // (len(keys) // _ROWS_PER_CELL + 1)).bit_length())
    edges = keys[0] + (np.arange((span >> shift) + 1, dtype=np.uint64) << uint64(shift))
    return np.append(keys.searchsorted(edges), len(keys)).astype(np.uint32), shift


@kernel
def _ends(keys: Array, rows: Array) -> Array:
    """Return, for each of the rows, the next row that has another key."""
    ends = rows + 1
    for at, row in enumerate(rows):
        while ends[at] < len(keys) and keys[ends[at]] == keys[row]:
            ends[at] += 1
    return ends


@kernel
def _by_part(firsts: Array, keys: Array) -> tuple[Array, Array, Array]:
    """Sort the keys by part, by counting. Return them, their old positions, and where each part's keys start."""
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
    """Return the positions of the keys that are known, and their rows.

    A block of keys bisects its cells in lockstep, without a branch, so that no cache miss waits for the one before.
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
