"""Read bins out of the shuffle's sorted runs, and make condensed shards from them."""

from collections.abc import Iterator, Sequence
from typing import Any

from maxcov_transforms import storage
from maxcov_transforms.batches import bins
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.job.request import Request
from maxcov_transforms.job.shards import RangeReader, load_shard
from maxcov_transforms.scans import condense
from maxcov_transforms.scans.findings import Findings, Part
from maxcov_transforms.scans.sharing import Sharing
from maxcov_transforms.scans.tasks import BinTask, GatherTask, Shard


def batches(reader: RangeReader, sources: Sequence[Shard], task: BinTask) -> Iterator[Batch]:
    """Yield one batch for each bin of the task, even for an empty bin."""
    numbers, ranks = bins.within(task.bins, task.low, task.high)
    for first in range(0, len(numbers), task.at_once):
        step = slice(first, first + task.at_once)
        held = list(reader.batches(sources, int(ranks[step][0]), int(ranks[step][-1])))
        for number in numbers[step].tolist():
            yield Batch.concat([rows.where(rows.set_ids == number) for rows in held])
        del held


def condensed(sent: Iterator[Batch], task: GatherTask, request: Request, findings: Findings[Any]) -> Iterator[Batch]:
    """Yield a condensed batch for each shard of the task, and store it as the part with that shard's number."""
    numbers, _ = bins.within(task.bins, task.low, task.high)
    findings.gathered = findings.gathered or Sharing()
    for number, shard, rows_before, rows in zip(numbers.tolist(), task.shards, task.rows_before, sent, strict=True):
        batch = condense.gathered(load_shard(shard), rows, rows_before, task, findings.gathered)
        name = f"{number}-0.sets"
        size = storage.save(f"{request.folder}/{name}", batch.to_arrays(), request.sealed)
        findings.notes.append(Part(number, name, size))
        yield batch
