"""Read the format `mtx`, which is Matrix Market's coordinate form.

A row is the set of the columns in which it has an entry other than 0. One worker reads a file, so that the number of
entries can be checked against the size line.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.reading import reach
from maxcov_transforms.formats.reading.cells import words
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.rows import of_edges
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.reading.values import columns, number_text, yes_no_scores
from maxcov_transforms.wording import option

BANNER = re.compile(r"\s*%+ ?MatrixMarket\b(.*)", re.IGNORECASE)
_FIRST_DATA = re.compile(r"^[ \t]*[^%\s].*", re.MULTILINE)
_SIZES = re.compile(r"\s*([0-9]{1,18})\s+([0-9]{1,18})\s+([0-9]{1,18})\s*")
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_MOST_LOOPS = 1 << 28
"""The size line alone must not keep a worker busy for hours."""
_LOOPS_PER_BATCH = 1 << 18


@dataclass(frozen=True)
class Coordinates(Details):
    size_line: int
    rows: int
    width: int
    entries: int
    has_values: bool
    mirror: int
    """An entry times this factor gives the entry across the diagonal. It is 0 if the file lists both."""
    by_column: bool

    @property
    def nouns(self) -> tuple[str, str]:
        return ("column", "row") if self.by_column else ("row", "column")

    @property
    def elements(self) -> int:
        return self.rows if self.by_column else self.width


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    banner = BANNER.match(head)
    if not banner:
        raise InputError(
            f"{path} does not start with %%MatrixMarket.\nFor pairs without that line, pass {option(format='edges')}."
        )
    kind = banner[1].lower().split()
    if "array" in kind or "complex" in kind or "vector" in kind:
        raise InputError(
            f"{path} is Matrix Market of the kind {' '.join(kind)!r:.60}. Only real coordinate matrices are read.\n"
            "Convert it: scipy.io.mmwrite(new, scipy.sparse.coo_matrix(abs(scipy.io.mmread(old))))."
        )
    first = _FIRST_DATA.search(head)
    size_line = head.count("\n", 0, first.start()) if first else 0
    sizes = _SIZES.fullmatch(first[0]) if first else None
    if not first or not sizes:
        advice = (
            f"Add them, or take out the first line and pass {option(format='edges')}; "
            f"for a symmetric matrix, also {option(undirected=True)}."
        )
        raise RowError(size_line, f"Matrix Market's numbers of rows, columns and entries are missing.\n{advice}")
    rows, width, entries = map(int, sizes.groups())
    mirror = next((_MIRRORS[word] for word in kind if word in _MIRRORS), 0)
    if options.undirected:
        mirror = mirror or 1
    if (mirror or options.cover_self) and rows != width:
        cause = option("cover_self") if options.cover_self else "counting entries both ways"
        raise RowError(size_line, f"{cause} needs a square matrix, and this is {rows} by {width}.\nCheck the file.")
    has_values = "pattern" not in kind
    if not has_values and yes_no_scores.takes_any_number(options):
        unused = f"{option('graded')}, " * options.graded + f"{option('at_least')} and {option('at_most')}"
        raise InputError(f"{path} is a Matrix Market pattern, with no values.\nLeave out {unused}.")
    details = Coordinates(size_line, rows, width, entries, has_values, mirror, options.sets_in == "columns")
    return replace(layout, pairs=True, details=details)


def has_sizes(head: str) -> bool:
    first = _FIRST_DATA.search(head)
    return bool(first and _SIZES.fullmatch(first[0]))


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.details(Coordinates)
    entries = 0
    for chunk in text.chunks(file, split, counts, plain_spaces=True):
        found = words.split_words(chunk, counts, leading=3, comments=b"%")
        spans = found.spans[found.lines > details.size_line]
        lines = found.lines[found.lines > details.size_line]
        entries += len(lines)
        cells = [Ragged.from_spans(chunk, spans[:, at, 0], spans[:, at, 1]) for at in range(3)]
        yield from _batches(cells, lines, split, counts)
    if entries != details.entries and not split.options.skip_bad_rows:
        problem = f"the size line says {details.entries:,} entries, but {entries:,} follow."
        advice = f"Check that the file is whole, or pass {option(skip_bad_rows=True)}."
        raise RowError(details.size_line, f"{problem}\n{advice}")
    if split.options.cover_self:
        yield from loops(details.rows, details.size_line, split, counts)
    if split.on_elements:
        reach.tell_numbered(split.on_elements, np.full(details.elements, split.options.cover_self), first=1)


def _batches(cells: list[Ragged], lines: Array, split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.details(Coordinates)
    options = split.options
    rows = text_keys(cells[0])
    cols = text_keys(cells[1])
    values = number_text.parse(columns.from_texts(cells[2])) if details.has_values else np.ones(len(lines))
    faults = Faults(lines, split, counts)
    outside = (rows < 1) | (rows > details.rows) | (cols < 1) | (cols > details.width)
    faults.mark(
        outside, f"an entry needs a row from 1 to {details.rows} and a column from 1 to {details.width}.\nMend it"
    )
    faults.mark(np.isnan(values), "the entry's value is missing or no number.\nMend it")
    sets, elements = (cols, rows) if details.by_column else (rows, cols)
    sides = [(sets, elements, values)]
    if details.mirror:
        sides.append((elements, sets, details.mirror * values))
    for _, _, amounts in sides if options.graded else ():
        faults.mark(np.isinf(amounts) & _count(amounts, options), f"the entry {yes_no_scores.INFINITE}")
    sound = faults.sound_rows()
    for owners, members, amounts in sides:
        counting = _count(amounts, options)
        kept = sound[counting[sound]]
        if split.on_elements:
            split.on_elements(members[kept], np.ones(len(kept), np.bool_))
        scores = yes_no_scores.scores_of(amounts[kept], options) if options.gives_scores else None
        yield of_edges(pa.array(owners[kept]), pa.array(members[kept]), lines[kept], split, counts, scores)


def _count(amounts: Array, options: ReadOptions) -> Array:
    return (
        yes_no_scores.are_within_limits(amounts, options) if yes_no_scores.takes_any_number(options) else amounts != 0
    )


def loops(nodes: int, line: int, split: Split, counts: RowCounts) -> Iterator[Batch]:
    """Yield a pair by which each node from 1 to `nodes` covers itself, even a node that no edge mentions.

    `line` is the line of the file that gives the number of nodes.
    """
    if nodes > _MOST_LOOPS:
        raise RowError(line, f"{nodes:,} nodes are more than the limit of {_MOST_LOOPS:,}.\nGive them as an edge list.")
    for start in range(1, nodes + 1, _LOOPS_PER_BATCH):
        part = pa.array(np.arange(start, min(start + _LOOPS_PER_BATCH, nodes + 1)))
        own = yes_no_scores.own_scores(len(part), split.options)
        yield of_edges(part, part, np.full(len(part), line), split, counts, own)
