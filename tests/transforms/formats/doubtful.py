"""Graphs and matrices as text."""

import io
import random

import networkx as nx

GRAPH = nx.karate_club_graph()


def lines(rows, between=" "):
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


def edges(tail, shuffled=False):
    rng = random.Random(0)
    pairs = rng.sample(list(GRAPH.edges), 60) if shuffled else GRAPH.edges
    return lines((a, b, *tail(rng)) for a, b in pairs)


def written(writer, **options):
    file = io.BytesIO()
    writer(GRAPH, file, **options)
    return file.getvalue()


def cells(draw):
    rng = random.Random(0)
    return [[draw(rng) for _ in range(8)] for _ in range(12)]
