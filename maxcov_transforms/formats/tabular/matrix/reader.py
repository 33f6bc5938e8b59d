"""A matrix's batches, from whichever file holds it."""

from collections.abc import Iterator
from typing import IO

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.tabular.matrix import arrays, blocks, delimited, frames


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    for block in _blocks(file, split, counts):
        if split.on_elements:
            blocks.tell_elements(block, split.options, split.on_elements)
        yield from blocks.batches(block, split.options, whole_sets=not split.layout.pairs)


def _blocks(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[blocks.Block]:
    if isinstance(split.layout.details, arrays.ArrayMatrix):
        return arrays.read(file, split, counts)
    if isinstance(split.layout.details, frames.ParquetMatrix):
        return frames.read(file, split, counts)
    return delimited.read(file, split, counts)
