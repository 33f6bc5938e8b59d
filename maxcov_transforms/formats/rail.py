"""`rail`: OR-Library's layout by set. Each set gives its cost, which is not used, its size and its elements."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from maxcov_transforms.batches.batch import Batch, without_repeats
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.numbers import Numbers


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    numbers = Numbers.read(file, split, counts)
    elements, sets = numbers.shape
    yield numbered(numbers.lists(2, sets, costs=1, largest=elements), counts)


def numbered(sets: Ragged, counts: RowCounts) -> Batch:
    """A set's number takes the place of its line."""
    counts.lines = len(sets)
    return Batch.of(without_repeats(Ragged(sets.offsets, sets.values.astype(np.uint64))), np.arange(len(sets)))
