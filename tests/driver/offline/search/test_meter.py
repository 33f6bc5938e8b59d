from maxcov.offline.search.meter import Meter
from small_pools import uniform_pool


def test_an_improvement_renews_the_patience_up_to_the_limit():
    meter = Meter(1_000, patience=100)
    meter.spend(100)
    assert meter.left == 0
    meter.improved()
    assert meter.left == 200
    meter.spend(500)
    meter.improved()
    assert meter.left == 400


def test_a_small_pool_is_given_up_sooner():
    small = Meter.for_pool(uniform_pool(0, 30, 30, 5), 10**9)
    large = Meter.for_pool(uniform_pool(0, 3_000, 3_000, 20), 10**9)
    assert 0 < 100 * small.left < large.left < 10**9
