"""`edges`: a graph, an edge a line. A node's set is its neighbours. Of later columns, only a value's is used."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import delimited_text, header, plain_pairs
from maxcov_transforms.formats.reading.cells import words as spaced
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Delimited, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.reading.values import arrow_values, columns, number_text, yes_no_scores
from maxcov_transforms.formats.tabular import doubts, pairs, sheets, workbook

_COMMENTS = "#%"
_COMMENT_LINE = re.compile(rf"(?m)^[ \t]*[{_COMMENTS}](.*)")
_NETWORKX_DATA = re.compile(r"""(?m)[ \t]\{['"].*\}[ \t]*$""")
"""Its commas are no delimiters."""
_SAMPLE_LINES = 200
_MOST_EDGE_WIDTH = 6
_HEADER_NAME = re.compile(
    r"(source|src|from|target|dst|to|followe[der])(_?node)?(_?id)?|(node|id)_?[12]", re.IGNORECASE
)


@dataclass(frozen=True)
class ValuedEdges(Delimited):
    value_position: int
    decimal_comma: bool


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    body = _NETWORKX_DATA.sub("", _COMMENT_LINE.sub("", head))
    found = header.sample(body, options, suffix, regular=True)
    spaced_names = '"' in body or any(
        re.search(r" .*[^\d .]|[^\d .].* ", cell) for row in found.rows for cell in row[:2]
    )
    if not options.delimiter and (found.width < 2 or (found.delimiter == "\t" and not spaced_names)):
        numbered = [(at, line.split()) for at, line in enumerate(body.split("\n")[:_SAMPLE_LINES]) if line.strip()]
        found = replace(found, delimiter="", rows=[row for _, row in numbered], lines=[at for at, _ in numbered])
    return _described(layout, found, head, path, options)


def describe_rows(layout: Layout, found: header.Sample, path: str, options: ReadOptions) -> Layout:
    return _described(layout, found, "\n".join(map(" ".join, found.rows)), path, options)


def _described(layout: Layout, found: header.Sample, head: str, path: str, options: ReadOptions) -> Layout:
    pairs.check_flags(options)
    if (options.set_column or "1", options.element_column or "2") not in (("1", "2"), ("2", "1")):
        raise InputError(
            f"{path} is read as edges, which are reversed by --set-column 2 --element-column 1.\n"
            "For other columns, pass --format table."
        )
    found = _below_title(found, options)
    has_header = options.header and _has_header(found.rows, options)
    # Matrix Market's first row gives the matrix's size.
    skips_one = has_header or (bool(found.rows) and head.startswith("%%MatrixMarket"))
    warnings: tuple[str, ...] = ()
    if options.header and not skips_one and len(found.rows) > 1 and _stands_apart(found.rows[0][:2], head):
        warnings += (
            f"{path}: line {found.lines[0] + 1} is taken as an edge. If it is a header, put # before it; "
            "if not, --no-header ends this warning.",
        )
    details = Delimited(found.delimiter, skip=found.lines[0] + 1 if skips_one else found.skip)
    if options.value_column is not None and found.rows:
        position = _value_position(found, has_header, head, path, options.value_column)
        values = pa.array([row[position] for row in found.rows if position < len(row)], arrow_values.TEXT)
        details = ValuedEdges(details.delimiter, details.skip, position, yes_no_scores.has_decimal_commas(values))
        layout = layout.warned(*number_text.points_for_thousands(path, values))
    return replace(layout, pairs=True, details=details).warned(*warnings, *_doubts(found.rows, path))


def _below_title(found: header.Sample, options: ReadOptions) -> header.Sample:
    """Rows of one cell are a title if a header follows them."""
    titles = next((at for at, row in enumerate(found.rows) if sum(map(bool, row)) > 1), 0)
    if titles and options.header and _has_header(found.rows[titles:], options):
        return replace(found, rows=found.rows[titles:], lines=found.lines[titles:])
    return found


def _has_header(rows: list[list[str]], options: ReadOptions) -> bool:
    if not rows:
        return False
    first = rows[0][:2]
    numbers_below = len(rows) > 1 and all(node.isdecimal() for row in rows[1:] for node in row[:2])
    if (numbers_below and not any(map(str.isdecimal, first))) or all(map(_HEADER_NAME.fullmatch, first)):
        return True
    value = options.value_column
    if value is None:
        return False
    if not value.isdecimal():
        return header.folded(value) in map(header.folded, rows[0])
    return bool(yes_no_scores.of_texts(Ragged.from_texts(rows[0][int(value) - 1 : int(value)])).unreadable.any())


def _value_position(found: header.Sample, has_header: bool, head: str, path: str, wanted: str) -> int:
    """SNAP names its columns in a comment."""
    names = found.rows[0] if has_header else []
    for comment in _COMMENT_LINE.findall(head):
        words = [word.strip() for word in comment.split(found.delimiter or None)]
        if not names and header.folded(wanted) in map(header.folded, words) and len(words) == found.width:
            names = words
    position = header.position(path, names or max(found.rows, key=len), wanted, "--value-column", bool(names))
    if position < 2:
        raise InputError(f"the first two columns of {path} are the nodes.\nGive --value-column a later one.")
    return position


def _stands_apart(nodes: list[str], head: str) -> bool:
    """Words that no other edge mentions."""
    body = _COMMENT_LINE.sub("", head)
    return all(
        not node.isdecimal() and len(re.findall(rf"(?<!\w){re.escape(node)}(?!\w)", body)) == 1 for node in nodes
    )


def _doubts(rows: list[list[str]], path: str) -> Iterator[str]:
    if not rows:
        return
    widths = {sum(map(bool, row)) for row in rows}
    if len(rows[-1]) > 3 and doubts.looks_like_matrix(rows, only_bits=len(rows[-1]) <= _MOST_EDGE_WIDTH):
        yield f"{path} looks like a matrix, but only its first two columns are read. Pass {doubts.AS_MATRIX}."
    elif len(widths) > 2 and all(cell.isdecimal() for row in rows for cell in row if cell):
        yield f"{path} has lines of many lengths, but only two nodes of each are read. Perhaps --format named."


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.layout.details
    extras = pairs.Extras(decimal_comma=isinstance(details, ValuedEdges) and details.decimal_comma)
    for piece in _pieces(file, split, counts):
        if isinstance(piece, list):
            yield from piece
            continue
        table, lines, faults = piece
        counting = pairs.which_count(table, faults, split.options, extras)
        sound = faults.sound_rows()
        yield from pairs.of_sound_rows(pairs.taken(table, sound), lines[sound], counting[sound], split, counts)


def _positions(split: Split) -> dict[str, int]:
    details = split.details(Delimited)
    positions = {"set": 1, "element": 0} if split.options.set_column == "2" else {"set": 0, "element": 1}
    if isinstance(details, ValuedEdges):
        positions["value"] = details.value_position
    return positions


def _has_cells(split: Split) -> bool:
    return bool(
        split.details(Delimited).delimiter or split.options.delimiter or split.layout.compression == workbook.XLSX
    )


def _plain_shape(split: Split) -> plain_pairs.Shape | None:
    details = split.details(Delimited)
    positions = _positions(split)
    if "value" in positions or split.options.cover_self or (_has_cells(split) and not sheets.has_plain_cells(split)):
        return None
    delimiter = ord(details.delimiter) if _has_cells(split) else plain_pairs.ANY_BLANK
    return plain_pairs.Shape(
        delimiter, positions["set"], positions["element"], details.skip, comments=_COMMENTS.encode()
    )


def _pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[pairs.Piece | list[Batch]]:
    """A plain chunk comes as its batches."""
    shape = _plain_shape(split)
    if _has_cells(split):
        for found in sheets.plain_or_cut(file, split, counts, shape):
            yield found if isinstance(found, list) else _of_cells(found, split, counts)
    else:
        for chunk in text.chunks(file, split, counts, plain_spaces=True):
            plain = plain_pairs.batches(shape, split, counts, chunk) if shape else None
            yield plain or _of_words(chunk, split, counts)


def _of_words(chunk: Array, split: Split, counts: RowCounts) -> pairs.Piece:
    positions = _positions(split)
    found = spaced.split_words(chunk, counts, leading=1 + max(positions.values()), comments=_COMMENTS.encode())
    faults = Faults(found.lines, split, counts)
    faults.leave_out(found.lines < (0 if split.start else split.details(Delimited).skip))
    texts = {role: Ragged.from_spans(chunk, *found.spans[:, at].T) for role, at in positions.items()}
    return _piece(texts, found.lines, faults)


def _of_cells(found: delimited_text.Cells, split: Split, counts: RowCounts) -> pairs.Piece:
    faults = found.faults(split, counts)
    faults.leave_out(np.isin(found.texts.values[found.texts.offsets[found.rows[:-1]]], list(_COMMENTS.encode())))
    return _piece({role: found.column(at) for role, at in _positions(split).items()}, found.lines, faults)


def _piece(texts: dict[str, Ragged], lines: Array, faults: Faults) -> pairs.Piece:
    lacks_node = (texts["set"].sizes == 0) | (texts["element"].sizes == 0)
    faults.mark(lacks_node, "an edge needs two nodes.\nAdd the other node")
    return pairs.Piece({role: columns.from_texts(each) for role, each in texts.items()}, lines, faults)
