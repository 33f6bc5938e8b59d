"""The workers' side of the shuffle, which brings all rows of a set together through the work directory.

A task takes one range of ranks, which are a seeded hash of the id, and stores it in their order. So the shards that
come out, read one after another, hold the sets in random order.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from maxcov_transforms.batches import histories, runs
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.job import skew, tally
from maxcov_transforms.job.parse import in_portions
from maxcov_transforms.job.request import Rule, Shuffle
from maxcov_transforms.job.worker import Worker
from maxcov_transforms.scans.findings import Findings, note_orders
from maxcov_transforms.scans.tasks import RangeTask

_MOST_AT_ONCE = 2
"""Times the planned size of a task. Only a set with very many rows takes a task past that."""


def run(worker: Worker, number: int, task: RangeTask) -> None:
    plan = worker.request.shuffle
    assert plan is not None
    with worker.reporting(number):
        batches = worker.batches(task)
        if plan.rule == Rule.AUDIT:
            batches = (replace(batch.without_elements(), prints=batch.fingerprints()) for batch in batches)
        if plan.is_last:
            _resolve(worker, number, plan, task, batches)
        else:
            for count, batch in enumerate(in_portions(batches, plan.task_bytes * _MOST_AT_ONCE)):
                rows = histories.united(batch) if histories.only_adds(batch) else batch
                worker.keep(number, count, runs.to_fields(rows, plan.seed, worker.request.sealed))
    tally.count_task(worker.request.folder)


def _resolve(worker: Worker, number: int, plan: Shuffle, task: RangeTask, batches: Iterator[Batch]) -> None:
    if plan.rule == Rule.AUDIT:
        histories.live_rows(Batch.concat(list(batches)))
        return
    if plan.rule == Rule.KEEP:
        live = Batch.concat(list(batches))
    else:
        live, idle_deletes = _replayed(worker, plan, task, batches)
        worker.findings.count("idle deletes", idle_deletes)
    if len(live):
        live = live.narrowed().take(np.lexsort((live.places, runs.ranks_of(live.set_ids, plan.seed))))
        worker.request.scan.observe(live, worker.findings)
        worker.keep(number, 0, live.to_arrays())


def _replayed(worker: Worker, plan: Shuffle, task: RangeTask, batches: Iterator[Batch]) -> tuple[Batch, int]:
    strict = plan.rule == Rule.STRICT
    batches = _with_orders_noted(batches, worker.findings)
    held: list[Batch] = []
    for batch in batches:
        held.append(batch)
        if sum(each.size_in_bytes for each in held) > plan.task_bytes * _MOST_AT_ONCE:
            size = worker.ranges.size(plan.sources[task.first : task.stop], task.low, task.high)
            return skew.replayed(chain(_given_up(held), batches), strict, slices=-(-size // plan.task_bytes))
    return histories.replay(Batch.concat(list(_given_up(held))), strict)


def _with_orders_noted(batches: Iterator[Batch], findings: Findings) -> Iterator[Batch]:
    """An incremental run has to know how far the history goes."""
    for batch in batches:
        note_orders(batch, findings)
        yield batch


def _given_up(batches: list[Batch]) -> Iterator[Batch]:
    while batches:
        yield batches.pop(0)
