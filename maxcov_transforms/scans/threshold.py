"""The pass of quantized greedy: workers drop the sets that fall short of the threshold."""

from dataclasses import dataclass, replace
from functools import cached_property

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.sketches import growing, urns


@dataclass(frozen=True)
class Threshold(Scan):
    """Yields S \\ C where it has `threshold` sampled elements. Finds the histogram "short" of the other gains."""

    covered: Array
    threshold: int

    @cached_property
    def _covered(self) -> KeyIndex:
        return KeyIndex(self.covered)

    def observe(self, batch: Batch, findings: Findings) -> Batch:
        left = growing.uncovered(self.weighting.apply(batch.sets), self._covered)
        passes = left.sizes >= self.threshold
        findings.histogram("short").update(urns.rounded_up(left.sizes[~passes]), batch.ops[~passes])
        return replace(batch, sets=left).where(passes)
