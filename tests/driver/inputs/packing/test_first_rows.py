import gzip
import io
import json

import pandas as pd
import pytest

import maxcov
from maxcov.inputs.packing import first_rows
from maxcov_transforms.formats.reading.layout import ReadOptions
from reading import as_bytes, layout_of

COLUMNS = {"set_column": "s", "element_column": "e"}


@pytest.mark.parametrize(
    ("name", "content", "flags"),
    [
        ("a.txt", "+ a tea 7\n", {}),
        ("a.gz", gzip.compress("+ a tea 7\n".encode("utf-16")), {}),
        ("a.csv", 'e;s\n" tea";a\ntea;a\n7;a\n', COLUMNS),
        ("a.txt", "a tea\na 7\n", {"format": "edges", "header": False}),
        ("a.gmt", "a\tabout\ttea\t7\n", {}),
        ("a.jsonl", '{"id": "a", "elements": ["t\\u0065a", 7]}\n', {}),
        ("a.json", '{"a": ["tea", 7]}', {}),
        ("a.txt", "a: tea, 7\n", {"format": "named"}),
        ("a.parquet", pd.DataFrame({"x": 0, "e": ["tea", "7"], "s": "a"}).to_parquet(), COLUMNS),
        ("a.parquet", pd.DataFrame({"s": ["a"], "e": [["tea", "7"]]}).to_parquet(), {}),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("a.") else "",
)
def test_keys_turn_back_into_the_files_words(name, content, flags):
    start = first_rows.of_file(io.BytesIO(as_bytes(content)), layout_of(content, name, **flags), ReadOptions(**flags))
    assert [(row.name, row.elements, row.more) for row in start.rows] == [("a", ("tea", "7"), 0)]
    assert start.words == ("tea", "7")


def test_an_empty_first_file_is_passed_over_and_lines_get_their_files_name(write):
    write("in/a.txt", "# nothing\n")
    write("in/b.txt", "\nx y\n")
    write("in/c.txt", "z w\n")
    assert maxcov.solve("in", 1).input.example == maxcov.Example("b.txt:2", ("x", "y"), more=False)


def test_only_inspect_parses_a_large_document_twice(write, command, monkeypatch):
    monkeypatch.setattr(first_rows, "_MOST_WHOLE_BYTES", 10)
    path = write("a.json", '{"a": ["tea", "milk"]}')
    assert maxcov.solve(path, 1).input.example is None
    assert json.loads(command("inspect", path, "--json")[1])["first_rows"][0]["elements"] == ["tea", "milk"]
