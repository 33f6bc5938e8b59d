"""These passes count each segment of the elements, from the pairs that are stored by element."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from maxcov_transforms.batches import bins, tables
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import numbered
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.by_element import Pairs
from maxcov_transforms.scans.graded.pairs import worths
from maxcov_transforms.scans.recount import OfPicks
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import BinTask, Task
from maxcov_transforms.sketches.urns import Histogram


def numbers_of(table: tables.Table, keys: Array) -> Array:
    """Return the segment of each element. An element that the table lacks is in segment 0."""
    return tables.values_of(table, tables.spread(keys), 0)


@dataclass
class SegmentsCovered(Summaries):
    """Both histograms are indexed by the segment's number."""

    by_all: Histogram = field(default_factory=Histogram)
    by_existing: Histogram = field(default_factory=Histogram)


@dataclass(frozen=True)
class CoverSegments(OfPicks[SegmentsCovered]):
    table: tables.Table
    existing: int
    """This many picks, the first ones, are also counted on their own."""
    decimals: int | None
    """This is set for graded pairs, and means the same as in `Serve`."""

    def blank(self) -> SegmentsCovered:
        return SegmentsCovered()

    def run(self, task: Task, batches: Iterator[Batch], found: SegmentsCovered) -> Iterator[Batch]:
        assert isinstance(task, BinTask)
        for rows in batches:
            keys, ids, *values = bins.unpacked(rows, task.width)
            ranks = self._ranks.find(ids)
            of_picks = np.flatnonzero(ranks >= 0)
            numbers, elements = numbered(keys[of_picks])
            amounts = self.weighting.values(elements)[numbers]
            if self.decimals is not None:
                amounts = worths(amounts, values[0][of_picks].view(np.float64), self.decimals)
            segments = numbers_of(self.table, elements)
            is_old = ranks[of_picks] < self.existing
            found.by_all.update(segments, self._covered(numbers, amounts, len(elements)))
            found.by_existing.update(segments, self._covered(numbers[is_old], amounts[is_old], len(elements)))
        return iter(())

    def _covered(self, numbers: Array, amounts: Array, count: int) -> Array:
        """For each of `count` elements, sum its `depth` highest amounts. Both arrays have an entry for each pair."""
        sums = np.zeros(count, np.int64)
        if self.depth == 1:
            np.maximum.at(sums, numbers, amounts)
            return sums
        order = np.lexsort((-amounts, numbers))
        holders = np.bincount(numbers, minlength=count)
        best = order[np.arange(len(order)) - (holders.cumsum() - holders).repeat(holders) < self.depth]
        np.add.at(sums, numbers[best], amounts[best])
        return sums


@dataclass
class SegmentsWeighed(Summaries):
    """Both histograms are indexed by the segment's number."""

    elements: Histogram = field(default_factory=Histogram)
    weights: Histogram = field(default_factory=Histogram)


@dataclass(frozen=True)
class WeighSegments(Scan[SegmentsWeighed]):
    """Count and weigh the elements of each segment that some set holds."""

    table: tables.Table

    def blank(self) -> SegmentsWeighed:
        return SegmentsWeighed()

    def run(self, task: Task, batches: Iterator[Batch], found: SegmentsWeighed) -> Iterator[Batch]:
        for rows in batches:
            _, elements = numbered(Pairs.of(task, rows).keys)
            segments = numbers_of(self.table, elements)
            found.elements.update(segments, np.ones(len(elements), np.int64))
            found.weights.update(segments, self.weighting.values(elements))
        return iter(())


SCANS = (CoverSegments, WeighSegments)
