"""The pass that counts exactly what a list of picks covers, one slice of the universe at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans import by_element
from maxcov_transforms.scans.by_element import SliceTask, Slicing, Tagged
from maxcov_transforms.scans.scan import Found, Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task
from maxcov_transforms.sketches.owners import NumberedOwners, sets_of
from maxcov_transforms.sketches.urns import Histogram


@dataclass(frozen=True)
class _OfPicks(Scan[Found]):
    ids: Array
    places: Array
    slicing: Slicing
    depth: int

    def _ranked(self, batches: Iterator[Batch]) -> Iterator[Tagged]:
        picks = KeyIndex(self.ids)
        for batch in batches:
            ranks = picks.find(batch.set_ids)
            rows = np.flatnonzero((ranks >= 0) & (self.places[ranks] == batch.places))
            yield Tagged(batch.sets, rows, ranks[rows])


@dataclass
class Recounted(Summaries):
    gains: Histogram = field(default_factory=Histogram)
    """By the pick's rank, as `unique` is."""
    unique: Histogram = field(default_factory=Histogram)
    covered_elements: int = 0


@dataclass(frozen=True)
class Recount(_OfPicks[Recounted]):
    def blank(self) -> Recounted:
        return Recounted()

    def run(self, task: Task, batches: Iterator[Batch], found: Recounted) -> Iterator[Batch]:
        assert isinstance(task, SliceTask)
        amounts = np.zeros((2, len(self.ids)), np.int64)
        in_order = np.arange(len(self.ids))
        for keys, ranks in by_element.buckets(self.slicing, task.universe_slice, self._ranked(batches)):
            index = KeyIndex(room=len(keys))
            numbers = index.add(keys)
            owners = NumberedOwners(self.depth, len(index))
            owners.add_rows(sets_of(numbers, ranks, len(in_order)), in_order, in_order)
            values = self.weighting.values(index.keys)
            amounts += owners.amounts(values, len(self.ids))
            found.covered_elements += int(np.count_nonzero(values))
        found.gains.update(np.arange(len(self.ids)), amounts[0])
        found.unique.update(np.arange(len(self.ids)), amounts[1])
        return iter(())


@dataclass
class RecountedMany(Summaries):
    gains: Histogram = field(default_factory=Histogram)
    """For each entry of the selections."""
    worths: Histogram = field(default_factory=Histogram)
    """For each of the scan's `ids`."""


@dataclass(frozen=True)
class RecountMany(_OfPicks[RecountedMany]):
    selections: Ragged
    """Positions among the `ids`, in the order of each selection's picks."""

    def blank(self) -> RecountedMany:
        return RecountedMany()

    def run(self, task: Task, batches: Iterator[Batch], found: RecountedMany) -> Iterator[Batch]:
        assert isinstance(task, SliceTask)
        gains = Ragged(self.selections.offsets, np.zeros(len(self.selections.values), np.int64))
        worths = np.zeros(len(self.ids), np.int64)
        for keys, positions in by_element.buckets(self.slicing, task.universe_slice, self._ranked(batches)):
            index = KeyIndex(room=len(keys))
            numbers = index.add(keys)
            values = self.weighting.values(index.keys)
            np.add.at(worths, positions, values[numbers])
            by_set = sets_of(numbers, positions, len(self.ids))
            for number in range(len(gains)):
                rows = self.selections[number]
                owners = NumberedOwners(self.depth, len(index))
                owners.add_rows(by_set, rows, np.arange(len(rows)))
                gains[number][:] += owners.amounts(values, len(rows))[0]
        found.gains.update(np.arange(len(gains.values)), gains.values)
        found.worths.update(np.arange(len(worths)), worths)
        return iter(())
