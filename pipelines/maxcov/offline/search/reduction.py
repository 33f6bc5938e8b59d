"""This module reduces a pool to a smaller one with the same optimum.

In a reduced pool, a row's id and an element's key are their positions in the original pool.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maxcov.offline.compiling import SLICE
from maxcov.offline.pool import Pool, transposed
from maxcov.offline.search.meter import Meter
from maxcov_transforms.batches.kernel import Array, inner, kernel, signed
from maxcov_transforms.batches.ragged import Ragged

_WORTH_ANOTHER_ROUND = 0.98
"""Reductions are repeated while a round leaves at most this share of the entries."""
_PROBE = 20
"""Looking for one item in a sorted list counts as this much work."""


class _Lists(NamedTuple):
    """This holds sorted lists of items, and for each item the lists that contain it."""

    offsets: Array
    items: Array
    starts: Array
    holders: Array
    amounts: Array
    signatures: Array
    """A list's signature has a bit for each of its items, modulo 64. It refutes most inclusions at once."""
    is_tried: Array
    stays: Array


def numbered(pool: Pool) -> Pool:
    """Keep only the elements that count, and renumber them in the order of their keys, also within each row.

    A pool numbers its elements as they arrive, which depends on the workers. A search must not depend on that.
    """
    order = np.argsort(pool.keys)
    order = order[(pool.values[order] > 0) & (pool.members.sizes[order] > 0)]
    members = pool.members.take(order)
    sets = transposed(members, len(pool))
    demands = np.minimum(pool.demands[order], members.sizes)
    return replace(Pool.of(sets, pool.values[order], pool.costs, demands), keys=order, groups=pool.groups)


def ids_of(pool: Pool, rows: Array) -> Array:
    return pool.ids[rows].astype(np.int64)


def rows_among(pool: Pool, ids: Array) -> Array:
    """Return the rows with these ids, as far as the pool still has them."""
    return np.flatnonzero(np.isin(pool.ids.astype(np.int64), ids))


def after(pool: Pool, rows: Array) -> Pool:
    """Return the pool that remains once these rows are taken: the open elements, and the other rows that hold any."""
    demands = pool.demands - pool.holders(rows)
    is_useful = pool.totals((demands > 0).astype(np.int64)) > 0
    is_useful[rows] = False
    return replace(pool, demands=demands).only(np.flatnonzero(is_useful), gone=demands <= 0)


def for_cover(pool: Pool, meter: Meter) -> tuple[Pool, Array, Array]:
    """Take the rows that are free or have no alternative, and drop dominated rows and elements.

    Return the remaining pool, the ids of the taken rows, and multipliers that account for their cost. The multipliers
    are indexed by the elements' positions in the original pool.
    """
    duals = np.zeros(len(pool.keys))
    pool = numbered(pool)
    pool = replace(pool, values=np.ones(len(pool.keys), np.int64))
    forced = []
    while True:
        entries = len(pool.sets.values)
        rows = np.union1d(_indispensable(pool, duals), np.flatnonzero(pool.costs == 0))
        forced.append(ids_of(pool, rows))
        pool = _without_implied_elements(_without_dominated_rows(after(pool, rows), meter), meter)
        meter.spend_on(pool, passes=20)
        if len(pool.sets.values) >= entries * _WORTH_ANOTHER_ROUND or meter.left <= 0:
            return pool, np.concatenate(forced), duals


def _without_dominated_rows(pool: Pool, meter: Meter) -> Pool:
    """Drop each row that lies within another that costs no more.

    A row with an element that counts twice stays, because both rows may be needed.
    """
    is_tried = pool.totals((pool.demands > 1).astype(np.int64)) == 0
    stays = unnested(pool.sets, pool.members, pool.costs, is_tried, meter, drops_inner=True)
    return pool.only(np.flatnonzero(stays & (pool.sets.sizes > 0)))


def _without_implied_elements(pool: Pool, meter: Meter) -> Pool:
    """Drop each element that is in every row that holds some other element whose demand is at least as high."""
    is_tried = np.ones(len(pool.keys), np.bool_)
    stays = unnested(pool.members, pool.sets, pool.demands.astype(np.int64), is_tried, meter, drops_inner=False)
    return pool if stays.all() else pool.only(np.arange(len(pool)), gone=~stays)


def _indispensable(pool: Pool, duals: Array) -> Array:
    """Return the holders of the elements that need all their holders.

    One such element of each of these rows gets the row's cost as its multiplier.
    """
    tight = np.flatnonzero(pool.members.sizes == pool.demands)
    members = pool.members.take(tight)
    rows, firsts = np.unique(members.values, return_index=True)
    np.maximum.at(duals, pool.keys[np.repeat(tight, members.sizes)[firsts]], pool.costs[rows])
    return rows


def unnested(lists: Ragged, holders: Ragged, amounts: Array, is_tried: Array, meter: Meter, drops_inner: bool) -> Array:
    """Drop one list of each nested pair, and mark the lists that stay.

    A pair counts if `is_tried` marks the inner list, and the outer list's amount is no higher than the inner one's.
    `drops_inner` says which of the two goes.
    """
    signatures = _signatures(lists.offsets, lists.values)
    is_tried = is_tried & (lists.sizes > 0)
    stays = np.ones(len(lists), np.bool_)
    state = _Lists(lists.offsets, lists.values, holders.offsets, holders.values, amounts, signatures, is_tried, stays)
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
    """Go from the last list down, so that the first of equal lists stays. Return how many still wait, and the work."""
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
            if around == inside or not lists.stays[around] or lists.amounts[around] > lists.amounts[inside]:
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
    """Count the leading items of the list `inside` that the list `around` has too."""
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
