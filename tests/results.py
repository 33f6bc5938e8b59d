"""Results made by hand, for the tests of what shows them."""

from maxcov import Input, Pick, Place, Question, Result, Segment, Stats
from maxcov.outputs.figures import Ground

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


def plan(**figures):
    """Two new sites beside an existing one, with labels, segments and places that are left out."""
    usual = {
        "selected": (
            Pick("007", 200, 473, 180, location=(8.0, 47.1), serves=190, label="Lakeside"),
            Pick("12", 113, 586, 113, location=(9.5, 48.0), serves=113, label="Mill, Upper"),
        ),
        "existing": (Pick("existing:Old clinic", 273, 273, 253, location=(8.2, 47.2), serves=283),),
        "existing_coverage": 273,
        "coverage": 586,
        "upper_bound": 586,
        "by_segment": (Segment("north", 500, 800, 273), Segment("", 86, 200, 0), Segment("empty", 0, 0, 0)),
        "left_out": (Place("31", 300, (10.0, 47.5), "Farfield"), Place("32", 114, (7.0, 48.5))),
        "input": Input(
            format="points", files=1, sets=7, set_noun="site", element_noun="place", weighted=True, full_coverage=1000
        ),
        "question": Question(
            inputs=("towns.csv",),
            command="maxcov solve towns.csv -k 2 --radius 30km",
            k="2",
            radius="30km",
            existing="clinics.csv",
            weight_columns="population",
            by="region",
        ),
        "stats": Stats(2, 30, 0.5, started="2025-03-01T06:30:00Z", newest_input="2025-02-28T23:05:00Z"),
        "_ground": Ground(30.0, True, (8.0, 47.1, 9.5, 48.0, 10.0, 47.5, 7.0, 48.5)),
    }
    return result(**(usual | figures))
