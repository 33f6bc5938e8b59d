"""`baskets`: delimited text, a set a row and an element a cell. Rows may be ragged or padded."""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from maxcov_transforms.batches.batch import Batch, without_repeats
from maxcov_transforms.formats.reading import cells, header
from maxcov_transforms.formats.reading.layout import Delimited, Layout, ReadOptions, RowCounts, Split


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    found = header.sample(head, options, suffix, regular=False)
    return replace(layout, details=Delimited(found.delimiter, found.skip))


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    for found in cells.read(file, split, counts, split.details(Delimited).delimiter):
        sound = found.faults(split, counts).sound_rows()
        yield Batch.of(without_repeats(found.sets_from(0)), found.lines).take(sound)
