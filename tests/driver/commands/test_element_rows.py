"""--output-elements, for each kind of input."""

import csv
import gzip
from pathlib import Path

import networkx
import numpy as np
import pandas
import pyarrow.parquet as pq
import pytest

import maxcov
from maxcov.commands import element_rows

EXAMPLES = Path(__file__).parents[3] / "examples"
PAIRS = {"set_column": "product", "element_column": "customer"}

pytestmark = pytest.mark.usefixtures("write")


def rows_of(source, k=1, **settings):
    maxcov.solve(source, k, output_elements="out.parquet", **settings)
    rows = [tuple(row.values()) for row in pq.read_table("out.parquet").to_pylist()]
    assert len({row[0] for row in rows}) == len(rows)
    return {element: tuple(rest) for element, *rest in rows}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("formats/sets.txt", {}),
        ("formats/named.txt", {"format": "named"}),
        ("formats/events.log", {}),
        ("formats/table.csv", PAIRS),
        ("formats/table.csv", PAIRS | {"transpose": True}),
        ("formats/edges.txt", {"format": "edges", "undirected": True, "cover_self": True}),
        ("formats/baskets.csv", {"format": "baskets"}),
        ("formats/traces", {"format": "files"}),
        ("formats/sets.json", {}),
        ("formats/sets.jsonl", {}),
        ("formats/debezium.json", {"format": "debezium", "set_column": "shop", "element_column": "item"}),
        ("formats/sets.gmt", {}),
        ("formats/tests.info", {}),
        ("formats/graph.mtx", {}),
        ("formats/hitting.hgr", {}),
        ("formats/orlib.txt", {"format": "orlib"}),
        ("formats/rail.txt", {"format": "rail"}),
        ("recipes/calls.vcf", {}),
        ("recipes/sentences.txt", {"ngrams": "1-2"}),
        ("recipes/sentences.txt", {"ngrams": 2, "tokens": "characters"}),
        ("recipes/towns.csv", {"radius": "30km"}),
        ("recipes/survey.csv", {"format": "matrix", "sets_in": "columns", "ignore_columns": "age"}),
        ("recipes/survey.csv", {"format": "matrix", "sets_in": "rows", "ignore_columns": "age"}),
    ],
)
@pytest.mark.slow
def test_every_format_spells_its_elements(name, settings):
    result = maxcov.solve(EXAMPLES / name, target="100%", output_elements="out.csv", **settings)
    with open("out.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    held = [row for row in rows if row["picks"] != "0"]
    assert len(held) == result.coverage and len({row["element"] for row in rows}) == len(rows)
    assert set(result.input.example.elements) <= {row["element"] for row in rows}
    for pick in result.selected:
        assert sum(row["first_pick"] == pick.id for row in held) == pick.gain


def test_those_that_no_set_holds_are_listed(write):
    write("km.csv", "site,town,km\na,near,1\na,far away,50\nb,other,2\na,next,1\n")
    found = rows_of("km.csv", set_column="site", element_column="town", value_column="km", at_most=5)
    held, unheld = (1, "a", "a", 0.8), (0, None, None, 0)
    assert found == {"near": held, "next": held, "far away": unheld, "other": unheld}
    write("towns.csv", "id,x,y\nhere,0,0\nlost,9,9\n")
    write("sites.csv", "id,x,y\nd,0,1\n")
    assert rows_of("towns.csv", radius=2, sites="sites.csv") == {"here": (1, "d", "d", 0.5, 1), "lost": (*unheld, None)}
    found = rows_of({"a": ["x", "y"]}, weights={"x": 0.5, "z": 2})
    assert found == {"x": (1, "a", 0.5), "y": (1, "a", 1), "z": (0, None, 2)}


def test_sources_in_memory():
    assert rows_of(iter([["é", 7], ["b"]])) == {"é": (1, "0"), "7": (1, "0"), "b": (0, None)}
    assert rows_of(np.array([[1, 0, 0], [1, 1, 0]]), sets_in="rows") == {"0": (1, "1"), "1": (1, "1"), "2": (0, None)}
    assert rows_of(networkx.star_graph(["hub", "x", "y"])) == {"hub": (0, None), "x": (1, "hub"), "y": (1, "hub")}
    frame = pandas.DataFrame({"a": [1, 1, 0], "b": [0, 1, 0]}, index=["ann", "bo", "cy"])
    assert rows_of(frame, sets_in="columns") == {"ann": (1, "a"), "bo": (1, "a"), "cy": (0, None)}
    vectors = np.array([[1, 0], [1, 0.1], [0, 1]])
    assert [picks for picks, *_ in rows_of(vectors, format="vectors", at_least=0.9).values()].count(1) == 2


def test_cells_stay_text_in_a_spreadsheet():
    words = ["=SUM(A1)", "-5", "-x", 'a "b", c', "two\nlines", "'tis"]
    maxcov.solve({"@a": words}, 1, output_elements="out.csv")
    with open("out.csv", newline="") as file:
        rows = sorted(map(tuple, csv.reader(file)))
    cells = ["'=SUM(A1)", "-5", "'-x", 'a "b", c', "two\nlines", "''tis"]
    assert rows == sorted([("element", "picks", "first_pick"), *((cell, "1", "'@a") for cell in cells)])
    assert set(rows_of({"@a": words})) == set(words)


@pytest.mark.parametrize("compressed", [False, True])
def test_many_splits_and_tasks_give_each_element_once(write, small_splits, monkeypatch, compressed):
    monkeypatch.setattr(element_rows, "TASK_BYTES", 16384)
    pairs = np.random.default_rng(0).integers((30, 2000), size=(6000, 2)).tolist()
    text = "product,customer\n" + "".join(f"p{product},c{customer}\n" for product, customer in pairs)
    path = write("sales.csv.gz", gzip.compress(text.encode())) if compressed else write("sales.csv", text)
    ids = ["p3", "p1", "p7"]
    maxcov.evaluate(path, ids, output_elements="out.csv", **PAIRS)
    holders = {f"c{customer}": set() for _, customer in pairs}
    for product, customer in pairs:
        holders[f"c{customer}"] |= {f"p{product}"} & set(ids)
    expected = [[name, str(len(held)), min(held, key=ids.index, default="")] for name, held in holders.items()]
    with open("out.csv", newline="") as file:
        assert sorted(list(csv.reader(file))[1:]) == sorted(expected)


def test_a_rerun_writes_it_again_and_follows_the_weights(write):
    write("sets.txt", "a b\nc\n")
    first = rows_of("sets.txt", work_dir="work", weights={"a": 2})
    Path("out.parquet").unlink()
    assert rows_of("sets.txt", work_dir="work", weights={"a": 2}) == first
    assert rows_of("sets.txt", work_dir="work", weights={"a": 2, "new": 3}) == first | {"new": (0, None, 3)}


def test_an_input_without_rows_gives_the_header(write):
    maxcov.solve({}, 1, output_elements="out.csv")
    assert Path("out.csv").read_text() == "element,picks,first_pick\n"


def test_it_works_in_a_store(store):
    source = store.put("sets.txt", "a b\nc\n")
    maxcov.solve(source, 1, output_elements="out.csv", stand_ins=True, work_dir=store.url("work"))
    assert sorted(Path("out.csv").read_text().split()[1:]) == ["a,1,1", "b,1,1", "c,0,"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--output-elements", "out.txt"], "Use .csv or .parquet"),
        (["--output-elements", "sets.csv"], "would be read as part of the input"),
        (["--output-elements", "w.csv", "--weights", "w.csv"], "would overwrite w.csv"),
        (["--output-elements", "out.csv", "--output", "./out.csv"], "Give each its own file"),
    ],
)
def test_nothing_is_overwritten(write, command, flags, cause):
    write("w.csv", "a,1\n")
    status, _, errors = command("solve", write("sets.csv", "a,b\n"), "-k", 1, *flags)
    assert status == 2 and cause in errors and Path("w.csv").read_text() == "a,1\n"
