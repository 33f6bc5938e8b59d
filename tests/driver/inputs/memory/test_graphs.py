import networkx as nx
import pytest

import maxcov
from in_memory import sets_in

ARROWS = [(1, 2), (1, 3), (3, 4)]


@pytest.mark.parametrize("arrows", [nx.DiGraph(ARROWS), nx.MultiDiGraph(ARROWS * 2)])
def test_a_nodes_set_is_what_it_points_to(arrows):
    both_ways = {1: {2, 3}, 2: {1}, 3: {1, 4}, 4: {3}}
    assert sets_in(arrows) == {1: {2, 3}, 3: {4}}
    assert sets_in(arrows.to_undirected()) == sets_in(arrows, undirected=True) == both_ways
    assert sets_in({1: [2, 3], 3: [4]}, undirected=True) == both_ways


def test_each_node_covers_itself_on_request():
    graph = nx.DiGraph(ARROWS)
    graph.add_node(9)
    expected = {1: {1, 2, 3}, 2: {2}, 3: {3, 4}, 4: {4}, 9: {9}}
    assert sets_in(graph, cover_self=True) == sets_in({1: [2, 3], 3: [4], 9: []}, cover_self=True) == expected


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_edges_count_by_an_attribute(kind):
    graph = kind([(1, 2, {"km": 3}), (1, 3, {"km": 8}), (1, 4, {})])
    assert sets_in(graph, value_column="km", at_most=5) == {1: {2}}


def test_nodes_may_be_tuples():
    grid = nx.grid_2d_graph(4, 4)
    result = maxcov.solve(grid, target="100%", cover_self=True, include=[(0, 1)], weights={(3, 3): 5})
    assert nx.is_dominating_set(grid, result.keys) and (result.keys[0], result.coverage) == ((0, 1), 20)
    assert maxcov.evaluate(grid, result.keys, cover_self=True).coverage == 16


@pytest.mark.parametrize(
    ("edges", "settings", "message"),
    [
        ([(1, "1")], {}, "2 nodes of the graph are '1' as text"),
        (ARROWS, {"at_most": 1}, "give both value_column"),
        (ARROWS, {"at_most": 1, "value_column": "km"}, "no edge of the graph has the attribute 'km'"),
        ([(1, 2, {"km": "far"})], {"at_most": 1, "value_column": "km"}, "is a str"),
    ],
)
def test_refusals(edges, settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve(nx.Graph(edges), 1, **settings)
