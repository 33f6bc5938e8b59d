"""Read a graph in memory. A node's set holds the nodes that it points to."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import repeat
from numbers import Real
from typing import Any

import numpy as np

from maxcov.inputs import frames
from maxcov.inputs.memory.sets import Sets, listed
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.rows import GRAPH_FLAGS
from maxcov_transforms.formats.reading.values import columns, yes_no_scores
from maxcov_transforms.wording import option


class Graph(Sets):
    """This reads a networkx graph. With `value_column`, an edge counts only if that attribute is within the limits."""

    format = "graph"
    formats = ("edges",)
    nouns = ("node", "neighbour")

    def __init__(self, graph: Any, settings: Settings) -> None:
        self._graph = graph
        self._labels = _labels_of(list(graph))
        super().__init__(self._items(), settings, (*GRAPH_FLAGS, "value_column", "at_least", "at_most", "missing"))
        self.once = False
        if settings.graded and settings.value_column is None:
            raise InputError(
                f"{option(graded=True)} needs a value for each edge.\n"
                f"Name their attribute with {option('value_column')}."
            )
        if yes_no_scores.takes_any_number(self.limits) != (settings.value_column is not None):
            raise InputError(
                f"to use only some edges, give both {option('value_column')} and one of {option('at_least')} and "
                f"{option('at_most')}."
            )
        self._scores: dict[float, float] = {}
        """This maps each edge value that counts to its score."""
        if settings.value_column is not None:
            _check_values(graph, settings.value_column)
            self._scores = self._judged(settings.value_column)

    def keys_of(self, labels: list[str]) -> list[Any]:
        if not self._labels:
            return super().keys_of(labels)
        nodes = {label: node for node, label in self._labels.items()}
        return [nodes[label] for label in labels]

    def _judged(self, attribute: str) -> dict[float, float]:
        edges = [edge for edge in self._graph.edges(data=attribute) if edge[2] is not None]
        numbers = np.array([number for _, _, number in edges], float)
        yes_no_scores.check_codes("the graph", numbers, self.limits)
        counts, bad = yes_no_scores.judge(yes_no_scores.Scores(numbers, np.zeros(len(edges), np.bool_)), self.limits)
        for at in np.flatnonzero(bad)[:1]:
            raise InputError(f"the edge from {edges[at][0]!r:.40} to {edges[at][1]!r:.40} {yes_no_scores.INFINITE}.")
        numbers = numbers[counts]
        scores = yes_no_scores.scores_of(numbers, self.limits) if self.limits.gives_scores else numbers
        return dict(zip(numbers.tolist(), scores.tolist(), strict=True))

    def _items(self) -> Iterator[tuple[Any, list[Any]]]:
        sides = [self._graph.adj]
        if self.settings.undirected and self._graph.is_directed():
            sides.append(self._graph.pred)
        for node in self._graph:
            near = [(node, 1.0)] if self.settings.cover_self else []
            for side in sides:
                near += self._counting(side[node])
            if self._labels:
                node, near = self._labels[node], [(self._labels[other], score) for other, score in near]
            yield node, near if self.limits.gives_scores else [other for other, _ in near]

    def _counting(self, edges: Mapping[Any, Any]) -> Iterator[tuple[Any, float]]:
        """Yield the other end of each edge that counts, and its score."""
        attribute = self.settings.value_column
        if attribute is None:
            yield from zip(edges, repeat(1.0))
            return
        for other, found in edges.items():
            for attributes in found.values() if self._graph.is_multigraph() else (found,):
                if (number := attributes.get(attribute)) is not None and float(number) in self._scores:
                    yield other, self._scores[float(number)]


class Adjacency(Sets):
    """This reads a mapping from each node to those that it points to, if `undirected` or `cover_self` is set."""

    format = Graph.format
    formats = Graph.formats
    nouns = Graph.nouns

    def __init__(self, source: Mapping[Any, Any], settings: Settings) -> None:
        near: dict[Any, list[Any]] = {node: [] for node in source}
        for node, others in source.items():
            for other in listed(node, others):
                near[node].append(other)
                back = near.setdefault(other, [])
                if settings.undirected:
                    back.append(node)
        if settings.cover_self:
            near = {node: [node, *others] for node, others in near.items()}
        super().__init__(near, settings, GRAPH_FLAGS)


def _labels_of(nodes: list[Any]) -> dict[Any, str]:
    """Map each node to its text. The result is empty if the nodes are all ints, which need no text."""
    if set(map(type, nodes)) <= {int}:
        return {}
    labels = columns.strings(frames.names_from(nodes)).to_pylist()
    ((label, count),) = Counter(labels).most_common(1)
    if count > 1:
        raise InputError(f"{count} nodes of the graph are {label!r:.60} as text. Give them names that differ.")
    return dict(zip(nodes, labels, strict=True))


def _check_values(graph: Any, attribute: str) -> None:
    kinds = {type(value) for _, _, value in graph.edges(data=attribute)}
    if kinds == {type(None)}:
        raise InputError(
            f"no edge of the graph has the attribute {attribute!r}. Give {option('value_column')} another attribute."
        )
    for kind in kinds - {type(None)}:
        if not issubclass(kind, Real):
            raise InputError(f"some edge's {attribute!r} is a {kind.__name__}. Make it a number.")
