"""Row weighting: cover a random element that lacks a pick, drop what matters least, and make those left weigh more.

It does not heed the groups, but keeps only the selections that meet their limits.

The weights lead out of every local optimum. It suits selections that leave little or nothing out. The pool has to be
`numbered`.
"""

from typing import NamedTuple

import numpy as np

from maxcov.offline.pool import Pool
from maxcov.offline.search.meter import Meter
from maxcov.offline.search.selection import (
    Objective,
    Selection,
    add,
    change_gains,
    change_losses,
    draw,
    drop,
    note,
    run,
    select,
)
from maxcov_transforms.batches.kernel import Array, inner, kernel, signed

_GRADES = 64
"""An element's weight rises by up to this much a step, in proportion to its value."""
_HEAD_START = 20
"""Weights start as if after this many steps, so that the first steps do not upset them."""
_SCANNED_PICKS = 200
"""Of more picks, this many in a row from a random one are looked at for a drop, and those near the new pick."""
_REST_IN = 2
_REST_OUT = 3
"""A row stays in, or out, for a random number of further steps below this."""
_STEP = 300
"""The work of a step, beside that on elements and rows."""
_RESTING = 1e300
_LEAST_COST = 1e-3


class _Weighting(NamedTuple):
    lacking: Array
    """The first `tally.lacking` are the elements that lack a pick, and some that have just got it."""
    is_listed: Array
    raises: Array
    per_cost: Array
    suspects: Array


def first_weights(pool: Pool) -> Array:
    return _raises(pool) * _HEAD_START


def _raises(pool: Pool) -> Array:
    return np.ceil(pool.values / pool.values.max() * _GRADES).astype(np.int64)


def search(pool: Pool, start: Array, objective: Objective, weights: Array, work: int, meter: Meter, seed: int) -> Array:
    """It raises `weights` in place, so that a later search can go on from what this one has learnt."""
    selection = select(pool, start, objective, weights, seed)
    is_listed = selection.missing > 0
    selection.tally.lacking = is_listed.sum()
    weighting = _Weighting(
        lacking=np.argsort(~is_listed, kind="stable"),
        is_listed=is_listed,
        raises=_raises(pool),
        per_cost=np.ones(len(pool)) if selection.tally.alike else 1 / np.maximum(pool.costs, _LEAST_COST),
        suspects=np.empty(_SCANNED_PICKS + int(pool.sets.sizes.max()), np.uint32),
    )
    return run(lambda until: _advance(selection, weighting, until), selection, work, meter)


@kernel
def _advance(selection: Selection, weighting: _Weighting, until: int) -> None:
    tally = selection.tally
    note(selection)
    while tally.work < until and not tally.done:
        tally.step += 1
        tally.work += _STEP
        row = -1
        if tally.lacking:
            row = _strongest(selection, weighting, weighting.lacking[draw(tally, tally.lacking)])
            add(selection, row)
            selection.free_at[row] = tally.step + 1 + draw(tally, _REST_IN)
            note(selection)
        while tally.count and (tally.cost > tally.budget or tally.count > tally.most_picks):
            _drop(selection, weighting, _weakest(selection, weighting, row))
            note(selection)
        _raise_weights(selection, weighting)


@inner
def _strongest(selection: Selection, weighting: _Weighting, element: int) -> int:
    """The element's row that gains most for its cost. A resting row only if there is no other."""
    members = selection.members[selection.starts[element] : selection.starts[element + 1]]
    tally = selection.tally
    tally.work += len(members)
    best = -1
    most = -1.0
    for at in range(len(members)):
        row = members[at]
        rate = selection.gains[row] * weighting.per_cost[row]
        if rate < most or selection.slots[row] >= 0:
            continue
        if selection.free_at[row] > tally.step:
            rate = 0.0
        if rate > most or (rate == most and selection.free_at[row] < selection.free_at[best]):
            best = signed(row)
            most = rate
    return best


@inner
def _weakest(selection: Selection, weighting: _Weighting, added: int) -> int:
    """The pick that loses least for its cost, or if there are only too many picks, the least of all."""
    tally = selection.tally
    best = -1
    least = np.inf
    for at in range(_list_suspects(selection, weighting, added)):
        row = weighting.suspects[at]
        rate = selection.losses[row] * (weighting.per_cost[row] if tally.cost > tally.budget or tally.alike else 1.0)
        if rate > least:
            continue
        if selection.free_at[row] > tally.step and rate:
            rate = _RESTING
        if rate < least or (rate == least and selection.free_at[row] < selection.free_at[best]):
            best = signed(row)
            least = rate
    return best


@inner
def _list_suspects(selection: Selection, weighting: _Weighting, added: int) -> int:
    tally = selection.tally
    count = min(tally.count, _SCANNED_PICKS)
    first = draw(tally, tally.count - count + 1)
    for at in range(count):
        weighting.suspects[at] = selection.picks[first + at]
    if count < tally.count and added >= 0 and selection.slots[added] >= 0:
        for at in range(selection.offsets[added], selection.offsets[added + 1]):
            element = selection.numbers[at]
            if selection.missing[element] == -1 and selection.demands[element] == 1:
                weighting.suspects[count] = selection.owners[element] ^ added
                count += 1
    tally.work += 2 * count
    return count


@inner
def _drop(selection: Selection, weighting: _Weighting, row: int) -> None:
    tally = selection.tally
    drop(selection, row)
    selection.free_at[row] = tally.step + 2 + draw(tally, _REST_OUT)
    for at in range(selection.offsets[row], selection.offsets[row + 1]):
        element = selection.numbers[at]
        if selection.missing[element] > 0 and not weighting.is_listed[element]:
            weighting.is_listed[element] = True
            weighting.lacking[tally.lacking] = element
            tally.lacking += 1


@inner
def _raise_weights(selection: Selection, weighting: _Weighting) -> None:
    count = 0
    for at in range(selection.tally.lacking):
        element = weighting.lacking[at]
        if selection.missing[element] <= 0:
            weighting.is_listed[element] = False
            continue
        weighting.lacking[count] = element
        count += 1
        selection.weights[element] += weighting.raises[element]
        change_gains(selection, np.uint32(element), weighting.raises[element])
        if selection.demands[element] > 1:
            change_losses(selection, np.uint32(element), weighting.raises[element])
    selection.tally.lacking = count
