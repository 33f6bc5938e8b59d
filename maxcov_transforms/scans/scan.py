"""What the driver sends to a pass."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.records import Fields, stored_as
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.tasks import Task
from maxcov_transforms.sketches.subsampling import Weighting


@dataclass(frozen=True)
class Scan:
    """What to do with each batch. A subclass has fields that `records` can store, and an entry in `known.SCANS`."""

    weighting: Weighting = field(metadata=stored_as("lens"))
    sees_pairs: ClassVar[bool] = False
    """Any other scan meets rows that add to a set only where each is its set's one row, and sees them as inserts."""

    def run(self, task: Task, batches: Iterator[Batch], findings: Findings) -> Iterator[Batch | Fields]:
        """Add one task's batches to `findings`, and yield what the driver should be able to read."""
        for batch in batches:
            if kept := self.observe(batch, findings):
                yield kept

    def observe(self, batch: Batch, findings: Findings) -> Batch | None:
        return None
