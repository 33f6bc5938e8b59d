"""Cut a split of delimited text, or of a workbook, into cells. All formats with cells go through this module."""

from collections.abc import Iterator
from functools import partial
from typing import IO

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.formats.reading.cells import delimited_text, plain_pairs
from maxcov_transforms.formats.reading.layout import Delimited, RowCounts, Split
from maxcov_transforms.formats.tabular import workbook


def read(
    file: IO[bytes], split: Split, counts: RowCounts, width: int = 0, empty_rows: bool = False
) -> Iterator[delimited_text.Cells]:
    """Yield pieces of at least one row. A workbook omits blank cells at the end, so its rows are padded to `width`."""
    if split.layout.compression == workbook.XLSX:
        return workbook.read(file, split, counts, width, empty_rows)
    delimiter = split.details(Delimited).delimiter
    return filter(len, delimited_text.read(file, split, counts, delimiter, empty_rows=empty_rows, width=width))


def has_plain_cells(split: Split) -> bool:
    """Return whether this is text with a one-byte delimiter and the usual quotes.

    A space does not qualify, since the fast reader would take it for any white space.
    """
    delimiter = split.details(Delimited).delimiter
    is_text = split.layout.compression != workbook.XLSX
    return is_text and len(delimiter.encode()) == 1 and delimiter != " " and split.options.quotes is not False


def plain_or_cut(
    file: IO[bytes], split: Split, counts: RowCounts, shape: plain_pairs.Shape | None, width: int = 0
) -> Iterator[list[Batch] | delimited_text.Cells]:
    """Yield the batches of each chunk that has this plain shape, and the cells of every other chunk."""
    if shape is None:
        return read(file, split, counts, width)
    delimiter = split.details(Delimited).delimiter
    plain = partial(plain_pairs.batches, shape, split, counts)
    return filter(len, delimited_text.read(file, split, counts, delimiter, width=width, shortcut=plain))
