"""METIS graphs are refused, with a command that converts them."""

import shlex
import subprocess

import pytest
from doubtful import GRAPH, lines

from maxcov_transforms.errors import InputError
from reading import read


def metis(code, before=(), weight=()):
    rows = ([*before, *(word for other in GRAPH[node] for word in (other + 1, *weight))] for node in sorted(GRAPH))
    return f"% karate\n34 78 {code}\n" + lines(rows)


@pytest.mark.parametrize("flags", [{}, {"format": "edges"}])
@pytest.mark.parametrize("content", [metis(""), metis("1", weight=[7]), metis("011 2", [5, 6], [7])], ids=len)
def test_the_way_out_gives_the_graph(content, flags):
    with pytest.raises(InputError, match="METIS") as raised:
        read(content, **flags)
    command = shlex.split(str(raised.value).split("`")[1])
    converted = subprocess.run(command, input=content, capture_output=True, text=True, check=True).stdout
    assert read(converted, format="named") == {str(node + 1): {other + 1 for other in GRAPH[node]} for node in GRAPH}


def test_a_large_one_whose_top_shows_no_edge_twice_goes_by_its_name():
    content = "90000 90000\n" + lines(range(5000 + n, 5002 + n + n % 2) for n in range(30_000))
    with pytest.raises(InputError, match="METIS"):
        read(content, "wing.graph")
