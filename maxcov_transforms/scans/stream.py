"""In the pass of a single-pass algorithm, one task reads every shard in order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task
from maxcov_transforms.streams.guess import Plan
from maxcov_transforms.streams.ladder import Ladder


@dataclass
class StreamEnd(Summaries):
    """This reports how a single-pass algorithm went. Its pass has one task, so the fields are never added up."""

    looks_sorted: bool = False
    estimate: int = 0
    stride: int = 0
    stored: int = 0


@dataclass(frozen=True)
class Stream(Scan[StreamEnd]):
    """Yield the picks."""

    plan: Plan

    def blank(self) -> StreamEnd:
        return StreamEnd()

    def run(self, task: Task, batches: Iterator[Batch], found: StreamEnd) -> Iterator[Batch]:
        ladder = Ladder(self.plan, self.weighting)
        for number, batch in enumerate(batches):
            ladder.feed(replace(batch, shards=np.full(len(batch), number, np.int32)))
        best = ladder.finish()
        found.merge(StreamEnd(ladder.looks_sorted, best.estimate, best.stride, ladder.peak_stored))
        yield Batch.concat(best.picks)
