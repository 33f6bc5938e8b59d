"""Smaller pools with the same optimum. A row's id and an element's key stay their numbers in the original pool."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maxcov.offline.pool import Pool
from maxcov.offline.search.meter import Meter
from maxcov.offline.search.nesting import unnested
from maxcov_transforms.batches.kernel import Array

_WORTH_ANOTHER_ROUND = 0.98
"""Reductions are repeated while a round leaves at most this share of the entries."""


class Reduced(NamedTuple):
    pool: Pool
    forced: Array
    """The ids of the rows that a cheapest cover holds beside its rows of the pool."""
    duals: Array
    """By key: multipliers that account for the cost of the forced rows."""


def numbered(pool: Pool) -> Pool:
    """The elements that count, in the order of their keys, also within each row.

    A pool numbers its elements as they arrive, which depends on the workers. No search may.
    """
    order = np.argsort(pool.keys)
    order = order[(pool.values[order] > 0) & (pool.members.sizes[order] > 0)]
    members = pool.members.take(order)
    by_element = Pool.of(members, values=np.ones(len(pool), np.int64))
    demands = np.minimum(pool.demands[order], members.sizes)
    return replace(Pool.of(by_element.members, pool.values[order], pool.costs, demands), keys=order)


def ids_of(pool: Pool, rows: Array) -> Array:
    return pool.ids[rows].astype(np.int64)


def rows_among(pool: Pool, ids: Array) -> Array:
    """The rows of those ids that the pool still has."""
    return np.flatnonzero(np.isin(pool.ids.astype(np.int64), ids))


def after(pool: Pool, rows: Array) -> Pool:
    """What is left to cover once these rows are taken, and the other rows that hold some of it."""
    demands = pool.demands - pool.holders(rows)
    is_useful = pool.totals((demands > 0).astype(np.int64)) > 0
    is_useful[rows] = False
    return replace(pool, demands=demands).only(np.flatnonzero(is_useful), gone=demands <= 0)


def for_cover(pool: Pool, meter: Meter) -> Reduced:
    """Takes the rows that are free or have no alternative, and drops dominated rows and elements."""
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
            return Reduced(pool, np.concatenate(forced), duals)


def _without_dominated_rows(pool: Pool, meter: Meter) -> Pool:
    """Less the rows within another that costs no more. Both may be needed where an element counts twice."""
    is_tried = pool.totals((pool.demands > 1).astype(np.int64)) == 0
    stays = unnested(pool.sets, pool.members, pool.costs, is_tried, meter, drops_inner=True)
    return pool.only(np.flatnonzero(stays & (pool.sets.sizes > 0)))


def _without_implied_elements(pool: Pool, meter: Meter) -> Pool:
    """An element needs no thought if it is in every row that holds another one with as high a demand."""
    is_tried = np.ones(len(pool.keys), np.bool_)
    stays = unnested(pool.members, pool.sets, pool.demands.astype(np.int64), is_tried, meter, drops_inner=False)
    return pool if stays.all() else pool.only(np.arange(len(pool)), gone=~stays)


def _indispensable(pool: Pool, duals: Array) -> Array:
    """The rows of the elements that need all of theirs. One such element of each row gets its cost as a multiplier."""
    tight = np.flatnonzero(pool.members.sizes == pool.demands)
    members = pool.members.take(tight)
    rows, firsts = np.unique(members.values, return_index=True)
    np.maximum.at(duals, pool.keys[np.repeat(tight, members.sizes)[firsts]], pool.costs[rows])
    return rows
