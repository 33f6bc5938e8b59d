"""What a worker does with a task: read or parse its batches, scan them, and store what the scan yields."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from maxcov_transforms import formats, storage
from maxcov_transforms.batches.batch import DELETE, Batch
from maxcov_transforms.batches.histories import ContradictionError
from maxcov_transforms.batches.kernel import reuse_freed_memory
from maxcov_transforms.errors import CutInsideRecordError, DamagedError, InputError, RowError
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.scans.scan import Findings, Scan, Task

REQUEST, RESULT = "request.pack", "result.pack"
_SHARD_BYTES = 8 << 20
_REMOTE_CHECK_SECONDS = 5


@dataclass
class Watch:
    """Lets a driver follow a job whose workers are its own threads."""

    tasks_done: int = 0


watches: dict[str, Watch] = {}
"""By job folder. Empty on a cluster's workers."""


class Request:
    """What the driver asks of a job. The threads of one process share it, and with it the covered set."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self.scan, self.tasks = Scan.from_fields(fields["scan"]), fields["tasks"]
        self.folder, self.sealed, self.shuffle = fields["folder"], fields["sealed"], fields["shuffle"]
        self._next_check = 0.0

    def is_withdrawn(self) -> bool:
        """A driver that is stopped deletes the file. Beam's Flink job server accepts a cancel but lets the job run."""
        if time.monotonic() < self._next_check:
            return False
        if not storage.exists(f"{self.folder}/{REQUEST}"):
            return True
        self._next_check = 0 if storage.is_local(self.folder) else time.monotonic() + _REMOTE_CHECK_SECONDS
        return False


class Worker:
    """Runs tasks of one request, and adds up their findings."""

    def __init__(self, request: Request) -> None:
        reuse_freed_memory()
        self.request, self.scan = request, request.scan
        self.findings = Findings()
        self.rows = self.elements = 0
        self._watch = watches.get(request.folder, Watch())

    def run(self, number: int) -> None:
        task = self.request.tasks[number] | {"number": number}
        with self.reporting(number):
            for count, batch in enumerate(self.scan.run(task, self.batches(task), self.findings)):
                self.keep(number, count, batch)
        self._watch.tasks_done += 1

    def keep(self, task: int, count: int, batch: Batch) -> None:
        """Store sets in the job's folder. A retry writes the same bytes under the same name."""
        name = f"{task}-{count}.sets"
        size = storage.save(f"{self.request.folder}/{name}", batch.narrowed().to_arrays(), self.request.sealed)
        self.findings.notes.append({"kind": "part", "task": task, "name": name, "bytes": size})

    def batches(self, task: Task) -> Iterator[Batch]:
        for batch in self._parse(task) if "parse" in task else map(load_shard, task["shards"]):
            if self.request.is_withdrawn():
                raise InterruptedError("the run was stopped, or this worker does not see the work directory")
            self.rows += len(batch)
            self.elements += len(batch.sets.values)
            yield batch

    @contextmanager
    def reporting(self, task: int) -> Iterator[None]:
        """Faults that a retry cannot mend travel to the driver as findings, so no runner retries them."""
        try:
            yield
        except (RowError, InputError, ContradictionError, CutInsideRecordError, DamagedError) as error:
            self.findings.notes.append(
                {"kind": "fault", "task": task, "type": type(error).__name__, "args": error.args}
            )

    def _parse(self, task: Task) -> Iterator[Batch]:
        order = task["parse"]
        split = Split(order["path"], Layout(**order["layout"]), ReadOptions(**order["options"]), *order["range"])
        shards: list[dict[str, Any]] = []
        tally, deletes, bare_deletes = RowCounts(), 0, 0
        with storage.open_bytes(split.path) as file:
            for batch in _shard_sized(formats.read(file, split, tally)):
                name = f"{split.start}-{len(shards)}.sets"
                size = storage.save(f"{order['folder']}/{name}", batch.to_arrays(), self.request.sealed)
                shards.append({"name": name, "bytes": size})
                deletes += int(np.count_nonzero(batch.ops < 0))
                bare_deletes += int(np.count_nonzero(batch.sets.sizes[batch.ops == DELETE] == 0))
                yield batch.placed(order["split"])
        counts = vars(tally) | {"deletes": deletes, "bare_deletes": bare_deletes}
        self.findings.notes.append({"kind": "parsed", "task": order["split"], "shards": shards, "counts": counts})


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


def load_shard(shard: dict[str, Any]) -> Batch:
    return Batch.from_arrays(storage.load(shard["path"], shard["check"])).placed(shard["split"])
