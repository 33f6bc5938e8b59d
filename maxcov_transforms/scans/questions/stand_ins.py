"""This pass tries every set in place of every pick."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.scans.scan import PlainScan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task
from maxcov_transforms.sketches.quotas import swaps
from maxcov_transforms.sketches.quotas.groups import Groups

_LARGEST = 16


@dataclass(frozen=True)
class StandIns(PlainScan):
    """Yield each batch's best sets, with the "picks" that they would replace, their "gains" and their "worths".

    The scan must see only live sets.
    """

    keys: Array
    """These are the elements that the picks cover at the full depth."""
    holders: Ragged
    """See `swaps.Picks.holders`."""
    picks: Batch
    """The picks come without their elements."""
    most_costs: Array
    groups: Groups
    """These are the limits that remain after the picks."""
    excluded: Array

    @cached_property
    def _known(self) -> tuple[KeyIndex, KeyIndex, swaps.Picks]:
        """Index what the driver has sent. An element that is not among the `keys` gets the number 0."""
        values = np.append(0, self.weighting.values(self.keys))
        starts = np.append(0, self.holders.offsets)
        picks = swaps.Picks(starts, self.holders.values, values, self.most_costs, self.groups.quotas(self.picks))
        return KeyIndex(self.keys), KeyIndex(np.append(self.picks.set_ids, self.excluded)), picks

    def run(self, task: Task, batches: Iterator[Batch], found: Summaries) -> Iterator[Fields]:
        return (self._best_of(self._large_enough(batch)) for batch in batches)

    def _large_enough(self, batch: Batch) -> Batch:
        """Drop the sets whose total weight is below what the largest sets gain.

        That rules out most without a look-up.
        """
        sizes = batch.sets.sizes
        if len(batch) <= _LARGEST:
            return batch
        gains = self._best_of(batch.take(np.argpartition(sizes, -_LARGEST)[-_LARGEST:]))["gains"]
        if len(gains) < len(self.picks):
            return batch
        return batch.where(sizes >= gains.min() // max(1, self.weighting.weights.heaviest))

    def _best_of(self, batch: Batch) -> Fields:
        covered, barred, picks = self._known
        sets = batch.sets
        numbers = covered.find(sets.values)
        numbers += 1
        values = self.weighting.values(sets.values)
        worths = sets.sums(values)
        values[numbers > 0] = 0
        is_free = (barred.find(batch.set_ids) < 0) & batch.affordable(None) & (sets.sizes > 0)
        gains = np.where(is_free, sets.sums(values), -1)
        costs = np.ones(len(batch), np.int64) if batch.costs is None else batch.costs
        quotas = self.groups.quotas(batch)
        found = swaps.best(picks, swaps.Rivals(sets.offsets, numbers, gains, worths, batch.set_ids, costs, quotas), 1)
        served = np.flatnonzero(found.rows[:, 0] >= 0)
        rows = found.rows[served, 0]
        figures = {"picks": served, "gains": found.gains[served, 0], "worths": worths[rows]}
        return batch.without_elements().take(rows).to_arrays() | figures
