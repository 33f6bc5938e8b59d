"""Plan a pass over bins: which of them each task reads, and how many at a time."""

from dataclasses import dataclass

import numpy as np

from maxcov.inputs.packing.shuffle_plan import Runs
from maxcov_transforms.batches import bins
from maxcov_transforms.batches.runs import ranks_of
from maxcov_transforms.scans.tasks import BinTask

TASK_BYTES = 128 << 20
RUN_BYTES = (16 << 20, 32 << 20)
"""What a task writes at a time, or reads and holds, is between these two sizes."""
_RUNS = 256
"""The pieces that a job reads grow with the square of its sorted runs. Past this many runs, larger ones are quicker."""
_LEAST_TASKS = 4
"""A pass has at least this many tasks, as long as each has a large sorted run's worth to read."""


def run_bytes_for(size: int) -> int:
    least, most = RUN_BYTES
    return max(least, min(size // _RUNS, most))


@dataclass(frozen=True)
class Binned:
    """This describes the tuples that a job has sent to bins. See `batches.bins`."""

    runs: Runs
    bins: int
    width: int
    size: int
    """This estimates their bytes. Where an answer depends on the tasks, it has to follow from the sets alone."""

    def tasks(self, times: int = 1, least: int = 1) -> list[BinTask]:
        """Return at least `least` tasks, each of up to `times` the usual size."""
        task_bytes = min(max(self.size // _LEAST_TASKS + 1, RUN_BYTES[1]), times * TASK_BYTES)
        at_once = max(1, run_bytes_for(self.size) * self.bins // max(1, self.size))
        return [
            BinTask(**vars(task), bins=self.bins, width=self.width, at_once=at_once)
            for task in self.runs.even_tasks(max(least, -(-self.size // task_bytes)))
        ]

    def one_task_each(self) -> list[BinTask]:
        """Return one task for each bin, in the order of the bins' numbers."""
        ranks = ranks_of(np.arange(self.bins, dtype=np.uint64), bins.SEED).tolist()
        tasks = (self.runs.task(rank, rank + 1) for rank in ranks)
        return [BinTask(**vars(task), bins=self.bins, width=self.width, at_once=1) for task in tasks]
