"""Build the Beam graph for one pass over the sets. The graph needs to know only the job's folder."""

import math
import os
import secrets
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import apache_beam as beam
from apache_beam.metrics import Metrics
from apache_beam.pvalue import AsIter, TaggedOutput
from apache_beam.transforms.window import GlobalWindows

from maxcov_transforms import storage
from maxcov_transforms.batches import cores, records
from maxcov_transforms.job import merge, regroup
from maxcov_transforms.job.merge import MergeFindings, Parcel
from maxcov_transforms.job.request import REQUEST, RESULT, Request, decode_task, encoded_tasks
from maxcov_transforms.job.worker import Worker
from maxcov_transforms.scans.tasks import RangeTask

_PIECE_BYTES = 2 << 20
_MOST_MERGE_KEYS = 64

Job = tuple[str, bytes]
"""A job is a name that is unique to this attempt, and a folder. The folder is bytes, since a path need not be UTF-8."""
Pieces = Iterable[tuple[int, tuple[int, bytes]]]
"""Each piece of a request is `(length of the request, (offset, bytes))`.

A piece is a pair, like a numbered task, because --performance_runtime_type_check checks every output of a step
against the input type of every following step.
"""
Assignment = tuple[str, int, str]
"""An assignment is the job's name, the key under which the findings are merged, and the encoded task."""

_latest: dict[str, Request] = {}
"""A process keeps its current job's request between bundles, so that it fetches the covered set only once."""
_latest_lock = threading.Lock()
_aliased: dict[str, str] = {}


@dataclass(frozen=True)
class Alias:
    """An alias stands for a folder within one process, so that the same graph can run one job after another."""

    name: str = field(default_factory=lambda: secrets.token_hex(8))

    def stand_for(self, folder: str) -> None:
        _aliased[self.name] = folder

    def __str__(self) -> str:
        return _aliased[self.name]


@dataclass
class RunPass(beam.PTransform):
    """Build a whole pipeline that runs the request in `folder`."""

    folder: str | Alias
    in_two_steps: bool = False

    def __post_init__(self) -> None:
        super().__init__()

    def expand(self, root: Any) -> Any:
        job = root | beam.Impulse() | "Name" >> beam.Map(_named, self.folder)
        return job | Pass(self.in_two_steps, owns_the_workers=True)


@dataclass
class Pass(beam.PTransform):
    """Take one `Job` or none, run its request, store the merged findings in its folder, and emit their file's name."""

    in_two_steps: bool
    """If this is true, findings are first merged under several keys, so that no one process receives all of them."""
    owns_the_workers: bool = False
    """If this is true, no code of the user's shares the workers' processes, so Arrow's settings may be changed."""

    def __post_init__(self) -> None:
        super().__init__()

    def expand(self, job: Any) -> Any:
        # Beam takes longer to set a step up than a small task takes, so there are no more steps than needed.
        planned = job | "Plan" >> beam.ParDo(_Plan(self.in_two_steps)).with_outputs("request", main="tasks")
        # If this were a hint on the DoFn, --runtime_type_check would apply it to the request's pieces too.
        planned.tasks.element_type = beam.typehints.Tuple[int, beam.typehints.Tuple[str, int, str]]
        tasks = planned.tasks | "Spread" >> beam.GroupByKey()
        scan = beam.ParDo(_Scan(self.owns_the_workers), AsIter(planned.request))
        parcels = tasks | "Scan" >> scan.with_output_types(tuple[int, Parcel])
        if self.in_two_steps:
            parcels = parcels | "Merge some" >> beam.CombinePerKey(MergeFindings()) | beam.Map(_joined)
        return parcels | "Merge" >> beam.CombinePerKey(MergeFindings()) | "Store" >> beam.Map(_store)


def _named(_start: bytes, folder: str | Alias) -> Job:
    return secrets.token_hex(8), os.fsencode(str(folder))


def _request_pieces(folder: str) -> Pieces:
    """Cut the request into pieces, because its covered set can be larger than a runner allows one element to be."""
    request = storage.read(f"{folder}/{REQUEST}")
    for start in range(0, len(request), _PIECE_BYTES):
        yield len(request), (start, bytes(request[start : start + _PIECE_BYTES]))


def _shared_request(job: str, pieces: Pieces) -> Request:
    with _latest_lock:
        if job not in _latest:
            _latest.clear()
            buffer = bytearray()
            for length, (start, piece) in pieces:
                buffer = buffer or bytearray(length)
                buffer[start : start + len(piece)] = piece
            _latest[job] = Request.from_fields(records.unpack(buffer))
        return _latest[job]


def forget_request() -> None:
    """Free the cached request. A driver that shares its process with the workers calls this after their job."""
    with _latest_lock:
        _latest.clear()


def _joined(keyed: tuple[int, list[Parcel]]) -> tuple[int, Parcel]:
    return 0, merge.as_one(keyed[1])


def _store(keyed: tuple[int, list[Parcel]]) -> str:
    _, parcels = keyed
    storage.save(f"{os.fsdecode(parcels[0][0])}/{RESULT}", merge.merged(parcels).to_fields())
    return RESULT


class _Plan(beam.DoFn):
    """Emit a job's numbered tasks, and the pieces of its request as a second output."""

    def __init__(self, in_two_steps: bool) -> None:
        self._most_keys = _MOST_MERGE_KEYS if in_two_steps else 1

    def process(self, job: Job) -> Iterator[Any]:
        name, folder = job[0], os.fsdecode(job[1])
        for piece in _request_pieces(folder):
            yield TaggedOutput("request", piece)
        tasks = encoded_tasks(folder)
        keys = min(self._most_keys, math.isqrt(len(tasks)))
        for number, task in enumerate(tasks):
            yield number, (name, number % keys, task)


class _Scan(beam.DoFn):
    """Run the tasks of a bundle on one `Worker`, and emit its findings once, at the end of the bundle."""

    def __init__(self, owns_the_process: bool) -> None:
        self._owns_the_process = owns_the_process

    def setup(self) -> None:
        if self._owns_the_process:
            cores.limit_arrow()

    def start_bundle(self) -> None:
        self._worker: Worker | None = None

    def process(self, assigned: tuple[int, Iterable[Assignment]], request: Pieces) -> None:
        number, ((job, self._merge_key, encoded),) = assigned
        if self._worker is None:
            self._worker = Worker(_shared_request(job, request))
        task = decode_task(encoded)
        plan = self._worker.request.shuffle
        if isinstance(task, RangeTask) and plan and plan.rule:
            regroup.run(self._worker, number, task)
        else:
            self._worker.run(number, task)
        Metrics.counter("maxcov", "tasks_done").inc()

    def finish_bundle(self) -> Iterator[Any]:
        worker = self._worker
        self._worker = None
        if worker is not None:
            Metrics.counter("maxcov", "rows_read").inc(worker.findings.rows_read)
            Metrics.counter("maxcov", "elements_read").inc(worker.elements)
            parcel, size = merge.parcel_of(worker.findings, worker.request.folder)
            Metrics.counter("maxcov", "bytes_to_merge").inc(size)
            yield GlobalWindows.windowed_value((self._merge_key, parcel))
