from fractions import Fraction

import numpy as np
import pytest

from maxcov.offline import greedy
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT, Capacity
from maxcov_transforms.sketches.usage import BY_COST, BY_COUNT
from seeds import each_seed
from small_pools import pool_of


def plain_greedy(pool, frozen, capacity, goal, usage):
    rows = list(frozen)
    is_out = set(frozen)
    while len(rows) < capacity.picks and (left := goal - pool.coverage(np.array(rows, np.int64))) > 0:
        gains = pool.totals(pool.values * (pool.holders(np.array(rows, np.int64)) < pool.demands)).tolist()

        def merit(row, gains=gains, left=left):
            if usage == BY_COUNT:
                return gains[row], gains[row]
            return Fraction(min(gains[row], left), int(pool.costs[row])) if pool.costs[row] else np.inf, gains[row]

        useful = [row for row in range(len(pool)) if gains[row] and row not in is_out]
        if not useful:
            break
        best = max(useful, key=merit)
        is_out.add(best)
        if pool.costs[[*rows, best]].sum() <= capacity.budget:
            rows.append(best)
    return rows


@each_seed(4)
@pytest.mark.parametrize("bands_from", [0, 10**9])
def test_the_picks_are_a_plain_greedy_s_with_one_heap_or_many(monkeypatch, seed, bands_from):
    monkeypatch.setattr(greedy, "_BANDS_FROM", bands_from)
    rng = np.random.default_rng(seed)
    for _ in range(20):
        sets = [rng.choice(200, rng.integers(40), replace=False) for _ in range(60)]
        pool = pool_of(sets, 200, rng.integers(1, 4, 200), rng.integers(0, 20, 60), rng.integers(1, 3, 200))
        frozen = rng.permutation(60)[: rng.integers(3)]
        capacity = Capacity(int(rng.choice([10, NO_LIMIT])), int(rng.choice([80, NO_LIMIT])))
        goal = int(rng.choice([300, NO_GOAL]))
        usage = [BY_COUNT, BY_COST][rng.integers(2)]
        draft = greedy.extend(pool, frozen, capacity, goal, usage)
        assert draft.rows.tolist() == plain_greedy(pool, frozen, capacity, goal, usage)
        assert draft.value == pool.coverage(draft.rows)
