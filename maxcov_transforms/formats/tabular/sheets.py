"""The one place where a split of delimited text, or of a workbook, becomes cells."""

from collections.abc import Iterator
from typing import IO

from maxcov_transforms.formats.reading import cells
from maxcov_transforms.formats.reading.layout import Delimited, RowCounts, Split
from maxcov_transforms.formats.tabular import workbook


def read(
    file: IO[bytes], split: Split, counts: RowCounts, width: int = 0, empty_rows: bool = False
) -> Iterator[cells.Cells]:
    """A workbook leaves off blank cells, so its rows are padded to `width`. No piece is empty."""
    if split.layout.compression == workbook.XLSX:
        return workbook.read(file, split, counts, width, empty_rows)
    details = split.layout.details
    delimiter = details.delimiter if isinstance(details, Delimited) else ","
    return filter(len, cells.read(file, split, counts, delimiter, empty_rows=empty_rows))
