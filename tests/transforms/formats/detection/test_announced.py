"""A file's own word on its format, and the user's."""

import networkx as nx
import pytest
from doubtful import cells, lines, written

from maxcov_transforms.errors import InputError
from reading import read

SYMMETRIC = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 1\n"


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (SYMMETRIC, {"format": "edges"}, "(?s)symmetric.*--format mtx"),
        (SYMMETRIC[1:], {"format": "edges", "undirected": True}, "Matrix Market"),
        ("p hs 2 1\n1 2\n", {"format": "edges"}, "--format hgr"),
        ("TN:a\nSF:a.c\nDA:1,1\nend_of_record\n", {"format": "files"}, "--format lcov"),
        ('{"a": [1, 2]}', {"format": "baskets"}, "--format json"),
        ('{"id": 1}\n{"id": 2}\n', {"format": "edges"}, "--format jsonl"),
        ('{\n"id": 1\n}\n{\n"id": 2\n}\n', {}, "jq -c"),
        (lines(cells(lambda rng: rng.randrange(2))), {}, "--format matrix"),
        (lines(cells(lambda rng: f"{rng.randrange(2):.3e}")), {}, "--format matrix"),
        ("who a b c\nann 1 0 1\nbob 0 0 1\n", {}, "--format matrix"),
        (written(nx.write_edgelist), {}, "--format edges"),
        ("a b {'weight': 1, 'sign': 2}\nb c {'weight': 1, 'sign': 2}\n", {}, "--format edges"),
        ("Survey of 2024\n3 4\n1 0 1 1\n0 0 1 0\n1 1 0 0\n", {}, "--format matrix"),
        ("Y N N Y\nN N Y NA\nY Y N N\n", {}, "--format matrix"),
        ("ann\t1 5 8\nbob\t2\n", {}, "--format named"),
        ("ann: tea, milk\nbob: jam, rice\n", {}, "--format named"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_plainly_wrong_reading_is_refused(content, flags, message):
    with pytest.raises(InputError, match=message):
        read(content, **flags)


def test_the_users_word_outranks_a_files_own():
    assert read("p hs 2 1\n1 2\n", format="lines")["2"] == {1, 2}
    assert read(SYMMETRIC, format="edges", undirected=True) == {"1": {2, 3}, "2": {1}, "3": {1}}
    assert read("chr1\t10\t20\t7\nchr1\t15\t40\t7\n", set_column="4", element_column="2", header=False) == {
        "7": {10, 15}
    }
