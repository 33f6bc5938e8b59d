import pytest

from maxcov import Input
from maxcov.outputs import headline
from results import result


@pytest.mark.parametrize(
    ("read", "figures", "said"),
    [
        ({}, {}, "2 of 7 sets cover 9 elements."),
        (
            {"set_noun": "Item", "element_noun": "CustomerID", "elements": 12},
            {},
            "2 of 7 Item cover 9 of 12 CustomerID, 75%.",
        ),
        ({"set_noun": "vertex", "element_noun": "word 3-gram"}, {}, "2 of 7 vertices cover 9 word 3-grams."),
        ({"set_noun": "id", "element_noun": "column 2"}, {}, "2 of 7 sets cover 9 elements."),
        ({"elements": 12, "weighted": True}, {}, "2 of 7 sets cover a weight of 9."),
        ({"elements": 12}, {"depth": 2}, "2 of 7 sets cover 9."),
        ({}, {"universe": 18, "universe_estimated": True}, "2 of 7 sets cover 9 of about 18 elements, about 50%."),
        (
            {"elements": 10, "unreachable": 8, "full_coverage": 18},
            {},
            "2 of 7 sets cover 9 of 18 elements, 50%, and 90% of the 10 within reach.",
        ),
    ],
)
def test_it_uses_the_columns_names_and_only_totals_that_are_known(read, figures, said):
    assert headline.of(result(input=Input(format="table", files=1, sets=7, **read), **figures)) == said
