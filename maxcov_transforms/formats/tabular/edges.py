"""Read the format `edges`: a graph with an edge on each line. A node's set holds its neighbours."""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.cells import comments, delimited_text, plain_pairs, words
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.reading.values import columns, whole_numbers
from maxcov_transforms.formats.tabular import pairs, sheets
from maxcov_transforms.formats.tabular.edge_heads import MARKS, EdgeRows


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.details(EdgeRows)
    if details.both_ways:
        split = replace(split, options=replace(split.options, undirected=True))
    for piece in _pieces(file, split, counts):
        if isinstance(piece, list):
            yield from piece
            continue
        table, lines, faults = piece
        table, counting = pairs.judged(table, faults, split, details.extras)
        sound = faults.sound_rows()
        yield from pairs.of_sound_rows(pairs.taken(table, sound), lines[sound], counting[sound], split, counts)


def _plain_shape(split: Split) -> plain_pairs.Shape | None:
    details = split.details(EdgeRows)
    positions = details.positions
    if len(positions) > 2 or split.options.cover_self or (details.has_cells and not sheets.has_plain_cells(split)):
        return None
    delimiter = ord(details.delimiter) if details.has_cells else plain_pairs.ANY_BLANK
    return plain_pairs.Shape(delimiter, positions["set"], positions["element"], details.skip, comments=MARKS.encode())


def _pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[pairs.Piece | list[Batch]]:
    """Yield each chunk as a piece of a table, or directly as batches if the fast reader of plain pairs can take it."""
    shape = _plain_shape(split)
    if split.details(EdgeRows).has_cells:
        for found in sheets.plain_or_cut(file, split, counts, shape):
            yield found if isinstance(found, list) else _of_cells(found, split, counts)
    else:
        for chunk in text.chunks(file, split, counts, plain_spaces=True):
            plain = plain_pairs.batches(shape, split, counts, chunk) if shape else None
            yield plain or _of_words(chunk, split, counts)


def _of_words(chunk: Array, split: Split, counts: RowCounts) -> pairs.Piece:
    details = split.details(EdgeRows)
    found = words.split_words(chunk, counts, leading=1 + max(details.positions.values()), comments=b"")
    faults = Faults(found.lines, split, counts)
    faults.leave_out(found.lines < (0 if split.start else details.skip))
    texts = {role: Ragged.from_spans(chunk, *found.spans[:, at].T) for role, at in details.positions.items()}
    widths = (found.spans[..., 1] > found.spans[..., 0]).sum(axis=1) + found.keys.sizes
    return _piece(texts, widths, found.lines, faults, split)


def _of_cells(found: delimited_text.Cells, split: Split, counts: RowCounts) -> pairs.Piece:
    texts = {role: found.column(at) for role, at in split.details(EdgeRows).positions.items()}
    return _piece(texts, found.widths, found.lines, found.faults(split, counts), split)


def _piece(texts: dict[str, Ragged], widths: Array, lines: Array, faults: Faults, split: Split) -> pairs.Piece:
    details = split.details(EdgeRows)
    if split.options.comments is not False:
        marked, tagged = comments.at_starts(texts["element" if details.positions["set"] else "set"], MARKS)
        faults.leave_out(marked & ~(tagged & np.isin(widths, details.tag_widths)))
    faults.mark(widths < 2, "an edge needs two nodes.\nAdd the other node")
    table = {role: columns.from_texts(whole_numbers.of(role, each, split.layout)) for role, each in texts.items()}
    for role in pairs.SIDES:
        faults.leave_out((texts[role].sizes == 0) | columns.marks(pc.equal(table[role], "\\N")), count_as_empty=True)
    return pairs.Piece(table, lines, faults)
