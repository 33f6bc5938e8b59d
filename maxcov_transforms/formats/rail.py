"""`rail`: OR-Library's layout by set. Each set gives its cost, its size and its elements."""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from maxcov_transforms.batches.batch import Batch, without_repeats
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.numbers import Numbers, first_words


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    words = first_words(head)
    costs = []
    at = 2
    while at + 1 < len(words) and words[at + 1].isdecimal() and len(words[at + 1]) < 19:
        costs.append(words[at])
        at += 2 + int(words[at + 1])
    return noting_costs(layout, costs, options)


def noting_costs(layout: Layout, costs: list[str], options: ReadOptions) -> Layout:
    unused = len(set(costs)) > 1 and not options.own_costs
    return replace(layout, remarks=replace(layout.remarks, unused_costs=unused))


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    numbers = Numbers.read(file, split, counts)
    elements, sets = numbers.shape
    members = numbers.lists(2, sets, costs=1, largest=elements)
    # Two words stand before the first set, and a cost and a size before the elements of each.
    positions = 2 + 2 * np.arange(sets) + members.offsets[:-1]
    yield numbered(members, numbers.costs(positions) if split.options.own_costs else None, counts)


def numbered(sets: Ragged, costs: Array | None, counts: RowCounts) -> Batch:
    """A set's number takes the place of its line."""
    counts.lines = len(sets)
    keys = without_repeats(Ragged(sets.offsets, sets.values.astype(np.uint64)))
    return replace(Batch.of(keys, np.arange(len(sets))), costs=costs)
