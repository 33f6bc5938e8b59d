import json

import pyarrow as pa
import pytest

import maxcov
from maxcov_transforms.formats.reading.values import decimal_marks
from reading import keyed, read
from tabular_files import IN_COLUMNS, parquet, xlsx

SETS = {"x": ["a"], "y": ["b"]}
AMOUNTS = "id;amount\n{};12.000\n{};800\n"
PAIRS = {"set_column": "s", "element_column": "e", "value_column": "m"}


def mark_of(cells):
    return decimal_marks.of("file", pa.array([*cells.split(), None]), None)


@pytest.mark.parametrize(
    ("cells", "mark"),
    [
        ("NA 4.250 1.200.000", ","),
        ("4.250 2,5", ","),
        ("1,250 2.5", "."),
        ("1.250 2.000", "."),
        ("1.250 0.875 2", "."),
        ("1.250 2000 2", "."),
        ("12 800", None),
    ],
)
def test_other_cells_settle_the_mark(cells, mark):
    assert mark_of(cells) == mark


@pytest.mark.parametrize("cells", ["12.000 800", "1,200 800", "1,200 3,400"])
def test_a_mark_that_may_set_off_thousands_stops(cells):
    with pytest.raises(maxcov.InputError, match=r"--decimal (point|comma) if it means .* --decimal"):
        mark_of(cells)


@pytest.mark.parametrize(
    ("content", "settings", "with_comma", "with_point"),
    [
        (AMOUNTS.format("a", "b"), {"source": SETS, "weights": "in.csv"}, 12_800, 812),
        (AMOUNTS.format("x", "y"), {"source": SETS, "costs": "in.csv", "budget": 900}, 1, 2),
        (
            "town;lat;lon;people\na;47,6;8,1;12.000\nb;46,7;8,6;800\n",
            {"radius": "9km", "weights": "in.csv"},
            12_800,
            812,
        ),
        ("s;e;m\nx;a;12.000\ny;b;800\n", {"at_most": 900, **PAIRS}, 1, 2),
        (parquet({"s": ["x", "y"], "e": ["a", "b"], "m": ["12.000", "800"]}), {"at_most": 900, **PAIRS}, 1, 2),
        ("1;2;12.000\n3;4;800\n", {"format": "edges", "value_column": "3", "at_most": 900}, 1, 2),
        ("town;x;y\na;12.000;1.500\nb;700;3.100\n", {"at_most": 900, **IN_COLUMNS}, 1, 2),
    ],
    ids=["weights", "costs", "places", "pairs", "parquet", "edges", "matrix"],
)
def test_every_reader_of_amounts_stops_and_takes_either_mark(write, content, settings, with_comma, with_point):
    settings = {"source": write("in.csv", content), "k": 2} | settings
    with pytest.raises(maxcov.InputError, match=r"'12\.000' beside"):
        maxcov.solve(**settings)
    assert maxcov.solve(**settings, decimal="comma").coverage == with_comma
    assert maxcov.solve(**settings, decimal="point").coverage == with_point


@pytest.mark.parametrize("flags", [PAIRS, IN_COLUMNS | {"ignore_columns": "s"}], ids=["pairs", "matrix"])
def test_such_a_cell_far_below_the_first_rows_stops_too(flags):
    content = "s;e;m\n" + "".join(f"m;r{n};{100 + n % 700}\n" for n in range(30_000)) + "m;far;12.000\n"
    with pytest.raises(maxcov.InputError, match=r"'12\.000' beside"):
        read(content, "in.csv", at_most=50, **flags)
    assert read(content, "in.csv", at_most=50, decimal=".", **flags) == keyed({"m": ["far"]})
    assert read(content, "in.csv", at_most=50, decimal=",", **flags) == {}


@pytest.mark.parametrize("decimal", [None, ","])
@pytest.mark.parametrize("name", ["in.parquet", "in.xlsx", "in.jsonl"])
def test_numbers_that_are_stored_as_such_have_no_mark_to_doubt(name, decimal):
    rows = [("x", "a", 12.345), ("y", "b", 800)]
    content = {
        "in.parquet": parquet(dict(zip("sem", zip(*rows, strict=True), strict=True))),
        "in.xlsx": xlsx(data=[tuple("sem"), *rows]),
        "in.jsonl": "".join(json.dumps(dict(zip("sem", row, strict=True))) + "\n" for row in rows),
    }[name]
    assert read(content, name, at_most=20, decimal=decimal, **PAIRS) == keyed({"x": ["a"]})
