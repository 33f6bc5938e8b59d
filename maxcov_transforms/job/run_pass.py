"""One pass over the sets as a Beam graph. The graph holds a folder's name and a few numbers, nothing else."""

import secrets
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import apache_beam as beam
from apache_beam.metrics import Metrics
from apache_beam.transforms.window import GlobalWindows

from maxcov_transforms import storage
from maxcov_transforms.batches import cores, packing
from maxcov_transforms.job import regroup
from maxcov_transforms.job.merge import MergeFindings, encode
from maxcov_transforms.job.request import REQUEST, RESULT, Request, decode_task, encoded_tasks
from maxcov_transforms.job.worker import Worker
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.tasks import RangeTask

_PIECE_BYTES = 2 << 20
Pieces = Iterable[tuple[int, int, bytes]]
"""Of the request: its length, a position, and the bytes there."""

Assigned = tuple[int, Iterable[str]]
"""A task's number, and the task as the one value of that key."""

_latest: dict[str, Request] = {}
"""The request of this process's current job, which outlives bundles so that the covered set is fetched once."""
_latest_lock = threading.Lock()


_aliased: dict[str, str] = {}


@dataclass(frozen=True)
class Alias:
    """Stands for a folder within one process, so that a graph can be run for one job after another."""

    name: str = field(default_factory=lambda: secrets.token_hex(8))

    def stand_for(self, folder: str) -> None:
        _aliased[self.name] = folder

    def __str__(self) -> str:
        return _aliased[self.name]


@dataclass
class RunPass(beam.PTransform):
    """Runs the request in `folder` and stores the merged findings beside it."""

    folder: str | Alias
    fanout: int = 1
    """Findings are merged under this many keys first, so that no one process receives every worker's."""

    def __post_init__(self) -> None:
        super().__init__()

    def expand(self, root: Any) -> Any:
        start = root | beam.Impulse()
        request = beam.pvalue.AsIter(start | "Read request" >> beam.FlatMap(_request_pieces, self.folder))
        tasks = start | "List tasks" >> beam.FlatMap(_tasks, self.folder) | "Spread" >> beam.GroupByKey()
        findings = tasks | "Scan" >> beam.ParDo(_Scan(), request).with_output_types(bytes)
        merge = beam.CombineGlobally(MergeFindings()).without_defaults()
        if self.fanout > 1:
            merge = merge.with_fanout(self.fanout)
        return findings | "Merge" >> merge | "Store" >> beam.Map(_store, self.folder)


def _request_pieces(_start: bytes, folder: str | Alias) -> Pieces:
    """The request holds the covered set, which can be larger than a runner allows one element to be."""
    request = storage.read(f"{folder}/{REQUEST}")
    for start in range(0, len(request), _PIECE_BYTES):
        yield len(request), start, bytes(request[start : start + _PIECE_BYTES])


def _shared_request(job: str, pieces: Pieces) -> Request:
    with _latest_lock:
        if job not in _latest:
            _latest.clear()
            buffer = bytearray()
            for length, start, piece in pieces:
                buffer = buffer or bytearray(length)
                buffer[start : start + len(piece)] = piece
            _latest[job] = Request.from_fields(packing.unpack(buffer))
        return _latest[job]


def forget_request() -> None:
    """For a driver whose workers are its own threads, once the job has ended."""
    with _latest_lock:
        _latest.clear()


def _tasks(_start: bytes, folder: str | Alias) -> Iterator[tuple[int, str]]:
    return encoded_tasks(str(folder))


def _store(findings: Findings, folder: str | Alias) -> None:
    storage.save(f"{folder}/{RESULT}", findings.to_fields())


class _Scan(beam.DoFn):
    """Keeps one `Worker` for a bundle, and emits its findings once."""

    def __init__(self) -> None:
        self._job = secrets.token_hex(8)

    def setup(self) -> None:
        cores.limit_arrow()

    def start_bundle(self) -> None:
        self._worker: Worker | None = None

    def process(self, assigned: Assigned, request: Pieces) -> None:
        if self._worker is None:
            self._worker = Worker(_shared_request(self._job, request))
        number, (encoded,) = assigned
        task = decode_task(encoded)
        if isinstance(task, RangeTask):
            regroup.run(self._worker, number, task)
        else:
            self._worker.run(number, task)
        Metrics.counter("maxcov", "tasks_done").inc()

    def finish_bundle(self) -> Iterator[Any]:
        worker = self._worker
        self._worker = None
        if worker is not None:
            worker.findings.count("rows read", worker.rows)
            Metrics.counter("maxcov", "rows_read").inc(worker.rows)
            Metrics.counter("maxcov", "elements_read").inc(worker.elements)
            encoded = encode(worker.findings)
            Metrics.counter("maxcov", "bytes_to_merge").inc(len(encoded))
            yield GlobalWindows.windowed_value(encoded)
