"""The pass that counts what picks are worth at their true values, and whom each serves best."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import numbered
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.scans.graded.pairs import ValuedPairs, worths
from maxcov_transforms.scans.recount import OfPicks
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task
from maxcov_transforms.sketches.urns import Histogram


@dataclass
class Served(Summaries):
    """All three go by the pick's rank."""

    gains: Histogram = field(default_factory=Histogram)
    unique: Histogram = field(default_factory=Histogram)
    serves: Histogram = field(default_factory=Histogram)
    """The weight of the elements for which it is best. A tie goes to the earlier pick."""


@dataclass(frozen=True)
class Serve(OfPicks[Served]):
    """An element counts its `depth` best values."""

    decimals: int | None
    """The unit of gains is 10^-decimals of that of the weights. With None, only `serves` is counted."""

    def blank(self) -> Served:
        return Served()

    def run(self, task: Task, batches: Iterator[Batch], found: Served) -> Iterator[Batch]:
        totals = np.zeros((3, len(self.ids)), np.int64)
        for rows in batches:
            keys, ids, values, _ = ValuedPairs.of(task, rows)
            ranks = self._ranks.find(ids)
            of_picks = np.flatnonzero(ranks >= 0)
            numbers, elements = numbered(keys[of_picks])
            order = np.argsort(numbers.astype(np.int64) << 32 | ranks[of_picks])
            ranks, values = ranks[of_picks[order]], values[of_picks[order]]
            weights, sizes = self.weighting.values(elements), np.bincount(numbers, minlength=len(elements))
            amounts = np.zeros(len(values), np.int64)
            if self.decimals is not None:
                amounts = worths(weights.repeat(sizes), values, self.decimals)
            _add_up(sizes, ranks, values, amounts, weights, min(self.depth, len(self.ids)), totals)
        for histogram, amounts in zip((found.gains, found.unique, found.serves), totals, strict=True):
            histogram.update(np.arange(len(self.ids)), amounts)
        return iter(())


@kernel
def _add_up(
    sizes: Array, ranks: Array, values: Array, amounts: Array, weights: Array, depth: int, totals: Array
) -> None:
    """Each element has `sizes` pairs, in the order of their picks."""
    leaders = np.empty(depth + 1, np.int64)
    start = 0
    for element, size in enumerate(sizes):
        count = 0
        for pair in range(start, start + size):
            place = count
            while place and values[leaders[place - 1]] < values[pair]:
                place -= 1
            if place > depth:
                continue
            count = min(count + 1, depth + 1)
            for at in range(count - 1, place, -1):
                leaders[at] = leaders[at - 1]
            leaders[place] = pair
            if place < depth:
                totals[0, ranks[pair]] += amounts[pair] - (amounts[leaders[depth]] if count > depth else 0)
        next_best = amounts[leaders[depth]] if count > depth else 0
        for pair in leaders[: min(count, depth)]:
            totals[1, ranks[pair]] += amounts[pair] - next_best
        totals[2, ranks[leaders[0]]] += weights[element]
        start += size
