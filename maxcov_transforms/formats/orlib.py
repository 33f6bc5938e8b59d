"""`orlib`: OR-Library's layout by element. All the costs, then each element's sets."""

from collections.abc import Iterator
from typing import IO

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats import rail
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.numbers import Numbers, first_words


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    words = first_words(head)
    has_count = len(words) > 1 and words[1].isdecimal() and len(words[1]) < 19
    sets = int(words[1]) if has_count else 0
    return rail.noting_costs(layout, words[2 : 2 + sets], options)


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    numbers = Numbers.read(file, split, counts)
    elements, sets = numbers.shape
    holders = numbers.lists(2 + sets, elements, costs=0, largest=sets)
    members = np.repeat(np.arange(1, elements + 1), holders.sizes)[np.argsort(holders.values, kind="stable")]
    sizes = np.bincount(holders.values - 1, minlength=sets)
    costs = numbers.costs(2 + np.arange(sets)) if split.options.own_costs else None
    yield rail.numbered(Ragged.from_sizes(sizes, members), costs, counts)
