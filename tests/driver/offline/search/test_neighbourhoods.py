import numpy as np
import pytest
from scipy import sparse

from maxcov.offline import greedy
from maxcov.offline.greedy import NO_LIMIT, Capacity
from maxcov.offline.search import least_cost, pruned
from maxcov.offline.search.components import Components
from small_pools import pool_of, uniform_pool


def test_the_connected_components_are_those_of_scipy():
    pool = uniform_pool(0, 300, 900, 3)
    holds = sparse.csr_matrix((np.ones(len(pool.sets.values)), pool.sets.values, pool.sets.offsets), (300, 900))
    count, labels = sparse.csgraph.connected_components(holds.T @ holds)
    components = Components.of(pool)
    assert components.number == count > 10 and components.of_elements.tolist() == labels.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("depth", [1, 2])
def test_a_long_ring_is_covered_nearly_without_overlap(depth):
    """Arcs of 6 in random order, on which greedy leaves many gaps that are too short."""
    starts = np.random.default_rng(0).permutation(3000)
    pool = pool_of([(start + np.arange(6)) % 3000 for start in starts], 3000)
    pool.demands[:] = depth
    start = pruned(pool, greedy.extend(pool, np.arange(0), Capacity()).rows)
    rows, _, least = least_cost(pool, start, pool.everything, NO_LIMIT, 0, 10**9, 0)
    assert pool.coverage(rows) == pool.everything and least == 500 * depth
    assert len(rows) <= 1.03 * least < 1.1 * least < len(start)
