import numpy as np
import pytest
from scipy import optimize, sparse

from maxcov.offline.search import lagrangian, reduction
from maxcov.offline.search.components import Components
from maxcov.offline.search.lagrangian import Start
from maxcov.offline.search.meter import Meter
from small_pools import Selections, optimum_by_milp, pool_of, random_pool, uniform_pool


def test_no_multipliers_prove_more_than_the_cheapest_selection_costs():
    for seed in range(200):
        pool = reduction.numbered(random_pool(seed))
        if not len(pool.keys):
            continue
        every = Selections(pool)
        slack = int(np.random.default_rng(seed).integers(pool.everything))
        cover = lagrangian.relax_by_components(pool, Start.cold(pool), 100)
        most = lagrangian.relax(pool, Start.cold(pool, 1.0), 100, Meter(10**9), slack)
        least = lagrangian.least_costs(pool, cover.duals, Components.of(pool)).sum()
        assert least <= every.costs[every.coverages == pool.everything].min(), seed
        least = lagrangian.least_cost_with_slack(pool, most.duals, slack)
        assert least <= every.costs[every.coverages >= pool.everything - slack].min(), seed


def test_each_component_is_rounded_up_on_its_own():
    triangles = pool_of([[3 * n + a, 3 * n + b] for n in range(10) for a, b in ((0, 1), (1, 2), (0, 2))], 30)
    duals = lagrangian.relax_by_components(triangles, Start.cold(triangles), 300).duals
    assert optimum_by_milp(triangles, whole=False) == pytest.approx(15)
    assert lagrangian.least_costs(triangles, duals, Components.of(triangles)).tolist() == [2] * 10


def test_with_a_slack_they_come_near_the_linear_program():
    pool = uniform_pool(0, 300, 150, 6, highest_cost=50)
    slack = pool.everything // 10
    holds = sparse.csr_matrix((np.ones(len(pool.sets.values)), pool.sets.values, pool.sets.offsets)).T
    rows = sparse.bmat([[-holds, -sparse.eye(150)], [None, sparse.csr_matrix(pool.values)]])
    best = optimize.linprog(np.append(pool.costs, np.zeros(150)), rows, np.append(-np.ones(150), slack), bounds=(0, 1))
    duals = lagrangian.relax(pool, Start.cold(pool, 1.0), 2000, Meter(10**9), slack).duals
    assert 0.98 * best.fun <= lagrangian.least_cost_with_slack(pool, duals, slack) <= np.ceil(best.fun)
