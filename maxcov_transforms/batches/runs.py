"""This module lays out the sorted runs of the shuffle, so that any range of ranks is one range of bytes.

A row's rank is a hash of its set's id, and a sorted run has its rows in the order of their ranks. Each row is a record
of 64-bit words: its id, its position in the input, its op and lengths, any further columns, its name, and its elements,
each followed by any score. In front of the records is a sparse index, whose entries are called marks.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy import uint64

from maxcov_transforms.batches import hashing, records
from maxcov_transforms.batches.batch import STAMP_WORDS, Batch
from maxcov_transforms.batches.hashing import mix
from maxcov_transforms.batches.kernel import Array, helper, kernel, signed
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import DamagedError

RANKS = 1 << 63
"""Every rank is below this."""
WORD_BYTES = 8
HEAD_BYTES = 16 << 10
"""Everything but the records lies within this many bytes at the start of a stored run."""
_MOST_MARKS = 512
_FIXED_WORDS = 3
_OP_BITS = 8
_LENGTH_BITS = 28
"""No line of the input is too long for a length with this many bits."""
_FURTHER = {
    "orders": (np.int64, 2),
    "prints": (np.uint64, 1),
    "costs": (np.float64, 1),
    "stamps": (np.int64, STAMP_WORDS),
    "groups": (np.int64, 1),
    "scores": (np.float64, 0),
}
"""Each optional column has a type and a width in words.

The names of a row's groups follow the row's own name, and the column "groups" has their length. Scores are stored with
the elements, so their width is 0.
"""


@dataclass(frozen=True)
class Shape:
    """A shape says which of a batch's optional columns the records have."""

    ids: bool
    names: bool
    further: tuple[str, ...]

    @classmethod
    def of(cls, batch: Batch) -> "Shape":
        further = tuple(name for name in _FURTHER if getattr(batch, name) is not None)
        return cls(batch.ids is not None, batch.names is not None, further)

    @property
    def columns(self) -> list[str]:
        """Return the further columns that have an entry for each row."""
        return [name for name in self.further if _FURTHER[name][1]]

    @property
    def width(self) -> int:
        return sum(_FURTHER[name][1] for name in self.further)


@dataclass(frozen=True)
class Head:
    shape: Shape
    ranks: Array
    """These are the ranks of the marked records, followed by `RANKS - 1`."""
    starts: Array
    """The marked records start at these words. The last entry is the end of all records."""
    sums: Array
    """Each mark has the checksum of the words before it. All are 0 if the run was not `sealed` with checksums."""

    @classmethod
    def from_fields(cls, stored: records.Fields) -> "Head":
        shape = records.from_fields(Shape, stored["shape"])
        if stored["seal"] != _seal(shape, stored["marks"]):
            raise DamagedError("not what its checksum says")
        return cls(shape, *stored["marks"])

    def marks_around(self, low: int, high: int) -> tuple[int, int]:
        """Every record with a rank from `low` to `high`, both included, lies between these two marks."""
        first = max(0, int(self.ranks.searchsorted(low)) - 1)
        return first, min(len(self.ranks) - 1, int(self.ranks.searchsorted(high, "right")))

    def is_intact(self, words: Array, first: int, last: int) -> bool:
        found = _checksums(words, self.starts[first], np.array([len(words)]))[0]
        return not self.sums.any() or found == np.diff(self.sums[[first, last]])[0]


class _Rows(NamedTuple):
    ids: Array
    places: Array
    ops: Array
    further: Array
    name_offsets: Array
    names: Array
    offsets: Array
    elements: Array


def ranks_of(ids: Array, seed: int) -> Array:
    """Hash each id to its int64 rank."""
    return (hashing.mixed(ids, _salt(seed)) >> uint64(1)).view(np.int64)


def is_run(stored: records.Fields) -> bool:
    return "marks" in stored


def to_fields(batch: Batch, seed: int, sealed: bool) -> records.Fields:
    """Encode a batch as a sorted run. The rows of one set stay in their order."""
    ranks = ranks_of(batch.set_ids, seed)
    order = _stable_order(ranks)
    shape = Shape.of(batch)
    rows = _as_rows(batch, shape)
    lengths = _FIXED_WORDS + shape.width + (np.diff(rows.name_offsets) + 7 >> 3) + np.diff(rows.offsets)
    starts = np.append(0, lengths[order].cumsum())
    # An even number of words needs no padding, so that nothing follows them in a file.
    words = np.empty(starts[-1] + starts[-1] % 2, np.uint64)
    words[-1:] = 0
    _encode(rows, order, words, words.view(np.uint8))

    marked = np.unique(starts.searchsorted(np.linspace(0, starts[-1], _MOST_MARKS).astype(np.int64)))
    marks = np.zeros((3, len(marked)), np.int64)
    marks[0] = np.append(ranks[order[marked[:-1]]], RANKS - 1)
    marks[1] = starts[marked]
    if sealed:
        marks[2] = _checksums(words, 0, marks[1])
    return {"shape": records.to_fields(shape), "seal": _seal(shape, marks), "marks": marks, "words": words}


def from_fields(stored: records.Fields) -> Batch:
    """Decode all rows of a sorted run, in the order of their positions in the input."""
    head = Head.from_fields(stored)
    batch = decoded(stored["words"], head.shape, head.starts[-1:], [0], 0, RANKS - 1, seed=0)
    return batch.take(np.argsort(batch.places, kind="stable"))


def decoded(words: Array, shape: Shape, ends: Array, bases: Sequence[int], low: int, high: int, seed: int) -> Batch:
    """Decode the rows whose rank is from `low` to `high`.

    `words` holds pieces of several runs, which end at `ends`. Each piece's entry in `bases` is added to the positions
    of its rows.
    """
    starts = _find_records(words[: ends[-1]], shape.width, _salt(seed), low, high)
    sizes = (words[starts + 2] >> uint64(_OP_BITS)).view(np.int64)
    names = Ragged.from_sizes(sizes & (1 << _LENGTH_BITS) - 1, np.empty(0, np.uint8))
    sets = Ragged.from_sizes(sizes >> _LENGTH_BITS, np.empty(0, np.uint64))
    rows = _Rows(
        ids=np.empty(len(starts), np.uint64),
        places=np.repeat(np.array(bases, np.int64), np.diff(starts.searchsorted(ends), prepend=0)),
        ops=np.empty(len(starts), np.int8),
        further=np.empty((len(starts), shape.width), np.uint64),
        name_offsets=names.offsets,
        names=np.empty(names.offsets[-1], np.uint8),
        offsets=sets.offsets,
        elements=np.empty(sets.offsets[-1], np.uint64),
    )
    _decode(words, words.view(np.uint8), starts, rows)
    return _as_batch(rows, shape)


def _seal(shape: Shape, marks: Array) -> int:
    """Return a checksum of the head. It needs its own, because it is read without the one at the end of the file."""
    return zlib.crc32(marks.tobytes(), zlib.crc32(f"{shape.ids} {shape.names} {shape.further}".encode()))


def _salt(seed: int) -> np.uint64:
    return hashing.salt(seed, "shuffle")


def _stable_order(ranks: Array) -> Array:
    """Do a stable argsort. Sorting values is much faster, so the positions replace the lowest bits of the ranks."""
    bits = len(ranks).bit_length()
    order = np.sort(ranks >> bits << bits | np.arange(len(ranks))) & (1 << bits) - 1
    return order if np.diff(ranks[order]).min(initial=0) >= 0 else np.argsort(ranks, kind="stable")


def _as_rows(batch: Batch, shape: Shape) -> _Rows:
    names = batch.names or Ragged(np.zeros(len(batch) + 1, np.int64), np.zeros(0, np.uint8))
    given = vars(batch)
    if batch.groups is not None:
        both = Ragged.concat([names, batch.groups]).take(np.arange(2 * len(batch)).reshape(2, -1).T.ravel())
        names = Ragged(both.offsets[::2], both.values)
        given = given | {"groups": batch.groups.sizes}
    columns = [given[name].view(np.uint64).reshape(len(batch), -1) for name in shape.columns]
    further = np.hstack([np.zeros((len(batch), 0), np.uint64), *columns])
    offsets, elements = batch.sets.offsets, batch.sets.values.astype(np.uint64, copy=False)
    if batch.scores is not None:
        offsets, elements = 2 * offsets, np.column_stack((elements, batch.scores.view(np.uint64))).ravel()
    arrays = (batch.set_ids, batch.places, batch.ops, further, names.offsets, names.values, offsets, elements)
    # Every caller gets the same array layout, so that the kernel is compiled once.
    return _Rows(*(np.require(array, requirements=["C", "W"]) for array in arrays))


def _as_batch(rows: _Rows, shape: Shape) -> Batch:
    arrays = {"offsets": rows.offsets, "elements": rows.elements, "ops": rows.ops, "places": rows.places}
    if shape.ids:
        arrays["ids"] = rows.ids
    if "scores" in shape.further:
        scores = rows.elements[1::2].copy().view(np.float64)
        arrays |= {"offsets": rows.offsets // 2, "elements": rows.elements[::2].copy(), "scores": scores}
    start = 0
    for name in shape.columns:
        kind, width = _FURTHER[name]
        column = rows.further[:, start : start + width].copy().view(kind)
        arrays[name] = column if width > 1 else column.ravel()
        start += width
    names = Ragged(rows.name_offsets, rows.names)
    groups = None
    if "groups" in arrays:
        cuts = names.offsets[1:] - arrays.pop("groups")
        groups = Ragged.from_spans(names.values, cuts, names.offsets[1:])
        names = Ragged.from_spans(names.values, names.offsets[:-1], cuts)
    return replace(Batch.from_arrays(arrays), names=names if shape.names else None, groups=groups)


@kernel
def _encode(rows: _Rows, order: Array, words: Array, as_bytes: Array) -> None:
    ids, places, ops, further, name_offsets, names, offsets, elements = rows
    at = 0
    for row in order:
        name_length = name_offsets[row + 1] - name_offsets[row]
        size = offsets[row + 1] - offsets[row]
        words[at] = ids[row]
        words[at + 1] = places[row]
        words[at + 2] = (size << _LENGTH_BITS | name_length) << _OP_BITS | (ops[row] & 0xFF)
        at += _FIXED_WORDS
        for column in range(further.shape[1]):
            words[at + column] = further[row, column]
        at += further.shape[1]
        if name_length:
            words[at + (name_length - 1 >> 3)] = 0
        _copy(names, name_offsets[row], as_bytes, at * WORD_BYTES, name_length)
        at += name_length + 7 >> 3
        _copy(elements, offsets[row], words, at, size)
        at += size


@kernel
def _find_records(words: Array, width: int, salt: np.uint64, low: int, high: int) -> Array:
    starts = np.empty(len(words) // _FIXED_WORDS + 1, np.int64)
    count = at = 0
    while at < len(words):
        rank = signed(mix(mix(words[at] ^ salt) + salt) >> uint64(1))
        starts[count] = at
        count += (low <= rank) & (rank <= high)
        lengths = signed(words[at + 2] >> uint64(_OP_BITS))
        at += _FIXED_WORDS + width + ((lengths & (1 << _LENGTH_BITS) - 1) + 7 >> 3) + (lengths >> _LENGTH_BITS)
    return starts[:count]


@kernel
def _decode(words: Array, as_bytes: Array, starts: Array, rows: _Rows) -> None:
    ids, places, ops, further, name_offsets, names, offsets, elements = rows
    for row, at in enumerate(starts):
        ids[row] = words[at]
        places[row] += signed(words[at + 1])
        ops[row] = np.int8(words[at + 2] & uint64(0xFF))
        at += _FIXED_WORDS
        for column in range(further.shape[1]):
            further[row, column] = words[at + column]
        at += further.shape[1]
        name_length = name_offsets[row + 1] - name_offsets[row]
        _copy(as_bytes, at * WORD_BYTES, names, name_offsets[row], name_length)
        at += name_length + 7 >> 3
        _copy(words, at, elements, offsets[row], offsets[row + 1] - offsets[row])


@helper
def _copy(source: Array, start: int, target: Array, at: int, count: int) -> None:
    for i in range(count):
        target[uint64(at + i)] = source[uint64(start + i)]


@kernel
def _checksums(words: Array, position: int, ends: Array) -> Array:
    """Return the checksum of the words before each end. Checksums add up, so any range can be checked alone."""
    sums = np.empty(len(ends), np.int64)
    total = uint64(0)
    start = 0
    for mark, end in enumerate(ends):
        for at in range(start, end):
            word = words[uint64(at)]
            total += (word ^ (word >> uint64(29))) * uint64(2 * (position + at) + 1)
        sums[mark] = signed(total)
        start = end
    return sums
