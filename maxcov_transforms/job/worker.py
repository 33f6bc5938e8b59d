"""Run a task on a worker: read or parse its batches, scan them, and store what the scan yields."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from maxcov_transforms import storage
from maxcov_transforms.batches.batch import ADD, Batch
from maxcov_transforms.batches.histories import ContradictionError
from maxcov_transforms.batches.kernel import reuse_freed_memory
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.errors import (
    WITHDRAWN,
    CutInsideRecordError,
    DamagedError,
    InputError,
    InUseError,
    NoRoomError,
    RowError,
)
from maxcov_transforms.job import tally
from maxcov_transforms.job.readers import Readers
from maxcov_transforms.job.request import REQUEST, Request
from maxcov_transforms.scans.findings import Fault, Findings, Part
from maxcov_transforms.scans.tasks import BlockTask, Task
from maxcov_transforms.storage import lease

_REMOTE_CHECK_SECONDS = 5


def _as_whole_sets(batch: Batch) -> Batch:
    return replace(batch, ops=np.sign(batch.ops))


def _as_plain_pairs(batch: Batch) -> Batch:
    """Drop the values of pairs, which the scans of an incremental run do not use."""
    return batch if batch.scores is None else replace(batch, ops=np.minimum(batch.ops, ADD), scores=None)


class Worker:
    """A worker runs tasks of one request, and adds up their findings."""

    def __init__(self, request: Request) -> None:
        reuse_freed_memory()
        self.request = request
        self.findings = Findings(request.scan.blank())
        self.readers = Readers(request, self.findings)
        self.elements = 0
        self._next_check = 0.0

    def run(self, number: int, task: Task) -> None:
        if isinstance(task, BlockTask):
            task = replace(task, load=self._load)
        with self.reporting(number):
            scan = self.request.scan
            batches = map(_as_plain_pairs if scan.sees_pairs else _as_whole_sets, self.batches(task))
            for count, kept in enumerate(scan.run(task, batches, self.findings.found)):
                self.keep(number, count, kept.narrowed().to_arrays() if isinstance(kept, Batch) else kept)
        tally.count_task(self.request.folder)

    def keep(self, task: int, count: int, stored: Fields) -> None:
        """Store sets in the job's folder. A retry writes the same bytes under the same name."""
        name = f"{task}-{count}.sets"
        sealed = self.request.sealed or self.request.scan.yields_table_parts
        size = storage.save(f"{self.request.folder}/{name}", stored, sealed)
        self.findings.notes.append(Part(task, name, size))

    def batches(self, task: Task) -> Iterator[Batch]:
        for batch in self.readers.batches(task):
            self.stop_if_withdrawn()
            self.findings.rows_read += batch.input_rows
            self.elements += int(batch.sets.offsets[-1])
            yield batch if self.request.costs is None else self.request.costs.attach(batch)

    def _load(self, path: str) -> Fields:
        self.stop_if_withdrawn()
        return storage.load(path, self.request.sealed)

    def stop_if_withdrawn(self) -> None:
        """Raise if the driver has deleted the request, or the lease is lost.

        A driver stops its job in this way because Beam's Flink job server accepts a cancel but lets the job run on.
        """
        if time.monotonic() < self._next_check:
            return
        if self._is_withdrawn():
            raise InterruptedError(WITHDRAWN)
        if not storage.is_local(self.request.folder):
            self._next_check = time.monotonic() + _REMOTE_CHECK_SECONDS

    def _is_withdrawn(self) -> bool:
        if self.request.lease is None:
            return not storage.exists(f"{self.request.folder}/{REQUEST}")
        try:
            self.request.lease.renew(if_older_than=lease.SECONDS / 2)
        except InUseError:
            return True
        return False

    @contextmanager
    def reporting(self, task: int) -> Iterator[None]:
        """Catch the errors that a retry cannot fix, and send them to the driver as findings, so no runner retries."""
        try:
            yield
        except (RowError, InputError, ContradictionError, CutInsideRecordError, DamagedError, NoRoomError) as error:
            self.findings.notes.append(Fault(task, type(error).__name__, error.args))
