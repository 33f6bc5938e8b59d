"""Choose picks from the reserve, with a bound that holds for all sets.

The previous run's picks stay as long as they are nearly as good as the best picks in the pool.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from maxcov.algorithms.cascade import counting
from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.cascade.polish import Polisher
from maxcov.algorithms.cascade.proof import Proof
from maxcov.algorithms.problem import Answer
from maxcov.incremental.reserve import FullRunNeeded
from maxcov.offline import greedy, search
from maxcov.offline.greedy import NO_LIMIT, Draft
from maxcov.offline.pool import Pool
from maxcov_transforms.batches.index import are_among
from maxcov_transforms.batches.kernel import Ids, Rows

WORTH_A_CHANGE = 0.005
"""Other picks replace the earlier ones only if they cover this share more, or reach a target for this share less."""
_REFILLS = 3


def answer(keeper: PoolKeeper, proof: Proof, earlier_ids: Ids) -> Answer:
    pool = keeper.pool
    problem = keeper.problem
    goal = keeper.cover.goal_left
    earlier = _rows_of(keeper, earlier_ids)
    starts = (_filled(keeper, frozen) for frozen in (earlier[:0], earlier))
    draft = keeper.ordered(max(starts, key=lambda rows: (min(pool.coverage(rows), goal), -pool.cost(rows))))
    ceiling = proof.ceiling(problem.capacity)
    if keeper.complete or ceiling >= goal or draft.value < ceiling * (1 - WORTH_A_CHANGE):
        draft = Polisher(keeper, proof).run(draft, exhausted=keeper.complete and draft.value == pool.everything)

    draft = _steady(keeper, earlier, draft.rows)
    counted = counting.count(keeper, draft.rows, drop_needless=False)
    has_all = draft.value == pool.everything
    exhausted = has_all and keeper.complete
    if has_all and not exhausted and keeper.ran_dry(draft):
        if ceiling > draft.value:
            raise FullRunNeeded("the sets that were kept have nothing more to add")
        exhausted = problem.budget == NO_LIMIT and not len(problem.groups)
    return Answer(counted.picks, counted.coverage, exhausted, proof.bounds, counted)


def steadied(keeper: PoolKeeper, found: Answer, earlier_ids: Ids) -> Answer:
    """Put as many earlier picks into a full run's answer as leave it nearly as good."""
    earlier = _rows_of(keeper, earlier_ids)
    if not len(earlier):
        return found
    draft = _steady(keeper, earlier, _rows_of(keeper, found.picks.set_ids))
    counted = counting.count(keeper, draft.rows, drop_needless=False)
    if found.exhausted and counted.coverage < found.value:
        return found
    return replace(found, picks=counted.picks, value=counted.coverage, counted=counted)


def _rows_of(keeper: PoolKeeper, ids: Ids) -> Rows:
    """Return the pool's rows for those ids that may still be picked, in their order and as far as the limits allow."""
    pool = keeper.pool
    return greedy.prefix(pool, keeper.cover.capacity, pool.rows_of(ids[are_among(ids, pool.ids)]))


def _steady(keeper: PoolKeeper, earlier: Rows, fresh: Rows) -> Draft:
    """Return a draft that keeps as many `earlier` rows as it can while it is nearly as good as the `fresh` rows."""
    pool = keeper.pool
    goal = keeper.cover.goal_left
    value = pool.coverage(fresh)
    is_done = value >= min(goal, pool.everything)
    least_value = min(value, goal) if is_done else value - WORTH_A_CHANGE * (value + keeper.cover.value)
    most_cost = np.inf
    if is_done and keeper.problem.target is not None:
        most_cost = pool.cost(fresh) * (1 + WORTH_A_CHANGE)
    for kept in _fewer_and_fewer(pool, earlier, fresh):
        for among in (None, fresh):
            rows = _filled(keeper, kept, among)
            is_full = is_done or len(keeper.extended(rows).rows) == len(rows)
            if is_full and pool.coverage(rows) >= least_value and pool.cost(rows) <= most_cost:
                return keeper.ordered(rows)
    return keeper.ordered(_filled(keeper, fresh))


def _fewer_and_fewer(pool: Pool, earlier: Rows, fresh: Rows) -> Iterator[Rows]:
    """Yield ever smaller subsets of `earlier`. Rows that are also `fresh` stay, and the least useful go first."""
    if not len(earlier):
        return
    stale = np.setdiff1d(earlier, fresh)
    losses = pool.totals(pool.values * (pool.holders(earlier) <= pool.demands), stale)
    stale = stale[np.argsort(losses / np.maximum(pool.costs[stale], 0.5), kind="stable")]
    dropped = 0
    while dropped < max(1, len(stale)):
        yield earlier[~np.isin(earlier, stale[:dropped])]
        dropped = max(dropped + 1, dropped * 3 // 2)


def _filled(keeper: PoolKeeper, rows: Rows, among: Rows | None = None) -> Rows:
    """Extend the rows greedily, and drop those that this makes needless."""
    goal = keeper.cover.goal_left
    for _ in range(_REFILLS):
        draft = keeper.extended(rows, among)
        rows = search.pruned(keeper.pool, draft.rows, max(goal, 0) if draft.value >= goal else None)
        if len(rows) == len(draft.rows):
            break
    return rows
