"""`orlib`: OR-Library's layout by element. All the costs, which are not used; then each element's sets."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats import rail
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.numbers import Numbers


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    numbers = Numbers.read(file, split, counts)
    elements, sets = numbers.shape
    holders = numbers.lists(2 + sets, elements, costs=0, largest=sets)
    members = np.repeat(np.arange(1, elements + 1), holders.sizes)[np.argsort(holders.values, kind="stable")]
    yield rail.numbered(Ragged.from_sizes(np.bincount(holders.values - 1, minlength=sets), members), counts)
