"""What is unclear or malformed is refused, and the flags that say how to read it."""

import json

import pytest
from instance import COLUMNS, FILES

import maxcov
from reading import read


def test_undirected_edges():
    assert read("1 2\n2 3\n", format="edges", undirected=True) == {"1": {2}, "2": {1, 3}, "3": {2}}
    assert read("%%MatrixMarket matrix\n9 9 1\n1 2 0.5\n", format="edges") == {"1": {2}}


def test_reversed_edges():
    assert read("1 2\n3 2\n", format="edges", set_column="2", element_column="1") == {"2": {1, 3}}


@pytest.mark.parametrize(
    ("content", "name", "flags", "message"),
    [
        ("1 2\n2 3\n", "a.txt", {}, "(?s)could be two things.*--format edges.*--format lines"),
        ("% sym\n1 2 1\n2 3 1\n", "a.txt", {}, "--format edges"),
        ("user,item\nann,tea\n", "a.csv", {}, "(?s)1 'user', 2 'item'.*--set-column.*--format baskets"),
        ("1,2,3\n4,5\n", "a.txt", {}, "--format baskets"),
        ('{\n "a": [1, 2],\n "b": {"c": [3]}\n}\n', "standard input", {}, "one JSON document, in which 'b'"),
        (json.dumps([[1, 2], [3]], indent=1), "a.json", {}, "one JSON document"),
        ("1 2 3\n", "a.txt", {"format": "edges", "set_column": "3"}, "pass --format table"),
        ("+a 1 2\n-a 1 2\n", "a.txt", {}, "no space after the sign"),
        (FILES["orlib.txt"][0], "a.txt", {}, "--format orlib"),
        (FILES["rail.txt"][0], "a.txt", {}, "--format rail"),
        (FILES["pairs.parquet"][0], "a.parquet", {}, "1 'set', 2 'element'"),
        (FILES["pairs.parquet"][0][:-9], "a.parquet", COLUMNS, "truncated"),
        ("1 2 3\n", "a.txt", {"undirected": True}, "does not use --undirected"),
        (b"\x7fELF\x02\x01\x00\x00", "a.txt", {}, "binary"),
        ("a b c\n" * 60_000 + "d \0\n", "a.txt", {}, "line 60001: this is binary"),
        ("яблоко груша\n".encode("cp1251"), "a.txt", {}, "(?s)line 1: .*--encoding"),
        ("+ a 1\n\n* b 2\n", "a.txt", {}, "line 3: the line does not start with"),
        ("a b c\n\x1b[32md\x1b[0m e\n", "a.txt", {}, "line 2: .*colour codes"),
        ("+ a 1\n-\n", "a.txt", {}, "line 2: nothing follows the sign"),
        ("1 2\n3\n", "a.txt", {"format": "edges"}, "line 2: an edge needs two nodes"),
        ("a\t\tx\nb y z\n", "a.gmt", {}, "line 2: the line has no tab"),
        ('{"id": 1, "elements": [1]}\n{"id": 2, "elem', "a.jsonl", {}, "line 2: bad JSON"),
        ('{"id": 1, "elements": [1]}\n{"id": 2}', "a.jsonl", {}, 'line 2: the object has no "elements"'),
        ('{"id": 1, "elements": "abc"}', "a.jsonl", {}, "line 1: .* not a list"),
        ("3 2\n1 2 1 2\n1 2 3", "a.txt", {"format": "rail"}, "line 3: the file ends after 1 of its 2"),
        ("3 2\n1 2 1 9\n1 1 3", "a.txt", {"format": "rail"}, "line 2: .* from 1 to 3"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_what_is_unclear_or_malformed_is_refused(content, name, flags, message):
    with pytest.raises(maxcov.InputError, match=message):
        read(content, name, **flags)
