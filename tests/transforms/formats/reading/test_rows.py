"""Graphs as networkx and scipy write them."""

import io
import json

import networkx as nx
import scipy.io

from reading import keyed, read

GRAPH = nx.relabel_nodes(nx.gnm_random_graph(20, 16, seed=1), lambda node: node + 1)
CLOSED = keyed({node: [node, *GRAPH[node]] for node in GRAPH})


def test_every_node_of_a_graph_covers_itself():
    flags = {"undirected": True, "cover_self": True}
    assert read("\n".join(nx.generate_adjlist(GRAPH)), format="named", **flags) == CLOSED
    assert read(json.dumps(nx.to_dict_of_lists(GRAPH)), cover_self=True) == CLOSED
    market = io.BytesIO()
    scipy.io.mmwrite(market, nx.to_scipy_sparse_array(GRAPH), symmetry="symmetric")
    assert read(market.getvalue(), cover_self=True) == CLOSED
    assert read("c a graph\np ds 20 16\n" + "\n".join(nx.generate_edgelist(GRAPH, data=False)), "a.gr") == CLOSED
