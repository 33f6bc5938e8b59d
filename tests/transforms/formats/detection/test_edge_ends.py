"""Edge lists that `edges` would misread are warned of, with flags that read them rightly."""

import random
import re

import pytest
from doubtful import GRAPH, edges, lines

from reading import read, warnings_of

NEIGHBOURS = {str(node): {b for a, b in GRAPH.edges if a == node} for node, _ in GRAPH.edges}


@pytest.mark.parametrize("flags", [{}, {"format": "edges"}])
@pytest.mark.parametrize(
    "content",
    [
        lines((a, "->", b) for a, b in GRAPH.edges),
        lines((a, ["likes", "knows"][b % 2], b) for a, b in GRAPH.edges),
        lines((31_220 + at // 4 * 20, a, b) for at, (a, b) in enumerate(GRAPH.edges)),
    ],
    ids=["arrow", "label", "time"],
)
def test_the_warning_names_the_columns_of_the_nodes(content, flags):
    (warning,) = warnings_of({"a.txt": content}, **flags)
    sets, elements = re.findall(r"-column (\d)", warning)
    found = read(content, format="table", delimiter="space", header=False, set_column=sets, element_column=elements)
    assert found == NEIGHBOURS


@pytest.mark.parametrize("top", ["34 78\n", "34 34 78\n"])
@pytest.mark.parametrize("weights", [[], [1]])
def test_sizes_on_top_are_pointed_out(top, weights):
    content = top + edges(lambda rng: weights)
    assert "numbers of nodes and edges" in warnings_of({"a.txt": content}, format="edges")[0]
    assert not warnings_of({"a.txt": content}, format="edges", header=False)


def test_ordinary_edges_stay_quiet():
    rng = random.Random(0)
    ratings = lines((1000 + number // 5, rng.randrange(1, 99), rng.randint(1, 5)) for number in range(200))
    purchases = lines((number // 5, f"item{rng.randrange(40)}", rng.randint(1, 5)) for number in range(40))
    for content in (ratings, purchases, edges(lambda rng: []), edges(lambda rng: [rng.randrange(30)])):
        assert not warnings_of({"a.txt": content}, format="edges")
