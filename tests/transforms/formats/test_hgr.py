"""Hypergraphs as hitting sets."""

import pytest

from maxcov_transforms.errors import InputError
from reading import read


def test_hmetis_gives_the_edges_first():
    assert read("% made up\n2 3\n1 2\n2 3\n", "a.hgr") == {"1": {1}, "2": {1, 2}, "3": {2}}


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("p hs 3 2\n1 2\n", {}, "line 1: the header says 2 edges, but 1 follow"),
        ("p hs 3 2\n1 2\nc\n4\n", {}, "line 4: the vertices are numbers from 1 to 3"),
        ("p ds 3 1\n1 2 3\n", {}, "line 2: an edge needs two vertices"),
        ("2 3 1\n5 1 2\n7 2 3\n", {"format": "hgr"}, "without weights"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_faults_are_named(content, flags, message):
    with pytest.raises(InputError, match=message):
        read(content, **flags)
