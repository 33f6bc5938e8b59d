"""This module has a hash table that numbers keys in the order of their arrival, and the helpers built on it."""

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.kernel import Array, helper, kernel, prefetch, signed
from maxcov_transforms.batches.ragged import Ragged

_BLOCK = 1024
_CACHED_SLOTS = 1 << 17
_AHEAD = 8
"""In a table with more than `_CACHED_SLOTS` slots, a key's memory is prefetched this many keys ahead."""


class KeyIndex:
    """This numbers distinct 64-bit keys from 0, and takes 16 to 32 bytes for each."""

    def __init__(self, keys: Array | None = None, room: int = 0) -> None:
        """Allocate space for `room` keys at once, which saves growing the table."""
        self._count = 0
        self._keys = np.empty(8, np.uint64)
        self._slots = np.full(16, -1, np.int32)
        self._reserve(room if keys is None else max(room, len(keys)))
        if keys is not None:
            self.add(keys)

    def __len__(self) -> int:
        return self._count

    @property
    def keys(self) -> Array:
        return self._keys[: self._count]

    def add(self, keys: Array) -> Array:
        """Return the int32 number of each key. New keys get the next numbers."""
        numbers = np.empty(len(keys), np.int32)
        done = 0
        while True:
            added, self._count = _add(self._slots, self._keys, self._count, keys[done:], numbers[done:])
            done += added
            if done == len(keys):
                return numbers
            self._reserve(2 * self._count)

    def find(self, keys: Array) -> Array:
        """Return the int32 number of each key, or −1.

        So an array's last entry can serve as the value of unknown keys.
        """
        return _find(self._slots, self._keys, keys)

    def padded(self, array: Array, fill: int = 0) -> Array:
        """Copy an array that has a row for each earlier key, and append a row of `fill` for each key added since."""
        return np.concatenate([array, np.full((len(self) - len(array), *array.shape[1:]), fill, array.dtype)])

    def _reserve(self, count: int) -> None:
        if count > len(self._keys):
            known = self.keys
            room = 1 << (count - 1).bit_length()
            self._keys = np.empty(room, np.uint64)
            self._slots = np.full(2 * room, -1, np.int32)
            _add(self._slots, self._keys, 0, known, np.empty(len(known), np.int32))


def numbered(keys: Array) -> tuple[Array, Array]:
    """Return the numbers and the keys that a new `KeyIndex` would give. This is faster if the keys fit the cache."""
    slots = np.full(2 << len(keys).bit_length(), -1, np.int32)
    distinct = np.empty(len(keys), np.uint64)
    numbers = np.empty(len(keys), np.int32)
    return numbers, distinct[: _number(slots, distinct, keys, numbers)]


def are_among(keys: Array, others: Array) -> Array:
    """Do `np.isin` for uint64 keys, but faster."""
    return KeyIndex(others).find(keys) >= 0


def first_sights(keys: Array) -> Array:
    """Return the ascending positions at which a key occurs for the first time."""
    numbers = KeyIndex().add(keys)
    return np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))


def run_starts(first: Array, *others: Array) -> Array:
    """Mark the first row, and each row that differs from the row before it in any of the columns."""
    starts = np.ones(len(first), np.bool_)
    starts[1:] = first[1:] != first[:-1]
    for column in others:
        starts[1:] |= column[1:] != column[:-1]
    return starts


def by_key(keys: Array, elements: Array, starts: Array | None = None) -> tuple[Ragged, Array]:
    """Group rows by their keys, and return each key's uint64 elements and its first row.

    `starts` has the offsets of the rows in `elements`. Without it, each row has one element.
    """
    sets, _, firsts = scored_by_key(keys, elements, None, starts)
    return sets, firsts


def scored_by_key(
    keys: Array, elements: Array, scores: Array | None, starts: Array | None = None
) -> tuple[Ragged, Array | None, Array]:
    """Do as `by_key` does, and return the elements' scores in their new order as the second of three results."""
    index = KeyIndex(room=len(keys) // 4)
    groups = index.add(keys)
    offsets = np.zeros(len(index) + 2, np.int64)
    firsts = np.empty(len(index), np.int64)
    if scores is not None:
        scores = _counting_sort(groups, starts, scores.view(np.uint64), offsets.copy(), firsts).view(np.float64)
    gathered = _counting_sort(groups, starts, elements.astype(np.uint64, copy=False), offsets, firsts)
    return Ragged(offsets[:-1], gathered), scores, firsts


@helper
def _first_slot(key: np.uint64) -> np.uint64:
    return ((key ^ (key >> uint64(29))) * uint64(0x9E3779B97F4A7C15)) >> uint64(32)


@helper
def _slot(slots: Array, known: Array, key: np.uint64) -> np.uint64:
    mask = uint64(len(slots) - 1)
    slot = _first_slot(key) & mask
    while slots[slot] >= 0 and known[uint64(slots[slot])] != key:
        slot = (slot + uint64(1)) & mask
    return slot


@kernel
def _add(slots: Array, known: Array, count: int, keys: Array, numbers: Array) -> tuple[int, int]:
    mask = uint64(len(slots) - 1)
    for i in range(len(keys)):
        if len(slots) > _CACHED_SLOTS and i + 2 * _AHEAD < len(keys):
            prefetch(slots, _first_slot(uint64(keys[i + 2 * _AHEAD])) & mask)
            prefetch(known, uint64(max(0, slots[_first_slot(uint64(keys[i + _AHEAD])) & mask])))
        slot = _slot(slots, known, uint64(keys[i]))
        if slots[slot] < 0:
            if count == len(known):
                return i, count
            slots[slot] = count
            known[count] = keys[i]
            count += 1
        numbers[i] = slots[slot]
    return len(keys), count


@kernel
def _number(slots: Array, known: Array, keys: Array, numbers: Array) -> int:
    """Number the keys without a branch on whether a key is new, which a processor cannot predict.

    Each key is entered as if it were new, and the count rises only if it is.
    """
    mask = uint64(len(slots) - 1)
    count = uint64(0)
    for i in range(len(keys)):
        known[count] = keys[i]
        slot = _first_slot(keys[i]) & mask
        while True:
            # An empty slot has −1, which is the highest number once it is read as unsigned.
            number = min(uint64(signed(slots[slot])), count)
            if known[number] == keys[i]:
                break
            slot = (slot + uint64(1)) & mask
        slots[slot] = number
        numbers[i] = number
        count += uint64(number == count)
    return signed(count)


@kernel
def _find(slots: Array, known: Array, keys: Array) -> Array:
    """Probe for a block of keys in lockstep, without a branch, so that no cache miss waits for the one before."""
    numbers = np.empty(len(keys), np.int32)
    mask = uint64(len(slots) - 1)
    last = uint64(len(known) - 1)
    waiting = np.empty(_BLOCK, np.uint64)
    for start in range(0, len(keys), _BLOCK):
        count = uint64(min(_BLOCK, len(keys) - start))
        for i in range(count):
            waiting[i] = start + i
        probe = uint64(0)
        while count:
            for i in range(count):
                numbers[waiting[i]] = slots[(_first_slot(uint64(keys[waiting[i]])) + probe) & mask]
            left = uint64(0)
            for i in range(count):
                at = waiting[i]
                waiting[left] = at
                left += uint64((numbers[at] >= 0) & (known[uint64(numbers[at]) & last] != keys[at]))
            count = left
            probe += uint64(1)
    return numbers


@kernel
def _counting_sort(groups: Array, starts: Array | None, elements: Array, offsets: Array, firsts: Array) -> Array:
    """Sort the elements by their rows' groups. numba compiles a version without the tests if `starts` is None."""
    for row in range(len(groups) - 1, -1, -1):
        offsets[groups[row] + 2] += 1 if starts is None else starts[row + 1] - starts[row]
        firsts[groups[row]] = row
    for group in range(2, len(offsets)):
        offsets[group] += offsets[group - 1]
    gathered = np.empty(len(elements), np.uint64)
    for row, group in enumerate(groups):
        start = row if starts is None else starts[row]
        stop = row + 1 if starts is None else starts[row + 1]
        at = np.uint64(offsets[group + 1])
        for source in range(np.uint64(start), np.uint64(stop)):
            gathered[at] = elements[source]
            at += np.uint64(1)
        offsets[group + 1] = at
    return gathered
