"""Parsing a split, or a bundle of small files, into stored shards."""

from collections.abc import Iterator

import numpy as np

from maxcov_transforms import storage
from maxcov_transforms.batches.batch import DELETE, LINE_BITS, Batch
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats import known as formats
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.scans.findings import Findings, Parsed, ShardFile
from maxcov_transforms.scans.tasks import BundleTask, ParseTask

_SHARD_BYTES = 8 << 20


def packed(task: ParseTask | BundleTask, sealed: bool, findings: Findings) -> Iterator[Batch]:
    """Stores the task's shards and yields them. After the last one, a `Parsed` note lists them."""
    counts = RowCounts()
    if isinstance(task, ParseTask):
        batches = _of_split(task.split, counts)
        start = task.split.start
    else:
        batches = _of_bundle(task, counts)
        start = 0
    shards: list[ShardFile] = []
    for batch in _shard_sized(batches):
        name = f"{start}-{len(shards)}.sets"
        size = storage.save(f"{task.folder}/{name}", batch.to_arrays(), sealed)
        shards.append(ShardFile(name, size))
        counts.deletes += int(np.count_nonzero(batch.ops < 0))
        counts.bare_deletes += int(np.count_nonzero(batch.sets.sizes[batch.ops == DELETE] == 0))
        yield batch.placed(task.number)
    findings.notes.append(Parsed(task.number, tuple(shards), counts))


def add_counts(total: RowCounts, more: RowCounts) -> None:
    for name, count in vars(more).items():
        setattr(total, name, getattr(total, name) + count)


def _of_split(split: Split, counts: RowCounts) -> Iterator[Batch]:
    with storage.open_bytes(split.path) as file:
        yield from formats.read(file, split, counts)


def _of_bundle(task: BundleTask, total: RowCounts) -> Iterator[Batch]:
    """The places of rows and faults count splits from the bundle's first file."""
    for member, (path, layout) in enumerate(zip(task.paths, task.layouts, strict=True)):
        counts = RowCounts()
        try:
            for batch in _of_split(Split(path, layout, task.options), counts):
                yield batch.placed(member)
        except RowError as error:
            raise RowError((member << LINE_BITS) + error.line, error.problem) from None
        add_counts(total, counts)


def _shard_sized(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Readers work in small pieces; passes do better with few files."""
    waiting: list[Batch] = []
    columns: set[str] = set()
    size = 0
    for batch in map(Batch.narrowed, filter(len, batches)):
        arrays = batch.to_arrays()
        if waiting and arrays.keys() != columns:  # As when only some files of a bundle give costs.
            yield _emptied(waiting)
            size = 0
        waiting.append(batch)
        columns = set(arrays)
        size += sum(array.nbytes for array in arrays.values())
        if size >= _SHARD_BYTES:
            yield _emptied(waiting)
            size = 0
    if waiting:
        yield _emptied(waiting)


def _emptied(waiting: list[Batch]) -> Batch:
    """The pieces are let go before the shard is scanned."""
    shard = Batch.concat(waiting)
    waiting.clear()
    return shard
