"""This pass counts the picks at their true values, and the elements that each pick serves best."""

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
    """Each histogram is indexed by the pick's position."""

    gains: Histogram = field(default_factory=Histogram)
    unique: Histogram = field(default_factory=Histogram)
    serves: Histogram = field(default_factory=Histogram)
    """This is the weight of the elements for which a pick is the best. A tie goes to the earlier pick."""


@dataclass(frozen=True)
class Serve(OfPicks[Served]):
    """An element counts its `depth` best values."""

    decimals: int | None
    """Gains are in units of 10^-decimals of the unit of the weights. If this is None, only `serves` is counted."""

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
    """Add to the three rows of `totals`, as in `Served`. Each element has `sizes` pairs, in the order of the picks."""
    leaders = np.empty(depth + 1, np.int64)
    start = 0
    for element, size in enumerate(sizes):
        count = 0
        for pair in range(start, start + size):
            position = count
            while position and values[leaders[position - 1]] < values[pair]:
                position -= 1
            if position > depth:
                continue
            count = min(count + 1, depth + 1)
            for at in range(count - 1, position, -1):
                leaders[at] = leaders[at - 1]
            leaders[position] = pair
            if position < depth:
                totals[0, ranks[pair]] += amounts[pair] - (amounts[leaders[depth]] if count > depth else 0)
        next_best = amounts[leaders[depth]] if count > depth else 0
        for pair in leaders[: min(count, depth)]:
            totals[1, ranks[pair]] += amounts[pair] - next_best
        totals[2, ranks[leaders[0]]] += weights[element]
        start += size
