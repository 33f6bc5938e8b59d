"""This module lists the formats that have rows and columns, and recognises their binary files."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import IO

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import rows
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.cells.header import Sample
from maxcov_transforms.formats.reading.layout import Format, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.values import yes_no_scores
from maxcov_transforms.formats.tabular import baskets, columnar, edge_heads, edges, parquet, table, workbook
from maxcov_transforms.formats.tabular.matrix import arrays, blocks, delimited, frames
from maxcov_transforms.wording import either, option

_COLUMN_FLAGS = ("set_column", "element_column", "op_column", "order_column")
_CELL_FLAGS = ("header", "delimiter", "quotes", "sheet")
_LIMITS = ("at_least", "at_most", "missing")
_PAIR_FLAGS = (*_CELL_FLAGS, *rows.GRAPH_FLAGS, "value_column", *_LIMITS)
_WIDE_FLAGS = (*_CELL_FLAGS, "id_column", "ignore_columns")
_MATRIX_FLAGS = (*_WIDE_FLAGS, *_LIMITS, "sets_in", "columns", "cover_self", "present")
_TABLE_FLAGS = (*_COLUMN_FLAGS, *_PAIR_FLAGS, "upsert", "split_elements", "split_sets", "group_columns")


def _read_matrix(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    readers = {arrays.ArrayMatrix: arrays.read, frames.ParquetMatrix: frames.read, delimited.TextMatrix: delimited.read}
    for block in readers[type(split.layout.details)](file, split, counts):
        yield from blocks.batches(block, split)


FORMATS = {
    "table": Format(table.read, table.describe, _TABLE_FLAGS),
    "edges": Format(edges.read, edge_heads.describe, ("set_column", "element_column", "comments", *_PAIR_FLAGS)),
    "baskets": Format(baskets.read, baskets.describe, _WIDE_FLAGS),
    "matrix": Format(_read_matrix, delimited.describe, _MATRIX_FLAGS),
}
_OF_SHEETS: dict[str, Callable[[Layout, Sample, str, ReadOptions], Layout]] = {
    "table": table.describe_rows,
    "edges": edge_heads.describe_rows,
    "baskets": baskets.describe_rows,
    "matrix": delimited.describe_rows,
}


def describe_binary(file: IO[bytes], path: str, options: ReadOptions, closely: bool = True) -> Layout | None:
    """Return the layout of a workbook, a Parquet or Arrow file or a numpy array.

    For any other file, return None and leave the file at its start.
    """
    yes_no_scores.check_limits(options)
    options = replace(options, format="matrix") if options.implies_a_matrix else options
    start = file.read(16)
    file.seek(0)
    if workbook.is_workbook(file, start, path):
        return _describe_workbook(file, path, options)
    if options.sheet is not None:
        raise InputError(f"{path} is no workbook, so it has no sheets.\nLeave out {option('sheet')}.")
    if not columnar.is_columnar(start, path):
        return arrays.describe(file, start, path, options)
    if options.format == "matrix":
        return frames.describe(file, path, options)
    if options.format not in ("auto", "table"):
        raise InputError(
            f"{path} is a table in {columnar.format_name(start, path)}, not {options.format}. Leave out "
            f"{option('format')}."
        )
    return parquet.describe(file, path, options, closely)


def counts_rows(layout: Layout) -> bool:
    """Return whether messages about this file should count rows instead of lines."""
    is_binary = isinstance(layout.details, parquet.ParquetColumns | frames.ParquetMatrix | arrays.ArrayMatrix)
    return is_binary or layout.compression == workbook.XLSX


def _describe_workbook(file: IO[bytes], path: str, options: ReadOptions) -> Layout:
    name = "table" if options.format == "auto" else options.format
    if name not in _OF_SHEETS:
        choices = either(
            f"{option('format')} {' or '.join(_OF_SHEETS)}", " or ".join(option(format=each) for each in _OF_SHEETS)
        )
        raise InputError(f"{path} is a workbook, not {name}.\nPass {choices}.")
    names = [*header.requested(options).values(), options.id_column or "1", *options.side_columns]
    found, layout = workbook.sample(file, path, options.sheet, name, names)
    if not found.rows:
        raise InputError(f"{path}: the sheet is empty, so it has no sets.\nChoose another with {option('sheet')}.")
    return _OF_SHEETS[name](layout, found, path, options)
