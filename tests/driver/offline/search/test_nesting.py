import numpy as np
import pytest

from maxcov.offline.search.meter import Meter
from maxcov.offline.search.nesting import unnested
from small_pools import pool_of


@pytest.mark.parametrize("drops_inner", [True, False])
def test_a_list_goes_exactly_if_one_that_stays_makes_it_needless(drops_inner):
    rng = np.random.default_rng(0)
    # Items that are equal modulo 64 have the same signature.
    lists = [set(rng.choice(9, rng.integers(1, 7)) * 32) for _ in range(80)]
    pool = pool_of([sorted(each) for each in lists], 9 * 32)
    levels = rng.integers(0, 3, len(lists))
    stays = unnested(pool.sets, pool.members, levels, np.ones(len(lists), bool), Meter(10**9), drops_inner)

    def replaces(kept, gone):
        inside, around = (gone, kept) if drops_inner else (kept, gone)
        return kept != gone and lists[inside] <= lists[around] and levels[around] <= levels[inside]

    for number in range(len(lists)):
        assert stays[number] != any(replaces(kept, number) for kept in np.flatnonzero(stays))
