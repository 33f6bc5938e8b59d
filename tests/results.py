"""Results made by hand, for the tests of what shows them."""

from maxcov import Pick, Result, Stats

PICKS = (Pick("a", 6, 6, 5), Pick("b", 3, 9, 3))
COSTLY = {"selected": (Pick("a", 6, 6, 5, 1.5), Pick("b", 3, 9, 3, 1000.25)), "cost": 1001.75}


def result(**figures):
    plain = {
        "selected": PICKS,
        "coverage": 9,
        "live_sets": 7,
        "stats": Stats(2, 30, 0.5),
        "algorithm": "cascade",
        "k": 2,
        "seed": 0,
        "upper_bound": 9,
        "optimal": True,
        "stop_reason": "k_reached",
        "sampling_rate": 1.0,
    }
    return Result(**(plain | figures))
