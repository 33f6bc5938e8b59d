"""Finding the lists that lie within others: rows within rows, or the rows of one element among those of another."""

from typing import NamedTuple

import numpy as np

from maxcov.offline.compiling import SLICE
from maxcov.offline.search.meter import Meter
from maxcov_transforms.batches.kernel import Array, inner, kernel, signed
from maxcov_transforms.batches.ragged import Ragged

_PROBE = 20
"""The work of looking for one item in a sorted list."""


class _Lists(NamedTuple):
    """Sorted lists of items, and for each item the lists that have it."""

    offsets: Array
    items: Array
    starts: Array
    holders: Array
    levels: Array
    signatures: Array
    """A bit for each item, modulo 64, which refutes most inclusions at once."""
    is_tried: Array
    stays: Array


def unnested(lists: Ragged, holders: Ragged, levels: Array, is_tried: Array, meter: Meter, drops_inner: bool) -> Array:
    """Marks the lists that stay, if one goes of each that is tried and another around it with no higher a level."""
    signatures = _signatures(lists.offsets, lists.values)
    is_tried = is_tried & (lists.sizes > 0)
    stays = np.ones(len(lists), np.bool_)
    state = _Lists(lists.offsets, lists.values, holders.offsets, holders.values, levels, signatures, is_tried, stays)
    waiting = len(lists)
    while waiting and meter.left > 0:
        waiting, work = _drop_nested(state, waiting, drops_inner, min(meter.left, SLICE))
        meter.spend(work)
    return stays


@kernel
def _signatures(offsets: Array, items: Array) -> Array:
    signatures = np.empty(len(offsets) - 1, np.int64)
    for number in range(len(signatures)):
        signature = 0
        for at in range(offsets[number], offsets[number + 1]):
            signature |= 1 << (items[at] & 63)
        signatures[number] = signature
    return signatures


@kernel
def _drop_nested(lists: _Lists, waiting: int, drops_inner: bool, most_work: int) -> tuple[int, int]:
    """From the last list down, so that the first of equal rows stays. Returns how many still wait, and the work."""
    work = 0
    while waiting and work < most_work:
        waiting -= 1
        inside = waiting
        if not lists.is_tried[inside] or not lists.stays[inside]:
            continue
        rarest = _rarest(lists, inside)
        signature = lists.signatures[inside]
        for at in range(lists.starts[rarest], lists.starts[rarest + 1]):
            around = signed(np.uint32(lists.holders[at]))
            work += 1
            if signature & ~lists.signatures[around]:
                continue
            if around == inside or not lists.stays[around] or lists.levels[around] > lists.levels[inside]:
                continue
            shared = _shared_prefix(lists, inside, around)
            work += _PROBE * (shared + 1)
            if shared == lists.offsets[inside + 1] - lists.offsets[inside]:
                lists.stays[inside if drops_inner else around] = False
                if drops_inner:
                    break
    return waiting, work


@inner
def _rarest(lists: _Lists, number: int) -> int:
    rarest = lists.items[lists.offsets[number]]
    for at in range(lists.offsets[number], lists.offsets[number + 1]):
        item = lists.items[at]
        if lists.starts[item + 1] - lists.starts[item] < lists.starts[rarest + 1] - lists.starts[rarest]:
            rarest = item
    return rarest


@inner
def _shared_prefix(lists: _Lists, inside: int, around: int) -> int:
    """How many items of one list, from its first on, the other has too."""
    low = lists.offsets[around]
    size = lists.offsets[inside + 1] - lists.offsets[inside]
    for shared in range(size):
        item = lists.items[lists.offsets[inside] + shared]
        # The items after this one need room too.
        end = lists.offsets[around + 1] - (size - shared - 1)
        high = end
        while low < high:
            middle = (low + high) >> 1
            if lists.items[middle] < item:
                low = middle + 1
            else:
                high = middle
        if low >= end or lists.items[low] != item:
            return shared
        low += 1
    return size
