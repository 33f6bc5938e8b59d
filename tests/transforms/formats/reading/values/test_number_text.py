import pyarrow as pa
import pytest

import maxcov
from maxcov_transforms.formats.reading.values.number_text import points_for_thousands

SETS = {"x": ["a"], "y": ["b"]}
AMOUNTS = "id;amount\n{};12.000\n{};800\n"
PAIRS = {"set_column": "s", "element_column": "e", "value_column": "m"}


@pytest.mark.parametrize(
    ("cells", "is_doubted"),
    [
        ("12.000 800", True),
        ("NA 4.250 1.200.000", True),
        ("1.250 2.000", False),
        ("1.250 0.875 2", False),
        ("1.250 2.5 2", False),
        ("1.250 2000 2", False),
        ("12 800", False),
    ],
)
def test_points_that_may_set_off_thousands(cells, is_doubted):
    assert bool(points_for_thousands("file", pa.array([*cells.split(), None]))) == is_doubted


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (AMOUNTS.format("a", "b"), {"source": SETS, "weights": "in.csv"}),
        (AMOUNTS.format("x", "y"), {"source": SETS, "costs": "in.csv", "budget": 900}),
        ("town;lat;lon;people\na;47,6;8,1;12.000\nb;46,7;8,6;800\n", {"radius": "9km", "weights": "in.csv"}),
        ("s;e;m\nx;a;12.000\ny;b;800\n", {"at_most": 900, **PAIRS}),
        ("1;2;12.000\n3;4;800\n", {"format": "edges", "value_column": "3", "at_most": 900}),
        ("town;x;y\na;12.000;800\nb;700;3.100\n", {"format": "matrix", "sets_in": "columns", "at_most": 900}),
    ],
    ids=["weights", "costs", "places", "pairs", "edges", "matrix"],
)
def test_every_reader_of_amounts_raises_that_doubt(write, content, settings):
    result = maxcov.solve(**{"source": write("in.csv", content), "k": 1} | settings)
    assert any("'12.000' is read as 12. If it means 12000" in doubt for doubt in result.input.doubts)
