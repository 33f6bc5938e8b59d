"""Named lines, JSON objects, Matrix Market and hypergraphs, against the libraries that write them."""

import io
import json

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from maxcov_transforms.errors import InputError
from reading import keyed, read, warnings_of

GRAPH = nx.relabel_nodes(nx.gnm_random_graph(20, 16, seed=1), lambda node: node + 1)
CLOSED = keyed({node: [node, *GRAPH[node]] for node in GRAPH})
LIKES = keyed({"ann lee": ["tea", "milk"], "a.py::bob": ["jam"]})


def market(matrix, **options):
    file = io.BytesIO()
    scipy.io.mmwrite(file, scipy.sparse.coo_array(matrix), **options)
    return file.getvalue()


def rows_of(marks):
    return keyed({row + 1: np.flatnonzero(each) + 1 for row, each in enumerate(marks) if each.any()})


@pytest.mark.parametrize(
    "content",
    [
        "ann lee: tea milk\na.py::bob: jam\ncem:\n",
        "ann lee : tea, milk\na.py::bob : jam\n",
        "ann lee: tea\na.py::bob: jam\nann lee: milk tea\n",
        "ann lee: ['tea', 'milk']\na.py::bob: ['jam']\ncem: []\n",
        "ann lee = {tea, milk}\na.py::bob = {jam}\n",
        "ann lee\ttea milk\na.py::bob\tjam\n",
        "ann lee\ttea\tmilk\na.py::bob\tjam\ncem\n",
        '{"ann lee": ["tea"], "a.py::bob": ["jam", null], "ann lee": ["milk"], "cem": []}',
    ],
)
def test_ways_to_name_a_set(content):
    assert read(content, format="auto" if content.startswith("{") else "named") == LIKES


def test_elements_of_several_words():
    assert read("a: green tea, jam\n", format="named") == keyed({"a": ["green tea", "jam"]})
    assert read("a: green tea/jam\n", format="named", split_elements="/") == keyed({"a": ["green tea", "jam"]})
    assert read("a:1 2\nb:3\n", format="named") == {"a": {1, 2}, "b": {3}}


def test_a_json_object_longer_than_what_detection_sees():
    sets = {f"set {number}": [number, 17.0, "x"] for number in range(20_000)}
    assert read(json.dumps(sets))["set 19999"] == keyed({"a": [19_999, 17, "x"]})["a"]


def test_a_table_by_columns_is_pointed_out():
    assert "table" in warnings_of({"a.json": '{"user": ["ann", "ann"], "item": [1, 2]}'})[0]


def test_every_node_of_a_graph_covers_itself():
    flags = {"undirected": True, "cover_self": True}
    assert read("\n".join(nx.generate_adjlist(GRAPH)), format="named", **flags) == CLOSED
    assert read(json.dumps(nx.to_dict_of_lists(GRAPH)), cover_self=True) == CLOSED
    assert read(market(nx.to_numpy_array(GRAPH), symmetry="symmetric"), cover_self=True) == CLOSED
    assert read("c a graph\np ds 20 16\n" + "\n".join(nx.generate_edgelist(GRAPH, data=False)), "a.gr") == CLOSED


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_matrix_market_as_scipy_writes_it(symmetry):
    matrix = scipy.sparse.random(12, 12, 0.2, random_state=0).toarray()
    matrix = matrix + {"general": 0, "symmetric": 1, "skew-symmetric": -1}[symmetry] * matrix.T
    content = market(matrix, symmetry=symmetry)
    assert read(content) == read(content[1:], "a.csv") == rows_of(matrix != 0)
    assert read(content, sets_in="columns", at_least=0.5) == rows_of(matrix.T >= 0.5)


def test_a_stored_zero_is_no_member():
    assert read("%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 1 0\n2 2 -3\n") == {"2": {2}}


def test_hmetis_gives_the_edges_first():
    assert read("% made up\n2 3\n1 2\n2 3\n", "a.hgr") == {"1": {1}, "2": {1, 2}, "3": {2}}


PATTERN = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (PATTERN + "2 2 3\n1 1\n2 2\n", {}, "line 2: the size line says 3 entries, but 2 follow"),
        (PATTERN + "2 2 2\n1 1\n0 2\n", {}, "line 4: an entry needs a row from 1 to 2"),
        (PATTERN + "2 3 1\n1 1\n", {"cover_self": True}, "square"),
        (PATTERN + "2 2 1\n1 1\n", {"at_least": 1}, "no values"),
        ("%%MatrixMarket matrix array real general\n1 1\n5\n", {}, "Only real coordinate"),
        ("p hs 3 2\n1 2\n", {}, "line 1: the header says 2 edges, but 1 follow"),
        ("p hs 3 2\n1 2\nc\n4\n", {}, "line 4: the vertices are numbers from 1 to 3"),
        ("p ds 3 1\n1 2 3\n", {}, "line 2: an edge needs two vertices"),
        ("2 3 1\n5 1 2\n7 2 3\n", {"format": "hgr"}, "without weights"),
        ("a: 1\nb: 2\nc 3\n", {"format": "named"}, "line 3: the line has no `:`"),
        ("a: 1\n: 2\n", {"format": "named"}, "line 2: the set has no name"),
        ('{\n"a": [1],\n"b": [2\n', {}, "line 4: bad JSON"),
        ('{"nodes": [{"id": 1}], "links": []}', {}, "'nodes' is no list of text or numbers"),
        ('{\n"a": "tea"\n}', {}, "'a' is no list"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_faults_are_named(content, flags, message):
    with pytest.raises(InputError, match=message):
        read(content, **flags)
