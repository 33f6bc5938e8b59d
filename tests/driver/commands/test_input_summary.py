import io
import json
import os

import pandas as pd
import pytest

import maxcov
from maxcov import Example, Input
from maxcov.inputs.finding.files import InputFile
from maxcov.outputs import sentences
from maxcov.settings import FORMATS

SALES = "customer,product\nann,milk\nbob,milk\nbob,tea\n"
COLUMNS = {"set_column": "product", "element_column": "customer"}


def test_every_output_says_how_a_table_was_read(write, command):
    flags = [write("sales.csv", SALES), "--set-column", "product", "--element-column", "customer"]
    line = "Read as a table: 2 sets (product) over 2 elements (customer), e.g. milk: ann, bob, …"
    assert line in command("solve", *flags, "-k", 1, "--report", "a.html", "--output", "a.json")[1]
    with open("a.html") as page, open("a.json") as stored:
        assert line.partition(", e.g.")[0] + ".<" in page.read()
        assert json.load(stored)["input"]["example"] == {"id": "milk", "elements": ["ann", "bob"], "more": True}
    assert "Read as a table: 2 sets (product) of elements (customer)" in command("evaluate", *flags, "--ids", "tea")[1]


def test_a_frame_is_a_table_of_no_files():
    read = maxcov.solve(pd.read_csv(io.StringIO(SALES)), 1, **COLUMNS).input
    nouns = {"set_noun": "product", "element_noun": "customer"}
    example = Example("milk", ("ann", "bob"), more=True)
    assert read == Input(format="table", files=0, sets=2, elements=2, example=example, **nouns)


@pytest.mark.parametrize(
    ("settings", "elements"),
    [
        ({"k": 1}, 5),
        ({"k": 2, "include": ["b"]}, 5),
        ({"target": 1, "depth": 2, "exclude": ["b"]}, 5),
        ({"k": 1, "exclude": ["b"]}, None),
        ({"target": "100%", "weights": {1: 0}}, None),
    ],
)
def test_the_number_of_elements_is_right_or_absent(write, settings, elements):
    log = write("log", "+ a 1 2 3\n+ b 3 4 5\n+ gone 6\n- gone 6\n")
    assert maxcov.solve(log, **settings).input.elements == elements


def test_a_rerun_does_not_open_the_file(write, monkeypatch):
    first = maxcov.solve(write("sales.csv", SALES), 1, work_dir="work", **COLUMNS)
    monkeypatch.delattr(InputFile, "open")
    assert maxcov.solve("sales.csv", 1, work_dir="work", **COLUMNS).input == first.input


def test_streams_say_it_too():
    once = {"algorithm": "salsa", "sets": 2}
    reader, writer = os.pipe()
    os.write(writer, b"# note\na b c d e\nf\n")
    os.close(writer)
    piped = maxcov.solve(f"/dev/fd/{reader}", 1, **once)
    os.close(reader)
    assert sentences.reading(piped.input) == "Read as a set a line: 2 sets (line), e.g. 2: a, b, c, d, …"
    assert (piped.stats.jobs, piped.likely_bound, piped.confidence) == (0, 5, 1)
    given = maxcov.solve(iter([(7, ["x", "y"]), (8, ["z"])]), 1, **once)
    assert (given.stats.jobs, given.keys, given.input.example) == (0, [7], Example("7", ("x", "y"), more=False))


def test_every_format_has_words():
    assert set(FORMATS) - {"auto"} <= sentences._FORMS.keys()


def test_costs_of_the_input_are_pointed_out_where_few_sets_are_sought(write):
    path = write("rail.txt", "2 3\n1 1 1\n1 1 2\n50 2 1 2\n")
    assert "own_costs=True" in maxcov.solve(path, target="100%", format="rail").warnings[0]
    assert not maxcov.solve(path, 1, format="rail").warnings


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        ("s,e\nann,\nbob,\n", {}, "2 rows skipped for an empty cell"),
        ("s,e,v\nann,a,much\n", {"value_column": "v", "skip_bad_rows": True}, "1 row skipped as malformed"),
    ],
)
def test_an_input_of_which_no_row_could_be_read_stops(write, content, flags, cause):
    with pytest.raises(maxcov.InputError, match=f"no row of export.csv could be read: {cause}"):
        maxcov.solve(write("export.csv", content), 1, set_column="s", element_column="e", **flags)


def test_rows_may_say_that_no_set_is_left(write):
    assert maxcov.solve(write("e.log", "+ a 1\n- a 1\n"), 1).ids == []
    scored = {"set_column": "s", "element_column": "e", "value_column": "v", "at_least": 5}
    assert maxcov.solve(write("low.csv", "s,e,v\nann,a,1\n"), 1, **scored).ids == []


def test_texts_that_are_all_empty_stop(write):
    with pytest.raises(maxcov.InputError, match="2 rows skipped for an empty cell"):
        maxcov.solve(write("a.csv", "id,text\na,\nb,\n"), 1, ngrams=2)
