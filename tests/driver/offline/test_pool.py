import numpy as np
import pytest

from maxcov.offline import greedy, tuning
from maxcov.offline.pool import add_up
from maxcov.offline.prices import Knapsack
from maxcov_transforms.batches import cores
from maxcov_transforms.sketches.usage import BY_COUNT
from small_pools import pool_of

ELEMENTS = 300


@pytest.fixture(scope="module")
def holds():
    """A matrix with enough entries for five threads, and with empty rows at both ends."""
    holds = np.random.default_rng(0).random((40_000, ELEMENTS)) < np.linspace(0, 0.4, ELEMENTS)
    holds[:9] = holds[-9:] = False
    return holds


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_sums_and_members_are_the_matrix_s_on_any_number_of_cores(holds, monkeypatch, threads):
    monkeypatch.setattr(cores, "available", lambda: threads)
    pool = pool_of(list(map(np.flatnonzero, holds)), ELEMENTS)
    assert len(cores.in_ranges(lambda first, stop: None, pool.sets.offsets)) == threads
    rng = np.random.default_rng(threads)
    prices = rng.integers(-(2**40), 2**40, ELEMENTS)
    assert pool.totals(prices).tolist() == (holds @ prices).tolist()

    rows = rng.permutation(len(pool))[:-100]
    amounts = rng.integers(-(2**30), 2**30, len(rows))
    sums = prices.copy()
    add_up(pool.sets, rows, amounts, sums)
    assert sums.tolist() == (prices + amounts @ holds[rows]).tolist()

    assert pool.members.sizes.tolist() == holds.sum(axis=0).tolist()
    assert pool.members.values.tolist() == np.nonzero(holds.T)[1].tolist()


def test_prices_do_not_depend_on_the_number_of_cores(holds, monkeypatch):
    found = []
    for threads in (1, 3):
        monkeypatch.setattr(cores, "available", lambda threads=threads: threads)
        pool = pool_of(list(map(np.flatnonzero, holds)), ELEMENTS)
        draft = greedy.extend(pool, np.zeros(0, np.int64), greedy.Capacity(3))
        found.append(tuning.tuned(Knapsack(pool, BY_COUNT, 3), draft, 4096, 10**8).amounts.tolist())
    assert found[0] == found[1] and len(set(found[0])) > 2
