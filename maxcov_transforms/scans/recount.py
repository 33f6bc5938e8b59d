"""This pass counts exactly what a list of picks covers, from the pairs that are stored by element."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex, numbered, run_starts
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans.by_element import Pairs
from maxcov_transforms.scans.scan import Found, Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task
from maxcov_transforms.sketches.owners import NumberedOwners, sets_of
from maxcov_transforms.sketches.urns import Histogram


class _Held(NamedTuple):
    """These are the pairs of one bin that belong to picks."""

    numbers: Array
    """This is the number of each pair's element."""
    ranks: Array
    values: Array
    """This is the weight of each element."""


@dataclass(frozen=True)
class OfPicks(Scan[Found]):
    ids: Array
    depth: int
    """An element counts for up to this many of the picks that hold it."""

    @cached_property
    def _ranks(self) -> KeyIndex:
        return KeyIndex(self.ids)

    def _held(self, task: Task, batches: Iterator[Batch]) -> Iterator[_Held]:
        for rows in batches:
            keys, ids, _ = Pairs.of(task, rows)
            ranks = self._ranks.find(ids)
            if len(taken := np.flatnonzero(ranks >= 0)) < len(ranks):
                keys, ranks = keys[taken], ranks[taken]
            numbers, elements = numbered(keys)
            yield _Held(numbers, ranks, self.weighting.values(elements))


@dataclass
class Recounted(Summaries):
    gains: Histogram = field(default_factory=Histogram)
    """This and `unique` are indexed by the pick's position."""
    unique: Histogram = field(default_factory=Histogram)
    covered_elements: int = 0


@dataclass(frozen=True)
class Recount(OfPicks[Recounted]):
    def blank(self) -> Recounted:
        return Recounted()

    def run(self, task: Task, batches: Iterator[Batch], found: Recounted) -> Iterator[Batch]:
        amounts = np.zeros((2, len(self.ids)), np.int64)
        for numbers, ranks, values in self._held(task, batches):
            if self.depth == 1:
                _add_to_first_holders(numbers, ranks, values, *amounts)
            else:
                _add_in_order(numbers, ranks, values, self.depth, amounts)
            found.covered_elements += int(np.count_nonzero(values))
        found.gains.update(np.arange(len(self.ids)), amounts[0])
        found.unique.update(np.arange(len(self.ids)), amounts[1])
        return iter(())


@kernel
def _add_to_first_holders(numbers: Array, ranks: Array, values: Array, gains: Array, unique: Array) -> None:
    """Do what `_add_in_order` does at depth 1, in a quarter of the time."""
    firsts = np.full(len(values), len(gains), np.int32)
    holders = np.zeros(len(values), np.int32)
    for at in range(len(numbers)):
        element = np.uint32(numbers[at])
        firsts[element] = min(firsts[element], ranks[at])
        holders[element] += 1
    for at in range(len(values)):
        first = np.uint32(firsts[at])
        gains[first] += values[at]
        unique[first] += values[at] * (holders[at] == 1)


def _add_in_order(numbers: Array, ranks: Array, values: Array, depth: int, amounts: Array) -> None:
    """Add the picks' gains and unique coverage.

    Only picks with a pair in this bin are visited, so many picks are cheap.
    """
    pairs = np.sort(ranks.astype(np.int64) << 32 | numbers)
    starts = np.flatnonzero(run_starts(pairs >> 32))
    rows = np.arange(len(starts))
    owners = NumberedOwners(depth, len(values))
    owners.add_rows(Ragged(np.append(starts, len(pairs)), pairs.astype(np.int32)), rows, rows)
    amounts[:, pairs[starts] >> 32] += owners.amounts(values, len(rows))


@dataclass
class RecountedMany(Summaries):
    gains: Histogram = field(default_factory=Histogram)
    """This has a gain for each pick of each selection."""
    worths: Histogram = field(default_factory=Histogram)
    """This has the total weight of each set of the scan's `ids`."""


@dataclass(frozen=True)
class RecountMany(OfPicks[RecountedMany]):
    selections: Ragged
    """Each selection is a list of positions among the `ids`, in the order of its picks."""

    def blank(self) -> RecountedMany:
        return RecountedMany()

    def run(self, task: Task, batches: Iterator[Batch], found: RecountedMany) -> Iterator[Batch]:
        gains = Ragged(self.selections.offsets, np.zeros(len(self.selections.values), np.int64))
        worths = np.zeros(len(self.ids), np.int64)
        for numbers, positions, values in self._held(task, batches):
            np.add.at(worths, positions, values[numbers])
            by_set = sets_of(numbers, positions, len(self.ids))
            for number in range(len(gains)):
                rows = self.selections[number]
                owners = NumberedOwners(self.depth, len(values))
                owners.add_rows(by_set, rows, np.arange(len(rows)))
                gains[number][:] += owners.amounts(values, len(rows))[0]
        found.gains.update(np.arange(len(gains.values)), gains.values)
        found.worths.update(np.arange(len(worths)), worths)
        return iter(())
