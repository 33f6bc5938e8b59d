"""How a graded result reads."""

from dataclasses import replace

import pytest

from maxcov import Input, Pick
from maxcov.commands.input_summary import with_means
from maxcov.outputs import display, report, tables
from results import result

PICKS = (
    Pick("a", 1234.5678901234, 1234.5678901234, 1000.25, serves=1500),
    Pick("b", 265.4321098766, 1500.0, 0.0301, serves=500),
)
PLACES = {"format": "points", "max_distance": 60.0, "distance_unit": "km", "full_coverage": 2000}


def graded(read, **figures):
    usual = {"selected": PICKS, "coverage": 1500.0, "upper_bound": 1510.1200001, "universe": 2000.0, "optimal": False}
    return with_means(result(graded=True, input=Input(files=1, sets=7, **read), **usual | figures))


def test_the_text_speaks_of_worth_in_few_digits():
    assert display.as_text(graded(PLACES)).splitlines()[:8] == [
        "rank  id      gain   covered    unique  serves",
        "   1  a   1,234.57  1,234.57  1,000.25   1,500",
        "   2  b     265.43  1,500.00      0.03     500",
        "",
        "Read as places: 7 sets.",
        "2 of 7 sets are worth 1,500 of 2,000, 75% of what all are worth.",
        "The mean distance to the nearest pick is 15 km.",
        "No 2 sets are worth more than 1,510.13, so this is at least 99.3% of the best.",
    ]


@pytest.mark.parametrize(
    ("read", "sentence"),
    [
        (PLACES | {"full_coverage": 2100}, "is 15 km, among the 2,000 of 2,100 elements nearer than 60 km to a pick."),
        (
            {"format": "matrix", "max_distance": 7.0, "full_coverage": 2100, "weighted": True},
            "The weighted mean distance to the nearest pick is 1.75, among the elements nearer than 7 to a pick, "
            "which weigh 2,000 of 2,100.",
        ),
        ({"format": "vectors", "elements": 2000}, "The mean cosine with the nearest pick is 0.7500."),
        ({"format": "table"}, "best pick is 0.75, among the 2,000 elements that the picks serve."),
    ],
)
def test_the_mean_says_whom_it_is_of(read, sentence):
    assert sentence in display.as_text(graded(read)) and sentence in report.page(graded(read))


def test_a_likely_bound_shows_although_no_element_was_left_out():
    text = display.as_text(graded({"format": "vectors"}, likely_bound=1503.0001, confidence=0.999))
    assert "A sample shows that the best is at most 1,503.01," in text and "sampled at a rate" not in text


def test_the_json_has_the_means_and_all_digits():
    record = graded(PLACES).to_dict()
    assert (record["mean_distance"], record["mean_value"], record["upper_bound"]) == (15, 0.75, 1510.1200001)


def test_there_is_no_mean_at_a_depth_or_without_picks():
    deep = graded(PLACES, depth=2)
    assert deep.mean_distance is None and "the values of its 2 best picks" in display.as_text(deep)
    assert graded(PLACES, selected=(), coverage=0.0).mean_distance is None


def test_tables_count_what_is_served_in_its_own_type():
    assert tables.as_csv(graded(PLACES)).startswith(b"rank,id,gain,covered,unique,serves\n1,a,1234.5678901234,")
    assert graded(PLACES).to_pandas().dtypes.astype(str)[["gain", "serves"]].tolist() == ["float64", "int64"]
    weighed = graded(PLACES, selected=(replace(PICKS[0], serves=0.5),))
    assert weighed.to_pandas()["serves"].tolist() == [0.5]
