import numpy as np
import pytest

from maxcov.offline.search import reduction
from maxcov.offline.search.meter import Meter
from small_pools import Selections, lagrangian_bound, pool_of, random_pool


def least_cost_of_a_cover(pool):
    every = Selections(pool)
    return every.costs[every.coverages == every.coverages[-1]].min()


@pytest.mark.parametrize("work", [0, 10**9])
def test_the_cheapest_cover_costs_the_same_and_the_duals_pay_for_the_forced_rows(work):
    for seed in range(300):
        pool = random_pool(seed)
        rest, forced, duals = reduction.for_cover(pool, Meter(work))
        spent = pool.costs[forced].sum()
        assert spent + least_cost_of_a_cover(rest) == least_cost_of_a_cover(pool), seed
        assert pool.coverage(np.append(forced, reduction.ids_of(rest, np.arange(len(rest))))) == pool.everything, seed
        if pool.demands.max() == 1:
            assert lagrangian_bound(pool, duals) == pytest.approx(spent), seed


def test_intervals_on_a_line_are_solved_by_reductions_alone():
    pool = pool_of([range(first, first + 3) for first in range(10)], 12)
    rest, forced, _ = reduction.for_cover(pool, Meter(10**9))
    assert not len(rest)
    assert sorted(forced) == [0, 3, 6, 9]


@pytest.mark.parametrize("drops_inner", [True, False])
def test_a_list_goes_exactly_if_one_that_stays_makes_it_needless(drops_inner):
    rng = np.random.default_rng(0)
    # Items that are equal modulo 64 have the same signature.
    lists = [set(rng.choice(9, rng.integers(1, 7)) * 32) for _ in range(80)]
    pool = pool_of([sorted(each) for each in lists], 9 * 32)
    levels = rng.integers(0, 3, len(lists))
    stays = reduction.unnested(pool.sets, pool.members, levels, np.ones(len(lists), bool), Meter(10**9), drops_inner)

    def replaces(kept, gone):
        inside, around = (gone, kept) if drops_inner else (kept, gone)
        return kept != gone and lists[inside] <= lists[around] and levels[around] <= levels[inside]

    for number in range(len(lists)):
        assert stays[number] != any(replaces(kept, number) for kept in np.flatnonzero(stays))
