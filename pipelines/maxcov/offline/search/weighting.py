"""Row weighting is a local search that suits selections which leave little or nothing uncovered.

Each step covers a random open element, drops the picks that matter least, and raises the weights of the elements that
are still open. The weights lead out of every local optimum. The name comes from the literature, where a row of the
matrix is an element.

The moves ignore the groups, but only a selection that meets their limits becomes the incumbent. The pool has to come
from `reduction.numbered`.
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
"""With more picks than this, a drop is chosen among this many consecutive picks and those near the new pick."""
_TENURE_IN = 2
_TENURE_OUT = 3
"""A row stays in, or out, for a random number of extra steps below `_TENURE_IN` or `_TENURE_OUT`."""
_STEP = 300
"""A step counts as this much work, beside the work on elements and rows."""
_TABU_LOSS = 1e300
_LEAST_COST = 1e-3


class _Weighting(NamedTuple):
    lacking: Array
    """The first `tally.lacking` entries are the open elements, and some that have only just been covered."""
    is_listed: Array
    raises: Array
    per_cost: Array
    candidates: Array


def first_weights(pool: Pool) -> Array:
    return _raises(pool) * _HEAD_START


def _raises(pool: Pool) -> Array:
    return np.ceil(pool.values / pool.values.max() * _GRADES).astype(np.int64)


def search(pool: Pool, start: Array, objective: Objective, weights: Array, work: int, meter: Meter, seed: int) -> Array:
    """Search from `start`, raising `weights` in place so that a later search can build on what this one has learnt."""
    selection = select(pool, start, objective, weights, seed)
    is_listed = selection.missing > 0
    selection.tally.lacking = is_listed.sum()
    weighting = _Weighting(
        lacking=np.argsort(~is_listed, kind="stable"),
        is_listed=is_listed,
        raises=_raises(pool),
        per_cost=np.ones(len(pool)) if selection.tally.alike else 1 / np.maximum(pool.costs, _LEAST_COST),
        candidates=np.empty(_SCANNED_PICKS + int(pool.sets.sizes.max()), np.uint32),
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
            selection.free_at[row] = tally.step + 1 + draw(tally, _TENURE_IN)
            note(selection)
        while tally.count and (tally.cost > tally.budget or tally.count > tally.most_picks):
            _drop(selection, weighting, _weakest(selection, weighting, row))
            note(selection)
        _raise_weights(selection, weighting)


@inner
def _strongest(selection: Selection, weighting: _Weighting, element: int) -> int:
    """Return the element's holder that gains most per cost. A tabu row is chosen only if there is no other."""
    members = selection.members[selection.starts[element] : selection.starts[element + 1]]
    tally = selection.tally
    tally.work += len(members)
    best = -1
    most = -1.0
    for at in range(len(members)):
        row = members[at]
        density = selection.gains[row] * weighting.per_cost[row]
        if density < most or selection.slots[row] >= 0:
            continue
        if selection.free_at[row] > tally.step:
            density = 0.0
        if density > most or (density == most and selection.free_at[row] < selection.free_at[best]):
            best = signed(row)
            most = density
    return best


@inner
def _weakest(selection: Selection, weighting: _Weighting, added: int) -> int:
    """Return the pick that loses least per cost, or that loses least if only the number of picks is too high."""
    tally = selection.tally
    best = -1
    least = np.inf
    for at in range(_list_candidates(selection, weighting, added)):
        row = weighting.candidates[at]
        density = selection.losses[row] * (weighting.per_cost[row] if tally.cost > tally.budget or tally.alike else 1.0)
        if density > least:
            continue
        if selection.free_at[row] > tally.step and density:
            density = _TABU_LOSS
        if density < least or (density == least and selection.free_at[row] < selection.free_at[best]):
            best = signed(row)
            least = density
    return best


@inner
def _list_candidates(selection: Selection, weighting: _Weighting, added: int) -> int:
    tally = selection.tally
    count = min(tally.count, _SCANNED_PICKS)
    first = draw(tally, tally.count - count + 1)
    for at in range(count):
        weighting.candidates[at] = selection.picks[first + at]
    if count < tally.count and added >= 0 and selection.slots[added] >= 0:
        for at in range(selection.offsets[added], selection.offsets[added + 1]):
            element = selection.numbers[at]
            if selection.missing[element] == -1 and selection.demands[element] == 1:
                weighting.candidates[count] = selection.owners[element] ^ added
                count += 1
    tally.work += 2 * count
    return count


@inner
def _drop(selection: Selection, weighting: _Weighting, row: int) -> None:
    tally = selection.tally
    drop(selection, row)
    selection.free_at[row] = tally.step + 2 + draw(tally, _TENURE_OUT)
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
