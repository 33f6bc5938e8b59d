import numpy as np
import pytest

from maxcov.offline.greedy import Capacity
from maxcov.offline.search import selection, swapping, weighting
from maxcov.offline.search.meter import Meter
from maxcov.offline.search.selection import Objective
from small_pools import uniform_pool


@pytest.mark.parametrize("depth", [1, 3])
@pytest.mark.parametrize("method", [swapping, weighting])
def test_after_many_moves_gains_and_losses_are_what_a_recount_gives(monkeypatch, method, depth):
    made = []

    def select(*arguments):
        made.append(selection.select(*arguments))
        return made[0]

    monkeypatch.setattr(method, "select", select)
    pool = uniform_pool(0, 3_000, 1_500, 5, highest_cost=3, depth=depth)
    start = np.arange(250)
    objective = Objective(Capacity(300, 550), pool.everything)
    if method is swapping:
        best = swapping.search(pool, start, objective, 10**7, Meter(10**7), 0, anneal=True)
    else:
        best = weighting.search(pool, start, objective, weighting.first_weights(pool), 10**7, Meter(10**7), 0)
    assert len(best) <= 300 and pool.costs[best].sum() <= 550
    assert pool.coverage(best) > pool.coverage(start)

    state = made[0]
    picks = state.picks[: state.tally.count].astype(np.int64)
    missing = pool.demands - pool.holders(picks)
    assert (state.tally.value, state.tally.cost) == (pool.coverage(picks), pool.costs[picks].sum())
    assert np.array_equal(state.gains, pool.totals(state.weights * (missing > 0)))
    assert np.array_equal(state.losses[picks], pool.totals(state.weights * (missing >= 0))[picks])
