"""Read OR-Library's formats `orlib` and `rail`, which are streams of numbers in which line breaks mean nothing.

`orlib` has all the costs, and then each element's sets. In `rail`, each set gives its cost, its size and its elements.
One worker reads a file whole.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.batch import Batch, without_repeats
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats.reading.cells import words
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.reading.values import number_text
from maxcov_transforms.wording import option

_NO_PLAIN_INTEGER = re.compile(rb"(?<!\S)(?!(?:0|[1-9]\d{0,17})\s)\S+")


def describe_orlib(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    words = first_words(head)
    has_count = len(words) > 1 and words[1].isdecimal() and len(words[1]) < 19
    sets = int(words[1]) if has_count else 0
    return _noting_costs(layout, words[2 : 2 + sets], options)


def read_orlib(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    numbers = Numbers.read(file, split, counts)
    elements, sets = numbers.shape
    holders = numbers.lists(2 + sets, elements, costs=0, largest=sets)
    members = np.repeat(np.arange(1, elements + 1), holders.sizes)[np.argsort(holders.values, kind="stable")]
    sizes = np.bincount(holders.values - 1, minlength=sets)
    costs = numbers.costs(2 + np.arange(sets)) if split.options.own_costs else None
    yield _numbered(Ragged.from_sizes(sizes, members), costs, counts)


def describe_rail(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    words = first_words(head)
    costs = []
    at = 2
    while at + 1 < len(words) and words[at + 1].isdecimal() and len(words[at + 1]) < 19:
        costs.append(words[at])
        at += 2 + int(words[at + 1])
    return _noting_costs(layout, costs, options)


def _noting_costs(layout: Layout, costs: list[str], options: ReadOptions) -> Layout:
    unused = len(set(costs)) > 1 and not options.own_costs
    return replace(layout, remarks=replace(layout.remarks, unused_costs=unused))


def read_rail(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    numbers = Numbers.read(file, split, counts)
    elements, sets = numbers.shape
    members = numbers.lists(2, sets, costs=1, largest=elements)
    # Two words stand before the first set, and a cost and a size before the elements of each.
    positions = 2 + 2 * np.arange(sets) + members.offsets[:-1]
    yield _numbered(members, numbers.costs(positions) if split.options.own_costs else None, counts)


def _numbered(sets: Ragged, costs: Array | None, counts: RowCounts) -> Batch:
    """Make a batch in which each set's number stands in for its line, and so becomes its id."""
    counts.lines = len(sets)
    keys = without_repeats(Ragged(sets.offsets, sets.values.astype(np.uint64)))
    return replace(Batch.of(keys, np.arange(len(sets))), costs=costs)


def first_words(head: str) -> list[str]:
    return re.sub(r"(?m)^[ \t]*#.*", "", head).split()


@dataclass(frozen=True)
class Numbers:
    """Holds all words of a file.

    The first two are the numbers of elements (the matrix's rows) and of sets (its columns).
    """

    by_line: Ragged
    """The words are int64 here, and one that is not a plain integer is a negative hash."""
    lines: Array
    format: str
    other_words: list[str]
    """If costs are wanted, these are the words that are not plain integers."""

    @classmethod
    def read(cls, file: IO[bytes], split: Split, counts: RowCounts) -> "Numbers":
        parts = []
        lines = []
        other_words: set[bytes] = set()
        for chunk in text.chunks(file, split, counts, plain_spaces=True):
            found = words.split_words(chunk, counts)
            parts.append(Ragged(found.keys.offsets, found.keys.values.astype(np.int64)))
            lines.append(found.lines)
            if split.options.own_costs and parts[-1].values.min(initial=0) < 0:
                other_words.update(_NO_PLAIN_INTEGER.findall(chunk.tobytes()))
        texts = [word.decode() for word in other_words]
        numbers = cls(Ragged.concat(parts), np.concatenate(lines), split.layout.format, texts)
        if len(numbers.by_line.values) < 2 or min(numbers.shape) < 0:
            raise numbers.fault(0, "the file does not start with its numbers of rows and columns")
        return numbers

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.by_line.values[0]), int(self.by_line.values[1])

    def lists(self, start: int, count: int, costs: int, largest: int) -> Ragged:
        """Read the `count` records that end the file.

        Each has `costs` words, a length, and that many numbers from 1 to `largest`.
        """
        values = self.by_line.values
        starts = np.empty(min(count, len(values)), np.int64)
        found, end = _walk(values, start, costs, largest, starts)
        if found < count and end < len(values):
            raise self.fault(end, f"list {found + 1} needs a length and then numbers from 1 to {largest}")
        if found < count or end > len(values):
            raise self.fault(len(values) - 1, f"the file ends after {found} of its {count} lists")
        if end < len(values):
            raise self.fault(end, f"numbers follow the last of the {count} lists")
        return Ragged.from_spans(values, starts, starts + values[starts - 1])

    def costs(self, positions: Array) -> Array:
        """Return the words at these positions as float64."""
        values = self.by_line.values[positions]
        costs = values.astype(np.float64)
        hashed = np.flatnonzero(values < 0)
        if len(hashed):
            index = KeyIndex()
            numbers = index.add(keys_of(self.other_words))
            amounts = np.full(len(index) + 1, np.nan)
            amounts[numbers] = number_text.parse(pa.array(self.other_words, pa.string()))
            costs[hashed] = amounts[index.find(values[hashed].view(np.uint64))]
        for bad in np.flatnonzero(~(costs >= 0))[:1]:
            problem = (
                f"the cost of set {bad + 1} is negative or no number.\nMend it, or leave out {option('own_costs')}."
            )
            raise RowError(self._line_of(positions[bad]), problem)
        return costs

    def fault(self, position: int, cause: str) -> RowError:
        other = "rail" if self.format == "orlib" else "orlib"
        advice = f"Check that the file is whole, or try {option(format=other)}."
        return RowError(self._line_of(position), f"{cause}.\n{advice}")

    def _line_of(self, position: int) -> int:
        row = int(np.searchsorted(self.by_line.offsets, position, "right")) - 1
        return int(self.lines[row]) if row < len(self.lines) else 0


@kernel
def _walk(values: Array, at: int, costs: int, largest: int, starts: Array) -> tuple[int, int]:
    """Return the number of valid records, and the position of their end or of the first fault."""
    for record in range(len(starts)):
        at += costs
        if at >= len(values) or values[at] < 0:
            return record, at
        starts[record] = at + 1
        for _ in range(values[at]):
            at += 1
            if at >= len(values) or not 1 <= values[at] <= largest:
                return record, at
        at += 1
    return len(starts), at
