import numpy as np

from maxcov.offline.greedy import NO_LIMIT
from maxcov.offline.search import least_cost, most_coverage
from small_pools import Selections, random_allowance, random_pool

NOTHING = np.zeros(0, np.int64)
WORK = 10**9


def test_most_coverage_is_feasible_needs_every_row_and_is_nearly_always_the_best():
    missed = 0
    for seed in range(400):
        pool = random_pool(seed)
        every = Selections(pool)
        allowance = random_allowance(pool, seed)
        rows = most_coverage(pool, NOTHING, allowance, NO_LIMIT, WORK, seed)
        number = every.number(rows)
        assert every.within(allowance)[number], seed
        assert all(every.coverages[number - (1 << row)] < every.coverages[number] for row in rows), seed
        missed += every.coverages[number] < every.coverages[every.within(allowance)].max()
    assert missed <= 4


def test_least_cost_is_feasible_needs_every_row_and_is_nearly_always_the_best():
    missed = 0
    for seed in range(400):
        pool = random_pool(seed)
        every = Selections(pool)
        goal, most_picks, feasible, start = every.random_goal(seed)
        rows, _ = least_cost(pool, start, goal, most_picks, 0, WORK, seed)
        number = every.number(rows)
        assert feasible[number], seed
        assert not any(feasible[number - (1 << row)] for row in rows), seed
        missed += every.costs[number] > every.costs[feasible].min()
    assert missed <= 4
