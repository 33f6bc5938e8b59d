"""Bringing the pairs of each element together, in fixed memory.

A task reads all of its shards and keeps one slice of the universe. It spreads that over buckets in a temporary file,
each small enough for the processor's cache.
"""

import math
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.kernel import Array, helper, kernel, signed
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans.tasks import ShardTask

_BUCKET_PAIRS = 1 << 17
_MOST_BUCKETS = 1 << 12
_MOST_SLICES = 1 << 8
_PAIRS_AT_ONCE = 1 << 21
"""More than a shard has, unless one of its sets is larger."""
_SLICED_FROM = 1 << 21
"""The slices grow with the root of the pairs: each reads all of them, and one alone would keep no other core busy."""


@dataclass(frozen=True)
class SliceTask(ShardTask):
    universe_slice: int


@dataclass(frozen=True)
class Slicing:
    """It follows from the input and `--memory` alone, so no answer depends on the workers."""

    slices: int
    buckets: int
    """Of each slice."""
    bucket_room: int
    """The pairs of a bucket that wait in memory."""

    @classmethod
    def of(cls, pairs: int, room: int) -> "Slicing":
        """A task holds about `room` pairs at a time."""
        slices = min(1 << math.isqrt(pairs // _SLICED_FROM).bit_length() >> 1, _MOST_SLICES)
        slices = max(slices, 2 if pairs > room else 1)
        buckets = min(-(-max(pairs, 1) // (slices * min(room, _BUCKET_PAIRS))), _MOST_BUCKETS)
        return cls(slices, buckets, max(1, min(room, 2 * pairs) // buckets))


class Tagged(NamedTuple):
    """Some rows of a batch, and an int32 for each of those."""

    sets: Ragged
    rows: Array
    tags: Array


class Pairs(NamedTuple):
    keys: Array
    tags: Array


def buckets(slicing: Slicing, universe_slice: int, parts: Iterable[Tagged]) -> Iterator[Pairs]:
    """Each has all pairs of some elements, in the order in which they came."""
    with tempfile.TemporaryFile() as file:
        store = _Store(slicing, file)
        for part in parts:
            sets, rows = part.sets.holding(part.rows)
            most = int(sets.sizes[rows].sum())
            for first in range(0, most, _PAIRS_AT_ONCE):
                span = (first, min(most, first + _PAIRS_AT_ONCE))
                store.add(
                    Pairs(*_select(sets.offsets, sets.values, rows, part.tags, span, slicing.slices, universe_slice))
                )
        yield from filter(lambda pairs: len(pairs.keys), map(store.bucket, range(slicing.buckets)))


class _Store:
    def __init__(self, slicing: Slicing, file: IO[bytes]) -> None:
        self._file = file
        self._slices = slicing.slices
        shape = (slicing.buckets, slicing.bucket_room)
        self._waiting = Pairs(np.empty(shape, np.uint64), np.empty(shape, np.int32))
        self._counts = np.zeros(slicing.buckets, np.int64)
        self._written: list[list[int]] = [[] for _ in range(slicing.buckets)]

    def add(self, pairs: Pairs) -> None:
        done = 0
        while done < len(pairs.keys):
            done, full = _scatter(pairs, done, self._slices, self._waiting, self._counts)
            if full >= 0:
                self._written[full].append(self._file.tell())
                self._file.writelines(column[full].data for column in self._waiting)
                self._counts[full] = 0

    def bucket(self, number: int) -> Pairs:
        room = self._waiting.keys.shape[1]
        count = self._counts[number]
        size = room * len(self._written[number]) + count
        pairs = Pairs(np.empty(size, np.uint64), np.empty(size, np.int32))
        for piece, position in enumerate(self._written[number]):
            self._file.seek(position)
            for column in pairs:
                self._file.readinto(column[piece * room : (piece + 1) * room].data)  # type: ignore[attr-defined]
        for column, waiting in zip(pairs, self._waiting, strict=True):
            column[size - count :] = waiting[number, :count]
        return pairs


@helper
def _spot(key: np.uint64, slices: int) -> np.uint64:
    """The slice in the high 32 bits, and the position within it in the low ones."""
    return ((key ^ (key >> uint64(32))) * uint64(0xD6E8FEB86659FD93) >> uint64(32)) * uint64(slices)


@kernel
def _select(
    offsets: Array, keys: Array, rows: Array, tags: Array, span: tuple[int, int], slices: int, wanted: int
) -> tuple[Array, Array]:
    """Of the pairs whose numbers, counted through all these rows, are in the `span`."""
    first, stop = span
    kept_keys = np.empty(stop - first, np.uint64)
    kept_tags = np.empty(stop - first, np.int32)
    count = uint64(0)
    for at, row in enumerate(rows):
        tag = tags[at]
        own = keys[offsets[row] : offsets[row + 1]]
        within = own[max(first, 0) : max(stop, 0)]
        first -= len(own)
        stop -= len(own)
        for key in within:
            # Without a branch, which no processor could predict.
            kept_keys[count] = key
            kept_tags[count] = tag
            count += uint64(_spot(uint64(key), slices) >> uint64(32) == uint64(wanted))
    return kept_keys[:count], kept_tags[:count]


@kernel
def _scatter(pairs: Pairs, start: int, slices: int, waiting: Pairs, counts: Array) -> tuple[int, int]:
    """Until a bucket is full. Returns how far it got, and that bucket or −1."""
    keys, tags = pairs
    bucket_keys, bucket_tags = waiting
    for at in range(start, len(keys)):
        key = keys[uint64(at)]
        bucket = (_spot(key, slices) & uint64(0xFFFFFFFF)) * uint64(len(counts)) >> uint64(32)
        count = counts[bucket]
        bucket_keys[bucket, uint64(count)] = key
        bucket_tags[bucket, uint64(count)] = tags[uint64(at)]
        counts[bucket] = count + 1
        if count + 1 == bucket_keys.shape[1]:
            return at + 1, signed(bucket)
    return len(keys), -1
