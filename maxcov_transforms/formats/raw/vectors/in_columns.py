"""Read vectors from a column of Parquet, Arrow, JSON lines, delimited text or a workbook."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import IO

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import jsonl
from maxcov_transforms.formats.detection import head as heads
from maxcov_transforms.formats.raw import records, row_ids
from maxcov_transforms.formats.raw.vectors import cells
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import columns, number_text
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.formats.tabular import arrow_files, columnar, parquet, workbook
from maxcov_transforms.formats.tabular.pairs import Piece
from maxcov_transforms.wording import option

_OPENING = re.compile(rb'(?:\[\s*"?|\{\s*)([-+]?\.?\d|np\.)')
_PACKING = 2.5
"""Compression shrinks numbers that are written as text by about this factor."""
_CELL_BYTES = 1000
"""A vector takes about this many bytes in a workbook, whose text is not at hand for a better estimate."""


def describe(file: IO[bytes], path: str, options: ReadOptions) -> tuple[Layout, int] | None:
    """Return the layout and the number of rows, or None if the file holds no rows."""
    file.seek(0)
    layout = records.describe(file, path, options, partial(_roles, options))
    if layout is None:
        return None
    # Only Parquet tells how many rows come before a split, so other files can be split only if their rows have ids.
    has_ids = "set" in records.names_by_role(layout)
    file.seek(0)
    if not isinstance(layout.details, parquet.ParquetColumns):
        # numpy breaks a printed vector into lines, so a line of delimited text may not start a row.
        splittable = layout.splittable and has_ids and isinstance(layout.details, jsonl.JsonKeys)
        return replace(layout, splittable=splittable), _estimated_rows(file, path, layout, options)
    is_stream = arrow_files.is_stream(file.read(16))
    with columnar.opened(file, path) as table:
        if isinstance(table, arrow_files.ArrowFile):
            return replace(layout, splittable=has_ids and not is_stream), table.estimated_rows()
        return layout, table.metadata.num_rows


def _estimated_rows(file: IO[bytes], path: str, layout: Layout, options: ReadOptions) -> int:
    if layout.compression == workbook.XLSX:
        return 1 + file.seek(0, 2) // _CELL_BYTES
    raw, whole = heads.first_bytes(file, path, layout.compression, options)
    seen = max(1, len(_OPENING.findall(raw)))
    return seen if whole else scaled_up(seen, len(raw), file, layout)


def scaled_up(rows: int, head_bytes: int, file: IO[bytes], layout: Layout) -> int:
    """Estimate the number of rows in a text file from the number in its first bytes."""
    return max(rows, round(rows * file.seek(0, 2) * (_PACKING if layout.compression else 1) / head_bytes))


def _roles(options: ReadOptions, found: records.Columns) -> dict[str, int]:
    lists = tuple(at for at in range(len(found.all_names)) if cells.item_type(found.kind(at)) is not None)
    found = replace(found, lists=lists)
    if options.element_column is None:
        at = _only_choice(found)
    else:
        at = found.position(options.element_column, option("element_column"))
        if at not in lists and not cells.is_text(found.kind(at)):
            raise InputError(
                f"{found.all_names[at]!r} in {found.path} holds {found.kind(at)}, and no lists. {found.listing}\n"
                f"Name the column of the vectors with {option('element_column')}."
            )
    roles = {"vector": at} | row_ids.role(found, options, [at])
    return roles | found.of_groups(options, roles)


def _only_choice(found: records.Columns) -> int:
    """Find the column of vectors.

    Lists of fractions go first, since whole numbers beside them are token ids or labels.
    """
    own = range(len(found.names))
    lists = {at: cells.item_type(found.kind(at)) for at in found.lists if at in own}
    choices = (
        [at for at, kind in lists.items() if pa.types.is_floating(kind)]
        or [at for at in own if cells.is_text(found.kind(at)) and _is_printed(found.first_cells(at))]
        or [at for at, kind in lists.items() if pa.types.is_integer(kind) or pa.types.is_null(kind)]
        or [at for at, kind in lists.items() if cells.is_text(kind) and _has_numbers(found.first_values(at))]
    )
    if not choices and found.has_names and own and not any(found.first_cells(at) or at in lists for at in own):
        return own[-1]  # There are no rows, so any column will do.
    if len(choices) > 1:
        raise InputError(
            f"{found.path} has {len(choices)} columns of lists. {found.listing}\n"
            f"Name one with {option('element_column')}."
        )
    if not choices:
        raise InputError(
            f"{found.path} has no column with a list of numbers in each row. {found.listing}\n"
            f"If one holds the vectors, name it with {option('element_column')}. If each number has a column of its "
            "own, save those columns with numpy.save. If the file only lies beside the vectors, give a pattern such "
            "as '*.npy'."
        )
    return choices[0]


def _has_numbers(lists: Column) -> bool:
    """Return whether lists of strings hold mostly numbers.

    JSON gives those where numbers are quoted or mixed with words.
    """
    items = lists.flatten() if columns.is_list(lists.type) else pa.nulls(0)
    return len(items) > 0 and cells.is_text(items.type) and bool(np.isfinite(number_text.parse(items)).mean() > 0.5)


def _is_printed(first_cells: list[str]) -> bool:
    """Return whether the cells are printed vectors. A text may start with `[1]` too, but no second number follows."""
    first = next(filter(None, first_cells), "")
    return bool(re.match(cells.PRINTED + r"[\w.()+-]*[\s,]+([-+]?\.?\d|np\.)", first))


def pieces(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[tuple[Piece, Array]]:
    if not isinstance(split.layout.details, parquet.ParquetColumns):
        yield from records.numbered_pieces(file, split, counts)
        return
    before = columnar.rows_before(file, split) - counts.lines
    for piece in records.pieces(file, split, counts):
        yield piece, piece.lines + before
