"""A graph. A node's set is the nodes that it points to."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from maxcov.inputs import frames
from maxcov.inputs.memory.sets import Sets, listed
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.rows import GRAPH_FLAGS
from maxcov_transforms.formats.reading.values import columns, missing_codes, yes_no_scores


class Graph(Sets):
    """Of networkx. With `value_column`, only the edges count whose attribute of that name is within the limits."""

    format = "graph"
    formats = ("edges",)
    nouns = ("node", "neighbour")

    def __init__(self, graph: Any, settings: Settings) -> None:
        self._graph = graph
        self._labels = _labels_of(list(graph))
        super().__init__(self._items(), settings, (*GRAPH_FLAGS, "value_column", "at_least", "at_most", "missing"))
        self.once = False
        self._least = -math.inf if settings.at_least is None else settings.at_least
        self._most = math.inf if settings.at_most is None else settings.at_most
        self._codes = missing_codes.named(settings.missing)
        if yes_no_scores.has_limit(self.limits) != (settings.value_column is not None):
            raise InputError("to use only some edges, give both --value-column and one of --at-least and --at-most.")
        if settings.value_column is not None:
            _check_values(graph, settings.value_column)
            values = [value for _, _, value in graph.edges(data=settings.value_column) if value is not None]
            yes_no_scores.check_codes("the graph", np.array(values, float), self.limits)

    def keys_of(self, labels: list[str]) -> list[Any]:
        if not self._labels:
            return super().keys_of(labels)
        nodes = {label: node for node, label in self._labels.items()}
        return [nodes[label] for label in labels]

    def _items(self) -> Iterator[tuple[Any, list[Any]]]:
        sides = [self._graph.adj]
        if self.settings.undirected and self._graph.is_directed():
            sides.append(self._graph.pred)
        for node in self._graph:
            near = [node] if self.settings.cover_self else []
            for side in sides:
                near += self._counting(side[node])
            if self._labels:
                yield self._labels[node], list(map(self._labels.get, near))
            else:
                yield node, near

    def _counting(self, edges: Mapping[Any, Any]) -> list[Any]:
        if self.settings.value_column is None:
            return list(edges)
        if self._graph.is_multigraph():
            return [other for other, parallel in edges.items() if any(map(self._counts, parallel.values()))]
        return [other for other, attributes in edges.items() if self._counts(attributes)]

    def _counts(self, attributes: Mapping[Any, Any]) -> bool:
        value = attributes.get(self.settings.value_column)
        return value is not None and self._least <= value <= self._most and value not in self._codes


class Adjacency(Sets):
    """A mapping from each node to those that it points to, with `undirected` or `cover_self`."""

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
    """Empty if the nodes are all ints, which need none."""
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
        raise InputError(f"no edge of the graph has the attribute {attribute!r}. Give --value-column another.")
    for kind in kinds - {type(None)}:
        if not issubclass(kind, Real):
            raise InputError(f"some edge's {attribute!r} is a {kind.__name__}. Make it a number.")
