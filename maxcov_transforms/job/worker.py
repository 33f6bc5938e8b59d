"""What a worker does with a task: read or parse its batches, scan them, and store what the scan yields."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from maxcov_transforms import storage
from maxcov_transforms.batches.batch import DELETE, Batch
from maxcov_transforms.batches.histories import ContradictionError
from maxcov_transforms.batches.kernel import reuse_freed_memory
from maxcov_transforms.errors import CutInsideRecordError, DamagedError, InputError, RowError
from maxcov_transforms.formats import known as formats
from maxcov_transforms.formats.reading.layout import RowCounts
from maxcov_transforms.job.request import REQUEST, Request
from maxcov_transforms.scans.findings import Fault, Findings, Parsed, Part, ShardFile
from maxcov_transforms.scans.tasks import ParseTask, Shard, ShardTask, Task

_SHARD_BYTES = 8 << 20
_REMOTE_CHECK_SECONDS = 5


@dataclass
class Watch:
    """Lets a driver follow a job whose workers are its own threads."""

    tasks_done: int = 0


watches: dict[str, Watch] = {}
"""By job folder. Empty on a cluster's workers."""


class Worker:
    """Runs tasks of one request, and adds up their findings."""

    def __init__(self, request: Request) -> None:
        reuse_freed_memory()
        self.request = request
        self.findings = Findings()
        self.rows = self.elements = 0
        self._watch = watches.get(request.folder, Watch())
        self._next_check = 0.0

    def run(self, number: int, task: Task) -> None:
        with self.reporting(number):
            for count, batch in enumerate(self.request.scan.run(task, self.batches(task), self.findings)):
                self.keep(number, count, batch)
        self._watch.tasks_done += 1

    def keep(self, task: int, count: int, batch: Batch) -> None:
        """Store sets in the job's folder. A retry writes the same bytes under the same name."""
        name = f"{task}-{count}.sets"
        size = storage.save(f"{self.request.folder}/{name}", batch.narrowed().to_arrays(), self.request.sealed)
        self.findings.notes.append(Part(task, name, size))

    def batches(self, task: Task) -> Iterator[Batch]:
        if isinstance(task, ParseTask):
            batches = self._parse(task)
        else:
            assert isinstance(task, ShardTask)
            batches = map(load_shard, task.shards)
        for batch in batches:
            self.stop_if_withdrawn()
            self.rows += len(batch)
            self.elements += len(batch.sets.values)
            yield batch

    def stop_if_withdrawn(self) -> None:
        """A stopped driver deletes the request: Beam's Flink job server accepts a cancel but lets the job run."""
        if time.monotonic() < self._next_check:
            return
        if not storage.exists(f"{self.request.folder}/{REQUEST}"):
            raise InterruptedError("the run was stopped, or this worker does not see the work directory")
        if not storage.is_local(self.request.folder):
            self._next_check = time.monotonic() + _REMOTE_CHECK_SECONDS

    @contextmanager
    def reporting(self, task: int) -> Iterator[None]:
        """Faults that a retry cannot mend travel to the driver as findings, so no runner retries them."""
        try:
            yield
        except (RowError, InputError, ContradictionError, CutInsideRecordError, DamagedError) as error:
            self.findings.notes.append(Fault(task, type(error).__name__, error.args))

    def _parse(self, task: ParseTask) -> Iterator[Batch]:
        shards: list[ShardFile] = []
        counts = RowCounts()
        with storage.open_bytes(task.split.path) as file:
            for batch in _shard_sized(formats.read(file, task.split, counts)):
                name = f"{task.split.start}-{len(shards)}.sets"
                size = storage.save(f"{task.folder}/{name}", batch.to_arrays(), self.request.sealed)
                shards.append(ShardFile(name, size))
                counts.deletes += int(np.count_nonzero(batch.ops < 0))
                counts.bare_deletes += int(np.count_nonzero(batch.sets.sizes[batch.ops == DELETE] == 0))
                yield batch.placed(task.number)
        self.findings.notes.append(Parsed(task.number, tuple(shards), counts))


def _shard_sized(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Readers work in small pieces; passes do better with few files."""
    waiting: list[Batch] = []
    size = 0
    for batch in filter(len, batches):
        waiting.append(batch.narrowed())
        size += sum(array.nbytes for array in waiting[-1].to_arrays().values())
        if size >= _SHARD_BYTES:
            shard, waiting, size = Batch.concat(waiting), [], 0
            yield shard
    if waiting:
        shard, waiting = Batch.concat(waiting), []
        yield shard


def load_shard(shard: Shard) -> Batch:
    return Batch.from_arrays(storage.load(shard.path, shard.check)).placed(shard.split)
