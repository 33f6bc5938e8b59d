"""The pass of a single-pass algorithm: one task reads every shard, in order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.scans.findings import Findings, StreamEnd
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.tasks import Task
from maxcov_transforms.streams.guess import Plan
from maxcov_transforms.streams.ladder import Ladder


@dataclass(frozen=True)
class Stream(Scan):
    """Yields the picks, and notes how the run went."""

    plan: Plan

    def run(self, task: Task, batches: Iterator[Batch], findings: Findings) -> Iterator[Batch]:
        ladder = Ladder(self.plan, self.weighting)
        for number, batch in enumerate(batches):
            ladder.feed(replace(batch, shards=np.full(len(batch), number, np.int32)))
        best = ladder.finish()
        findings.notes.append(StreamEnd(0, ladder.looks_sorted, best.estimate, best.stride, ladder.peak_stored))
        yield Batch.concat(best.picks)
