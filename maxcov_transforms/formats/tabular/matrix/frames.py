"""Read a matrix from a Parquet file, such as a saved wide data frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import (
    columns,
    decimal_marks,
    missing_codes,
    scores,
    whole_numbers,
    yes_no_scores,
)
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular import columnar
from maxcov_transforms.formats.tabular.matrix import blocks, first_cells, shape, totals
from maxcov_transforms.formats.tabular.matrix.blocks import Block, Labels
from maxcov_transforms.formats.tabular.matrix.first_cells import FirstCells

_SAMPLE_CELLS = 1 << 16
_LEAST_SAMPLE_ROWS = 8
_MOST_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class ParquetMatrix(shape.Shape):
    skip: int
    """This many rows at the start belong to the header."""


def describe(file: IO[bytes], path: str, options: ReadOptions) -> Layout:
    blocks.check_side(path, options)
    with columnar.opened(file, path) as table:
        names = table.schema_arrow.names
        if len(set(names)) < len(names):
            raise InputError(f"{path} has several columns of one name.\nGive each its own name.")
        found = columnar.first_rows(table, names, _sample_rows(len(names)), at_any_cost=True)
        index = _index_column(table.schema_arrow)
    rows = list(map(list, zip(*map(_texts, found), strict=True)))
    skip = first_cells.rows_of_the_header(names, rows)
    body = FirstCells.of(rows[skip:], len(names), options)
    if index is None and not rows and len(names) > 1:
        index = 0  # An empty part of a dataset must not be mistaken for a file without ids.
    typed = {at for at, column in enumerate(found) if not decimal_marks.is_text(column)}
    details = ParquetMatrix(**vars(shape.find(names, body, path, options, index, typed)), skip=skip)
    return shape.completed(Layout("matrix"), details, body, options)


def _index_column(schema: Any) -> int | None:
    """Return the position of pandas' index, which pandas saves as the last column."""
    try:
        (name,) = schema.pandas_metadata["index_columns"]
        return schema.names.index(name)
    except (TypeError, ValueError, KeyError):
        return None


def _sample_rows(width: int) -> int:
    return min(max(_LEAST_SAMPLE_ROWS, _SAMPLE_CELLS // max(1, width)), _MOST_SAMPLE_ROWS)


def _texts(column: Column) -> list[str]:
    if pa.types.is_nested(column.type):
        return [str(column.type)] * len(column)
    return decimal_marks.texts(column).to_pylist()


def read(file: IO[bytes], split: Split, counts: RowCounts, beside: int | None = None) -> Iterator[Block]:
    """`beside` is the position of a column whose cells are wanted as they are."""
    details = split.details(ParquetMatrix)
    names = details.labels()
    wanted = [details.columns[at] for at in (*details.positions(), *details.roles.values())]
    further = [] if beside is None else [details.columns[beside]]
    for found, lines in columnar.read_columns(file, split, counts, wanted + further):
        cells = found.pop() if further else None
        skip = 0 if split.start else details.skip
        if details.numbers_rows:
            ids = Labels.numbers(lines + 1 - skip)
        else:
            ids = Labels.of(whole_numbers.of("id", columns.texts(found.pop()), split.layout))
        faults = Faults(lines, split, counts)
        is_data = (lines >= skip) & ~_are_totals(found, ids, details)
        faults.leave_out(~is_data)
        faults.leave_out(ids.texts.sizes == 0, count_as_empty=True)
        marks, numbers = _judged(dict(zip(wanted, found, strict=False)), is_data, faults, split)
        yield Block(marks, ids, names, lines, numbers, cells).take(faults.sound_rows())


def _are_totals(found: list[Column], ids: Labels, details: ParquetMatrix) -> Array:
    marks = totals.are_named(ids.keys)
    if len(rows := np.flatnonzero(marks)):
        values = [scores.of_column(columns.take(column, rows), details.decimal_mark).values for column in found]
        marks[rows] = totals.are_beyond(np.array(values, float).T, details.totals_beyond)
    return marks


def _judged(found: dict[str, Column], is_data: Array, faults: Faults, split: Split) -> tuple[Array, Array | None]:
    """Return a mask of the cells that count, and their numbers if the pairs get scores."""
    options = split.options
    marks = []
    numbers = []
    for name, column in found.items():
        is_numeric = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
        if options.present is not None and not is_numeric:
            cells = columns.strings(column)
            yes_no_scores.check_labels(split.path, cells.filter(is_data), options, missing_codes.ENOUGH_CELLS)
            marks.append(yes_no_scores.are_present(cells, pa.scalar(name.strip(), pa.large_string()), options))
            continue
        mark = split.details(ParquetMatrix).decimal_mark or decimal_marks.of_later_cells(split.path, column)
        read = scores.of_column(column, mark)
        numbers.append(read.values)
        marks.append(yes_no_scores.judge_scores(read, column, name, faults, options, blocks.OTHER_WAY))
    data = numbers if is_data.all() else [each[is_data] for each in numbers]
    # All columns share a scale, which one column alone may not show. Joining them is expensive, so that is done only if
    # some column may hold a code for a missing answer.
    if options.missing is None and yes_no_scores.has_a_rule(options) and any(map(missing_codes.may_be_among, data)):
        yes_no_scores.check_codes(split.path, np.concatenate(data), options, missing_codes.ENOUGH_CELLS)
    return np.array(marks).T, np.array(numbers).T if options.gives_scores else None
