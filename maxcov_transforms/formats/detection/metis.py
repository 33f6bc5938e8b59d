"""METIS graphs: the numbers of vertices and edges, and then a line of neighbours for each vertex."""

import re

from maxcov_transforms.formats.detection.head import Head

_SIZES = re.compile(
    r"(?:%.*\n)*+[ \t]*(?P<vertices>[0-9]{1,18})[ \t]+(?P<edges>[0-9]{1,18})"
    r"(?:[ \t]+(?P<weights>[01]{1,3})(?:[ \t]+(?P<vertex_weights>[0-9]{1,2}))?)?[ \t]*\n"
)
_ROWS = 200
_EVIDENCE = 20
"""Edges that are listed from both ends, where only the top of a file is seen."""
_SUFFIXES = (".graph", ".metis")


def way_out(head: Head) -> str | None:
    """None if the file is no METIS graph, in which each vertex's neighbours list it in turn."""
    sizes = _SIZES.match(head.text)
    if not sizes:
        return None
    has_size, has_weights, has_edge_weights = map(int, (sizes["weights"] or "").zfill(3))
    first = has_size + has_weights * int(sizes["vertex_weights"] or 1)
    step = 1 + has_edge_weights
    lines = [line for line in head.text[sizes.end() :].split("\n") if not line.startswith("%")]
    lists = [line.split()[first::step] for line in (lines if head.whole else lines[:_ROWS])]
    if head.whole and sum(map(len, lists)) != 2 * int(sizes["edges"]):
        return None
    if not _is_undirected(lists[:_ROWS], head):
        return None
    return (
        f"""Number its lines, `awk '!/^%/ && n++ {{s = n - 1 ":"; for (i = {first + 1}; i <= NF; i += {step}) """
        """s = s " " $i; print s}'`, and pass --format named"""
    )


def _is_undirected(lists: list[list[str]], head: Head) -> bool:
    neighbours = {str(vertex): set(each) for vertex, each in enumerate(lists, 1)}
    if any(vertex in each for vertex, each in neighbours.items()):
        return False
    returned = [
        vertex in neighbours[other] for vertex, each in neighbours.items() for other in each if other in neighbours
    ]
    named_so = head.suffix in _SUFFIXES and len({len(each) for each in lists if each}) > 1
    return all(returned) and (named_so or len(returned) >= (4 if head.whole else _EVIDENCE))
