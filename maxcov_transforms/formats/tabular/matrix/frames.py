"""A matrix in a Parquet file, as a wide data frame is saved."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import columns, yes_no_scores
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular import parquet
from maxcov_transforms.formats.tabular.matrix import blocks, shape
from maxcov_transforms.formats.tabular.matrix.blocks import Block, Labels
from maxcov_transforms.formats.tabular.matrix.first_cells import FirstCells

_SAMPLE_CELLS = 1 << 16
_LEAST_SAMPLE_ROWS = 8
_MOST_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class ParquetMatrix(shape.Shape):
    parquet: bool = True


def describe(file: IO[bytes], path: str, options: ReadOptions) -> Layout:
    blocks.check_side(path, options)
    with parquet.opened(file, path) as table:
        names = table.schema_arrow.names
        if len(set(names)) < len(names):
            raise InputError(f"{path} has several columns of one name.\nGive each its own name.")
        body = _first_cells(table, names)
        index = _index_column(table.schema_arrow)
    if index is None and not len(body.texts) and len(names) > 1:
        index = 0  # A part without rows must not pass for one without ids.
    details = ParquetMatrix(**vars(shape.find(names, body, path, options, index)))
    return shape.completed(Layout("matrix"), details, body, path, options)


def _index_column(schema: Any) -> int | None:
    """pandas saves its index as the last column."""
    try:
        (name,) = schema.pandas_metadata["index_columns"]
        return schema.names.index(name)
    except (TypeError, ValueError, KeyError):
        return None


def _first_cells(table: Any, names: list[str]) -> FirstCells:
    rows = min(max(_LEAST_SAMPLE_ROWS, _SAMPLE_CELLS // max(1, len(names))), _MOST_SAMPLE_ROWS)
    found = map(_texts, parquet.first_rows(table, names, rows, at_any_cost=True))
    return FirstCells.of(list(map(list, zip(*found, strict=True))), len(names))


def _texts(column: Column) -> list[str]:
    if pa.types.is_nested(column.type):
        return [str(column.type)] * len(column)
    return columns.strings(column).to_pylist()


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Block]:
    details = split.details(ParquetMatrix)
    names = details.labels()
    wanted = [details.columns[at] for at in (*details.positions(), *details.roles.values())]
    for found, lines in parquet.read_columns(file, split, counts, wanted):
        ids = Labels.numbers(lines + 1) if details.numbers_rows else Labels.of(columns.texts(found.pop()))
        faults = Faults(lines, split, counts)
        faults.leave_out(ids.texts.sizes == 0, count_as_empty=True)
        marks = [_marks(column, name, faults, split) for column, name in zip(found, wanted, strict=False)]
        yield Block(np.array(marks).T, ids, names, lines).take(faults.sound_rows())


def _marks(column: Column, name: str, faults: Faults, split: Split) -> Array:
    is_numeric = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
    if split.options.present is not None and not is_numeric:
        names = pa.scalar(name.strip(), pa.large_string())
        return yes_no_scores.are_present(columns.strings(column), names, split.options.present)
    decimal_comma = split.details(ParquetMatrix).decimal_comma
    return yes_no_scores.judge_column(column, name, decimal_comma, faults, split.options, blocks.OTHER_WAY)
