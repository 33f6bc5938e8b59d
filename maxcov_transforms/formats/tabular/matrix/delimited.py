"""Read a matrix from delimited text, from text aligned with spaces or from a sheet."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import header, units
from maxcov_transforms.formats.reading.cells.delimited_text import Cells
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Delimited, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import (
    columns,
    decimal_marks,
    missing_codes,
    scores,
    whole_numbers,
    yes_no_scores,
)
from maxcov_transforms.formats.tabular import sheets, workbook
from maxcov_transforms.formats.tabular.matrix import blocks, heading, shape, totals
from maxcov_transforms.formats.tabular.matrix.blocks import Block, Labels
from maxcov_transforms.formats.tabular.matrix.first_cells import FirstCells

_LONGEST_LONE_HEADER = 1 << 15
"""First lines that are shorter than this are the whole file, so a header with nothing below it has no rows."""


@dataclass(frozen=True)
class TextMatrix(shape.Shape, Delimited):
    least_width: int
    """A row needs this many cells, and may omit the later ones."""


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout | None:
    found = header.sample(head, options, suffix, regular=True, spaces=True)
    is_one_line = "\n" not in head.strip() and len(found.rows) == 1 and found.width > 1
    is_all = is_one_line and len(head) < _LONGEST_LONE_HEADER
    if is_all and FirstCells.of(found.rows, found.width, options).are_text[1:].all():
        return None
    return describe_rows(layout, found, path, options)


def describe_rows(layout: Layout, found: header.Sample, path: str, options: ReadOptions) -> Layout:
    blocks.check_side(path, options)
    if not found.rows:
        raise InputError(f"{path} starts with no whole row of a matrix.\nCheck the file, and close every quote.")
    in_workbook = layout.compression == workbook.XLSX
    is_spaced = not found.delimiter.strip(" ") and not in_workbook
    top = heading.find(found, options, is_spaced) if options.present is None else heading.above_text(found, options)
    if top.names:
        top = top._replace(skip=units.first_line_of_data(found, top.skip, path, options))
    rows = [row for row, line in zip(found.rows, found.lines, strict=True) if line >= top.skip and row != top.names]
    body = FirstCells.of([row for row in rows if len(row) >= top.width - 1], top.width, options)
    known = shape.find(top.names, body, path, options, in_workbook=in_workbook)
    filled = [at for at, name in enumerate(top.names) if name] if top.names else [top.width - 1]
    least_width = top.width if is_spaced else max(filled, default=0) + 1
    details = TextMatrix(**vars(known), delimiter=found.delimiter, skip=top.skip, least_width=least_width)
    layout = shape.completed(layout, details, body, options)
    return layout.warned(f"{path}: {top.doubt}") if top.doubt else layout


def read(file: IO[bytes], split: Split, counts: RowCounts, beside: int | None = None) -> Iterator[Block]:
    """`beside` is the position of a column whose cells are wanted as they are."""
    details = split.details(TextMatrix)
    positions = details.positions()
    names = details.labels()
    rows_before = 0
    for found in sheets.read(file, split, counts, details.width, empty_rows=details.numbers_rows):
        faults = found.faults(split, counts)
        is_data = found.lines >= (0 if split.start else details.skip)
        if details.numbers_rows:
            ids = Labels.numbers(rows_before + is_data.cumsum())
            rows_before += int(is_data.sum())
        else:
            ids = Labels.of(whole_numbers.of("id", found.column(details.roles["id"]), split.layout))
            is_data &= ~found.repeating(details.columns, details.roles["id"], ids.keys)
            is_data &= ~_are_totals(found, ids, positions, details)
            faults.leave_out(~is_data)
        found.mark_widths(faults, details.least_width, details.width, details.delimiter)
        # Rows that are too short are dropped first, since padding many of them to a wide matrix would fill the memory.
        wide = np.flatnonzero(is_data & (found.widths >= details.least_width))
        marks, numbers = _judged(found, wide, positions, names, faults, split)
        faults.leave_out(ids.texts.sizes == 0, count_as_empty=True)
        cells = None if beside is None else columns.from_texts(found.column(beside).take(wide))
        block = Block(marks, ids.take(wide), names, found.lines[wide], numbers, cells)
        yield block.take(np.searchsorted(wide, faults.sound_rows()))


def _are_totals(found: Cells, ids: Labels, positions: Array, details: TextMatrix) -> Array:
    marks = totals.are_named(ids.keys)
    rows = np.flatnonzero(marks)
    values = _scores(found, rows, positions, details.decimal_mark).values
    marks[rows] = totals.are_beyond(values, details.totals_beyond)
    return marks


def _scores(found: Cells, rows: Array, positions: Array, mark: str | None) -> scores.Scores:
    return scores.of_cells(found.texts, found.rows[rows], found.rows[rows + 1], positions, mark)


def _cells(found: Cells, rows: Array, positions: Array) -> tuple[columns.Column, Array]:
    """Return the texts at these positions, and a mask by row and column of the cells that the rows have."""
    cells = found.rows[rows, None] + positions
    exist = cells < found.rows[rows + 1, None]
    return columns.from_texts(found.texts.take(cells[exist])), exist


def _present(found: Cells, rows: Array, positions: Array, names: Labels, split: Split) -> Array:
    texts, exist = _cells(found, rows, positions)
    yes_no_scores.check_labels(split.path, texts, split.options, missing_codes.ENOUGH_CELLS)
    above = columns.from_texts(names.texts.take(exist.nonzero()[1]))
    marks = np.zeros(exist.shape, np.bool_)
    marks[exist] = yes_no_scores.are_present(texts, above, split.options)
    return marks


def _judged(
    found: Cells, rows: Array, positions: Array, names: Labels, faults: Faults, split: Split
) -> tuple[Array, Array | None]:
    """Return a mask of the cells that count, and their numbers if the pairs get scores."""
    if split.options.present is not None:
        return _present(found, rows, positions, names, split), None
    mark = split.details(TextMatrix).decimal_mark
    if mark is None and decimal_marks.may_depend_on_it(found.texts):
        mark = decimal_marks.of_later_cells(split.path, _cells(found, rows, positions)[0])
    values = _scores(found, rows, positions, mark)
    yes_no_scores.check_codes(split.path, values.values, split.options, missing_codes.ENOUGH_CELLS)
    marks, bad = yes_no_scores.judge(values, split.options)

    def problem(row: int) -> str:
        at = int(np.searchsorted(rows, row))
        column = int(bad[at].argmax())
        cell = found.row(row)[positions[column]]
        is_unreadable = values.unreadable[at, column]
        return yes_no_scores.problem(cell, names.texts.text(column), is_unreadable, split.options, blocks.OTHER_WAY)

    if bad.any():
        faults.mark(np.isin(np.arange(len(found)), rows[bad.any(axis=1)]), problem)
    return marks, values.values if split.options.gives_scores else None
