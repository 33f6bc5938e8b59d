"""Greedy, the search and the multipliers on small pools whose sets are in groups, against brute force."""

import math

import numpy as np

from maxcov.offline import greedy, search
from maxcov.offline.greedy import NO_LIMIT
from maxcov.offline.multipliers import MultiplierFinder, Multipliers
from maxcov.offline.prices import Knapsack
from maxcov_transforms.sketches.quotas.groups import Groups
from maxcov_transforms.sketches.quotas.verify_inputs import DraftUsage
from maxcov_transforms.sketches.usage import BY_COST, BY_COUNT
from seeds import each_seed
from small_pools import Selections, random_capacity, random_pool

POOLS = 25


def grouped_pools(seed, overlap):
    """Each with a capacity, all its selections, and marks for the allowed ones. One of those is the witnesses."""
    for number in range(seed * POOLS, (seed + 1) * POOLS):
        rng = np.random.default_rng(number)
        pool = random_pool(number)
        capacity = random_capacity(pool, number)
        is_member = rng.random((len(pool), 3)) < 0.4 if overlap else rng.integers(4, size=(len(pool), 1)) == range(3)
        needs = rng.integers(2, size=3)
        rooms = needs + rng.integers(3, size=3)
        selections = Selections(pool)
        counts = selections.chosen @ is_member
        is_allowed = selections.within(capacity) & ((needs <= counts) & (counts <= rooms)).all(axis=1)
        if is_allowed.any():
            rows, numbers = is_member.nonzero()
            groups = Groups(pool.ids[rows], numbers.astype(np.int32), needs, rooms)
            witnesses = np.flatnonzero(selections.chosen[is_allowed.argmax()])
            yield pool.with_groups(groups, pool.ids[witnesses]), capacity, selections, is_allowed


@each_seed(8)
def test_greedy_and_the_search_keep_to_every_limit(seed):
    for pool, capacity, selections, is_allowed in grouped_pools(seed, overlap=seed % 2):
        draft = greedy.extend(pool, np.arange(0), capacity)
        assert is_allowed[selections.number(draft.rows)]
        assert draft.value == selections.coverages[selections.number(draft.rows)]

        rows = search.most_coverage(pool, draft.rows, capacity, pool.everything, 100_000, np.uint64(seed))
        assert is_allowed[selections.number(rows)]
        assert pool.coverage(rows) >= draft.value


@each_seed(8)
def test_multipliers_bound_the_prices_of_every_allowed_selection(seed):
    rng = np.random.default_rng(seed)
    for pool, capacity, selections, is_allowed in grouped_pools(seed, overlap=seed % 2):
        prices = rng.integers(10_000, size=len(pool))
        picks = len(pool) if capacity.picks == NO_LIMIT else capacity.picks
        highest = (selections.chosen @ prices)[is_allowed].max()
        found = MultiplierFinder(pool.quotas, np.ones(len(pool), np.int64), picks).best(
            prices, Multipliers.none(pool.quotas)
        )
        for multipliers in (found, Multipliers(pool.quotas, rng.integers(-5_000, 5_000, 3))):
            assert Knapsack(pool, BY_COUNT, picks, multipliers).fill(prices)[1] >= highest


def test_multipliers_take_the_bound_down_to_the_best_of_each_group():
    pool = random_pool(0).only(np.arange(6))
    groups = Groups(pool.ids, np.array([0, 0, 0, 1, 1, 1], np.int32), np.array([0, 1]), np.array([1, 3]))
    pool = pool.with_groups(groups, pool.ids[3:4])
    prices = np.array([9_000, 8_000, 7_000, 300, 200, 100])
    multipliers = MultiplierFinder(pool.quotas, np.ones(6, np.int64), 2).best(prices, Multipliers.none(pool.quotas))
    assert math.isclose(Knapsack(pool, BY_COUNT, 2, multipliers).fill(prices)[1], 9_300, abs_tol=2)


def pools_with_shares(seed):
    """Each with limits on the cost and the picks of three groups, their usages, and marks for what is allowed."""
    for number in range(seed * POOLS, (seed + 1) * POOLS):
        rng = np.random.default_rng(number)
        pool = random_pool(number)
        is_member = rng.random((len(pool), 3)) < 0.4
        usages = np.hstack([is_member * pool.costs[:, None], is_member])
        rooms = (usages.sum(axis=0) * rng.random(6)).astype(np.int64)
        rows, numbers = is_member.nonzero()
        groups = Groups(pool.ids[rows], numbers.astype(np.int32), 0 * rooms, rooms, usages=(BY_COST, BY_COUNT))
        selections = Selections(pool)
        is_allowed = (selections.chosen @ usages <= rooms).all(axis=1)
        yield pool.with_groups(groups, pool.ids[:0]), groups, usages, selections, is_allowed


@each_seed(4)
def test_limits_on_cost_hold_in_greedy_the_search_and_the_bound(seed):
    rng = np.random.default_rng(seed)
    for pool, _, _, selections, is_allowed in pools_with_shares(seed):
        capacity = greedy.Capacity(budget=int(pool.costs.sum()) // 2)
        is_allowed &= selections.within(capacity)
        start = greedy.extend(pool, np.arange(0), capacity, usage=BY_COST).rows
        rows = search.most_coverage(pool, start, capacity, pool.everything, 100_000, np.uint64(seed))
        assert is_allowed[selections.number(start)] and is_allowed[selections.number(rows)]

        prices = rng.integers(10_000, size=len(pool))
        found = MultiplierFinder(pool.quotas, pool.costs, capacity.budget).best(prices, Multipliers.none(pool.quotas))
        for multipliers in (found, Multipliers(pool.quotas, 5_000 * rng.random(6) / pool.quotas.rooms.clip(1))):
            bound = Knapsack(pool, BY_COST, capacity.budget, multipliers).fill(prices).total
            assert bound >= (selections.chosen @ prices)[is_allowed].max()


@each_seed(4)
def test_a_set_may_object_as_long_as_it_fits(seed):
    for pool, groups, usages, selections, is_allowed in pools_with_shares(seed):
        picks = np.flatnonzero(selections.chosen[np.flatnonzero(is_allowed)[-1]])
        used = np.vstack([np.zeros(6, np.int64), usages[picks].cumsum(axis=0)])
        fitting_steps = (used[:, None] + usages <= groups.rooms).all(axis=2).sum(axis=0)
        found = DraftUsage.of(groups, pool.rows.take(picks), first_step=0).last_steps(pool.rows, never=len(picks))
        assert found.tolist() == (fitting_steps - 1).tolist()
