"""Read a hypergraph in the format `hgr` as a hitting set problem.

A vertex is the set of the hyperedges that hold it, which are numbered from 1. The header is PACE's `p hs VERTICES
EDGES` or hMETIS's `EDGES VERTICES`. PACE's `p ds VERTICES EDGES` asks for a dominating set, in which a vertex is the
set of itself and its neighbours. One worker reads a file.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats import mtx
from maxcov_transforms.formats.reading import rows
from maxcov_transforms.formats.reading.cells import words
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.wording import option

_COMMENTS = b"c%#"
_FIRST_DATA = re.compile(r"^[ \t]*[^c%#\s].*", re.MULTILINE)
_PACE = re.compile(r"p\s+(?P<problem>hs|ds)\s+(?P<vertices>[0-9]{1,18})\s+(?P<edges>[0-9]{1,18})")
_HMETIS = re.compile(r"(?P<problem>)(?P<edges>[0-9]{1,18})\s+(?P<vertices>[0-9]{1,18})(\s+0+)?")


@dataclass(frozen=True)
class Hypergraph(Details):
    header_line: int
    vertices: int
    edges: int
    dominating: bool

    @property
    def nouns(self) -> tuple[str, str]:
        return "vertex", "vertex" if self.dominating else "hyperedge"


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    first = _FIRST_DATA.search(head)
    line = head.count("\n", 0, first.start()) if first else 0
    row = first[0].strip() if first else ""
    found = _PACE.fullmatch(row) or _HMETIS.fullmatch(row)
    if not found:
        raise RowError(
            line,
            f"{row!r:.40} is not the header of a hypergraph without weights.\n"
            "Write `p hs VERTICES EDGES`, and then the vertices of one hyperedge on each line.",
        )
    details = Hypergraph(line, int(found["vertices"]), int(found["edges"]), found["problem"] == "ds")
    return replace(layout, pairs=True, details=details)


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.details(Hypergraph)
    seen = 0
    for chunk in text.chunks(file, split, counts, plain_spaces=True):
        found = words.split_words(chunk, counts, comments=_COMMENTS)
        edges = found.keys.take(np.flatnonzero(found.lines > details.header_line))
        lines = found.lines[found.lines > details.header_line]
        faults = Faults(lines, split, counts)
        outside = (edges.values < 1) | (edges.values > details.vertices)
        faults.mark(edges.sums(outside) > 0, f"the vertices are numbers from 1 to {details.vertices}.\nMend the line")
        if details.dominating:
            faults.mark(edges.sizes != 2, "an edge needs two vertices.\nMend the line")
        sound = faults.sound_rows()
        edges = edges.take(sound)
        owners = np.repeat(sound, edges.sizes)
        elements = edges.values.reshape(-1, 2)[:, ::-1].ravel() if details.dominating else seen + 1 + owners
        yield rows.of_edges(pa.array(edges.values), pa.array(elements), lines[owners], split, counts)
        seen += len(lines)
    if seen != details.edges and not split.options.skip_bad_rows:
        problem = f"the header says {details.edges:,} edges, but {seen:,} follow."
        advice = f"Check that the file is whole, or pass {option(skip_bad_rows=True)}."
        raise RowError(details.header_line, f"{problem}\n{advice}")
    if details.dominating:
        yield from mtx.loops(details.vertices, details.header_line, split, counts)
