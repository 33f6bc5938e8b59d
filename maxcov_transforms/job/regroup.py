"""The two sides of the one shuffle, which brings all rows of a set together.

Partitions are ranges of a seeded hash of the id, and each is stored in hash order. So the shards that come out,
read one after another, hold the sets in random order.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from maxcov_transforms.batches import hashing, histories, packing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.job import tally
from maxcov_transforms.job.request import Rule
from maxcov_transforms.job.worker import Worker
from maxcov_transforms.scans.tasks import Task


def partition(worker: Worker, number: int, task: Task) -> Iterator[tuple[int, bytes]]:
    plan = worker.request.shuffle
    assert plan is not None
    with worker.reporting(number):
        for batch in worker.batches(task):
            if plan.rule == Rule.AUDIT:
                batch = replace(batch.without_elements(), prints=batch.fingerprints())
            high_bits = _ranks(batch, plan.seed) >> np.uint64(32)
            homes = (high_bits * plan.partitions >> 32).astype(np.uint16)
            order = np.argsort(homes, kind="stable")
            found, starts = np.unique(homes[order], return_index=True)
            for home, rows in zip(found.tolist(), np.split(order, starts[1:]), strict=True):
                yield home, b"".join(packing.pack(batch.take(rows).to_arrays()))
    tally.count_task(worker.request.folder)


def resolve(worker: Worker, number: int, pieces: Iterable[bytes]) -> None:
    plan = worker.request.shuffle
    assert plan is not None
    batch = Batch.concat([Batch.from_arrays(packing.unpack(bytearray(piece))) for piece in pieces])
    with worker.reporting(number):
        if plan.rule == Rule.AUDIT:
            histories.live_rows(batch)
            return
        if plan.rule != Rule.KEEP:
            batch, idle_deletes = histories.replay(batch, strict=plan.rule == Rule.STRICT)
            worker.findings.histogram("idle deletes").update(np.zeros(1, np.int64), np.array([idle_deletes]))
        if len(batch):
            batch = batch.take(np.lexsort((batch.places, _ranks(batch, plan.seed)))).narrowed()
            worker.request.scan.observe(batch, worker.findings)
            worker.keep(number, 0, batch)


def _ranks(batch: Batch, seed: int) -> Array:
    return hashing.mixed(batch.set_ids, hashing.salt(seed, "shuffle"))
