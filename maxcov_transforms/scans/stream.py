"""The pass of a single-pass algorithm: one task reads every shard, in order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.scans.scan import Findings, Scan, Task
from maxcov_transforms.streams.guess import Plan
from maxcov_transforms.streams.ladder import Ladder


@dataclass(frozen=True)
class Stream(Scan):
    """Yields the picks, and notes how the run went as "stream"."""

    plan: dict[str, Any]

    def run(self, task: Task, batches: Iterator[Batch], findings: Findings) -> Iterator[Batch]:
        ladder = Ladder(Plan(**self.plan), self.weighting)
        for number, batch in enumerate(batches):
            ladder.feed(replace(batch, shards=np.full(len(batch), number, np.int32)))
        best = ladder.finish()
        figures = {"estimate": best.estimate, "stride": best.stride, "stored": ladder.peak_stored}
        findings.notes.append({"kind": "stream", "task": 0, "sorted": ladder.looks_sorted} | figures)
        yield Batch.concat(best.picks)
