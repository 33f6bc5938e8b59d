"""Count what the sets of a condensed input share, which tells how large a sample of it would be."""

from dataclasses import dataclass, field

import numpy as np

from maxcov_transforms.batches.index import numbered
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.sketches import carried, urns
from maxcov_transforms.sketches.urns import Histogram


@dataclass
class Sharing(Summaries):
    """The job *condense* finds the first two fields, and the job *gather* finds the others."""

    universe: int = 0
    """This is the coverage of all live sets together."""
    own: int = 0
    """This is the weight of the elements that have a single holder."""
    shared: Histogram = field(default_factory=Histogram)
    """This counts the merged elements that have several holders, by weight."""
    shared_pairs: Histogram = field(default_factory=Histogram)
    """This counts the pairs of those elements, by the element's weight."""

    def count(self, weights: Array, are_first: Array) -> None:
        """Add pairs, given the weights of their elements. `are_first` marks exactly one pair of each element."""
        numbers, distinct = numbered(weights.view(np.uint64))
        values = urns.rounded_up(distinct.view(np.int64))
        self.shared.update(values, np.bincount(numbers[are_first > 0], minlength=len(values)))
        self.shared_pairs.update(values, np.bincount(numbers, minlength=len(values)))

    def elements_at(self, stride: int) -> float:
        """Return how many shared elements a sample at this stride is expected to keep."""
        return float(np.minimum(self.shared.values / stride, 1) @ self.shared.counts)

    def pairs_at(self, stride: int) -> float:
        return float(np.minimum(self.shared_pairs.values / stride, 1) @ self.shared_pairs.counts)

    def sampled_weight(self, stride: int, worths: Histogram) -> int:
        """Bound the weight of the elements that a sample may drop. `worths` counts all sets by their total weight."""
        is_light = self.shared.values * urns.LEAST_OF_A_BIN < stride
        shared = Histogram(self.shared.values[is_light], self.shared.counts[is_light])
        # The digits of a set's own weight that are below the stride add up to less than twice that.
        most = stride if stride <= 1 << carried.DIGIT_BITS else 2 * stride
        own = Histogram(np.minimum(worths.values, most), worths.counts)
        return shared.sum_of_largest(shared.total) + min(self.own, own.sum_of_largest(own.total))
