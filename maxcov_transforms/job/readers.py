"""Map each kind of task to the source of its batches."""

from collections.abc import Iterator
from functools import cached_property, singledispatchmethod
from typing import Any

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.job import binned, copy_rows, parse, spell, store_vectors
from maxcov_transforms.job.request import Request
from maxcov_transforms.job.shards import RangeReader, load_shard
from maxcov_transforms.scans.copy_rows import CopyRows
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.scans.questions.labels import FindLabels
from maxcov_transforms.scans.tasks import (
    BinTask,
    BlockTask,
    BundleTask,
    CopyTask,
    GatherTask,
    LabelTask,
    ParseTask,
    RangeTask,
    Shard,
    ShardTask,
    SpellTask,
    Task,
    VectorTask,
)


class Readers:
    """Each worker has its own readers. A task is read by the method that is registered for the task's class."""

    def __init__(self, request: Request, findings: Findings[Any]) -> None:
        self._request = request
        self._findings = findings
        self._notes = findings.notes

    @cached_property
    def ranges(self) -> RangeReader:
        plan = self._request.shuffle
        assert plan is not None
        return RangeReader(plan.seed, plan.task_bytes)

    @singledispatchmethod
    def batches(self, task: Task) -> Iterator[Batch]:
        raise TypeError(f"no reader is registered for a {type(task).__name__}")

    @batches.register
    def _parsed(self, task: ParseTask | BundleTask) -> Iterator[Batch]:
        return parse.packed(task, self._request.sealed, self._notes)

    @batches.register
    def _of_shards(self, task: ShardTask) -> Iterator[Batch]:
        return map(load_shard, task.shards)

    @batches.register
    def _of_range(self, task: RangeTask) -> Iterator[Batch]:
        return self.ranges.batches(self._sources(task), task.low, task.high)

    @batches.register
    def _of_bins(self, task: BinTask) -> Iterator[Batch]:
        return binned.batches(self.ranges, self._sources(task), task)

    @batches.register
    def _gathered(self, task: GatherTask) -> Iterator[Batch]:
        return binned.condensed(self._of_bins(task), task, self._request, self._findings)

    @batches.register
    def _spelled(self, task: SpellTask) -> Iterator[Batch]:
        return spell.batches(task)

    @batches.register
    def _copied(self, task: CopyTask) -> Iterator[Batch]:
        assert isinstance(self._request.scan, CopyRows)
        return copy_rows.run(task, self._request.scan, self._notes)

    @batches.register
    def _labelled(self, task: LabelTask) -> Iterator[Batch]:
        from maxcov_transforms.job import labels

        assert isinstance(self._request.scan, FindLabels)
        return labels.run(task.pieces, self._request.scan, self._findings.found)

    @batches.register
    def _of_vectors(self, task: VectorTask) -> Iterator[Batch]:
        return store_vectors.run(task, self._notes)

    @batches.register
    def _of_blocks(self, task: BlockTask) -> Iterator[Batch]:
        return iter(())

    def _sources(self, task: RangeTask) -> tuple[Shard, ...]:
        assert self._request.shuffle is not None
        return self._request.shuffle.sources[task.first : task.stop]
