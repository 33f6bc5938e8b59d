"""In the pass of quantized greedy, the workers drop the sets that gain less than the threshold."""

from dataclasses import dataclass, field
from functools import cached_property

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.sketches import growing, urns
from maxcov_transforms.sketches.urns import Histogram


@dataclass
class Shortfalls(Summaries):
    gains: Histogram = field(default_factory=Histogram)
    """This counts the sets that fall short of the threshold, by their gain."""


@dataclass(frozen=True)
class Threshold(Scan[Shortfalls]):
    """Yield the uncovered part of each set that has at least `threshold` uncovered elements in the sample."""

    covered: Array
    threshold: int

    @cached_property
    def _covered(self) -> KeyIndex:
        return KeyIndex(self.covered)

    def blank(self) -> Shortfalls:
        return Shortfalls()

    def observe(self, batch: Batch, found: Shortfalls) -> Batch:
        left = growing.uncovered(self.weighting.apply(batch.sets), self._covered)
        passes = left.sizes >= self.threshold
        found.gains.update(urns.rounded_up(left.sizes[~passes]), batch.ops[~passes])
        return batch.with_sets(left).where(passes)
