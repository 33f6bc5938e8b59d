"""Run the workers' side of the shuffle, which brings all rows of a set together through the work directory.

A set's rank is a seeded hash of its id. A task takes one range of ranks, and stores its sets in the order of their
ranks. So the resulting shards, read one after another, hold the sets in random order.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from tempfile import TemporaryDirectory

import numpy as np

from maxcov_transforms import storage
from maxcov_transforms.batches import bins, hashing, histories, runs
from maxcov_transforms.batches.batch import DELETE, Batch
from maxcov_transforms.batches.index import are_among, run_starts
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.portions import in_portions
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.job import tally
from maxcov_transforms.job.request import Rule, Shuffle
from maxcov_transforms.job.shards import RangeReader
from maxcov_transforms.job.worker import Worker
from maxcov_transforms.scans.findings import Replayed
from maxcov_transforms.scans.tasks import RangeTask, Shard

_MOST_AT_ONCE = 2
"""A task holds at most this many times its planned size. Only a set with very many rows needs more, and is sliced."""
_MOST_SLICES = 1 << 16


def run(worker: Worker, number: int, task: RangeTask) -> None:
    plan = worker.request.shuffle
    assert plan is not None
    with worker.reporting(number):
        batches = worker.batches(task)
        if plan.rule == Rule.AUDIT:
            batches = map(_as_fingerprints, batches)
        if plan.is_last:
            _resolve(worker, number, plan, task, batches)
        else:
            for count, batch in enumerate(in_portions(batches, plan.task_bytes * _MOST_AT_ONCE)):
                rows = histories.united(batch) if histories.only_adds(batch) else batch
                worker.keep(number, count, runs.to_fields(rows, plan.seed, worker.request.sealed))
    tally.count_task(worker.request.folder)


def _resolve(worker: Worker, number: int, plan: Shuffle, task: RangeTask, batches: Iterator[Batch]) -> None:
    if plan.rule == Rule.AUDIT:
        histories.live_rows(Batch.concat(list(batches)), plan.any_order)
        return
    if plan.rule == Rule.KEEP:
        live = Batch.concat(list(batches))
    elif plan.rule == Rule.COUNT:
        live = _counted(worker, plan, task, batches)
    else:
        live, idle_deletes = _replayed(worker, plan, task, batches)
        worker.findings.replayed.idle_deletes += int(idle_deletes)
    if len(live):
        live = live.narrowed().take(np.lexsort((live.places, runs.ranks_of(live.set_ids, plan.seed))))
        worker.request.scan.observe(live, worker.findings.found)
        worker.keep(number, 0, live.to_arrays())


def _as_fingerprints(batch: Batch) -> Batch:
    return replace(batch.without_elements(), prints=batch.fingerprints())


def _counted(worker: Worker, plan: Shuffle, task: RangeTask, batches: Iterator[Batch]) -> Batch:
    """Return the live sets. The range is read twice, so the elements of deleted sets are never held in memory."""
    events = Batch.concat(list(map(_as_fingerprints, batches)))
    places = events.places[histories.live_rows(events, plan.any_order)].view(np.uint64)
    live = [batch.where(are_among(batch.places.view(np.uint64), places)) for batch in worker.batches(task)]
    return histories.not_empty(Batch.concat(live))


def _replayed(worker: Worker, plan: Shuffle, task: RangeTask, batches: Iterator[Batch]) -> tuple[Batch, int]:
    replayed = worker.findings.replayed
    batches = _with_orders_noted(batches, replayed)
    held: list[Batch] = []
    for batch in batches:
        held.append(batch)
        if sum(each.size_in_bytes for each in held) > plan.task_bytes * _MOST_AT_ONCE:
            size = worker.readers.ranges.size(plan.sources[task.first : task.stop], task.low, task.high)
            return _replayed_in_slices(chain(_drained(held), batches), plan, -(-size // plan.task_bytes), replayed)
    changes = Batch.concat(list(_drained(held)))
    if plan.any_order:
        histories.check_ties(changes)
    return histories.replay(_without_overruled(changes, replayed), strict=plan.rule == Rule.STRICT)


def _without_overruled(changes: Batch, replayed: Replayed) -> Batch:
    """Drop overruled changes, and note for incremental runs whether several rows of a table hold the same pair."""
    changes, has_shared_pairs = histories.without_overruled(changes)
    replayed.has_shared_pairs |= bool(has_shared_pairs)
    return changes


def _with_orders_noted(batches: Iterator[Batch], replayed: Replayed) -> Iterator[Batch]:
    """Pass the batches on, and note their latest change, since an incremental run must know where history ends."""
    for batch in batches:
        replayed.last.update(batch)
        yield batch


def _drained(batches: list[Batch]) -> Iterator[Batch]:
    while batches:
        yield batches.pop(0)


def _replayed_in_slices(batches: Iterator[Batch], plan: Shuffle, slices: int, replayed: Replayed) -> tuple[Batch, int]:
    """Do what `histories.replay` does, for batches that are too large to hold at once. They come in input order.

    Among the changes to whole sets, only the last one of each set matters. Changes to different pairs are independent,
    so they go to temporary sorted runs, and are replayed one slice of the universe at a time.

    Deletes that find no live set are counted only if the batches have neither pairs nor an order column.
    """
    with TemporaryDirectory(prefix="maxcov-") as folder:
        pairs = _Slices(folder, min(slices, _MOST_SLICES), plan.task_bytes)
        wholes = Batch.empty()
        idle_deletes = 0
        for batch in batches:
            is_pair = batch.are_pairs
            pairs.add(batch if is_pair.all() else batch.where(is_pair))
            if not is_pair.all():
                # A delete that was carried over comes first for its id, and would wrongly count as idle.
                idle_deletes -= int(np.count_nonzero(wholes.ops == DELETE))
                wholes = Batch.concat([wholes, batch.where(~is_pair)])
                if plan.any_order:
                    histories.check_ties(wholes)
                wholes, idle = histories.last_changes(wholes, strict=plan.rule == Rule.STRICT)
                idle_deletes += idle
        if not pairs.runs:
            return histories.replay(wholes, strict=False)[0], idle_deletes if wholes.orders is None else 0
        sliced = (_without_overruled(pairs.with_wholes(number, wholes), replayed) for number in pairs.numbers)
        parts = [histories.replay(changes, strict=False)[0] for changes in sliced]
    joined = Batch.concat(parts)
    parts.clear()
    return histories.united(joined), 0


class _Slices:
    """Keep changes to pairs in temporary sorted runs, so that they can be read back by slice of the universe.

    In these runs a row's id is the number of its slice, and the column `prints` holds the id of its set.
    """

    def __init__(self, folder: str, count: int, batch_bytes: int) -> None:
        self._folder = folder
        self._reader = RangeReader(bins.SEED, batch_bytes)
        self.runs: list[Shard] = []
        self.numbers = range(count)

    def add(self, batch: Batch) -> None:
        if not len(batch.sets.values):
            return
        slices = self._slices_of(batch.sets.values)
        order = np.argsort(slices, kind="stable")
        owners = np.repeat(np.arange(len(batch), dtype=np.int32), batch.sets.sizes)[order]
        starts = np.flatnonzero(run_starts(slices[order], owners))
        rows = batch.without_elements().take(owners[starts])
        sets = Ragged(np.append(starts, len(order)), batch.sets.values[order])
        scores = None if batch.scores is None else batch.scores[order]
        rows = replace(rows, sets=sets, scores=scores, ids=slices[order[starts]].astype(np.uint64), prints=rows.set_ids)
        path = f"{self._folder}/{len(self.runs)}"
        size = storage.save(path, runs.to_fields(rows, bins.SEED, sealed=False), sealed=False)
        self.runs.append(Shard(path, size, check=False, is_run=True))

    def with_wholes(self, number: int, wholes: Batch) -> Batch:
        """Return the changes to whole sets and to pairs, restricted to the elements of one slice."""
        wholes = wholes.with_pairs(self._slices_of(wholes.sets.values) == number)
        (rank,) = runs.ranks_of(np.array([number], np.uint64), bins.SEED).tolist()
        pairs = (replace(rows, ids=rows.prints, prints=None) for rows in self._reader.batches(self.runs, rank, rank))
        return Batch.concat([wholes, *pairs])

    def _slices_of(self, elements: Array) -> Array:
        high_bits = hashing.mixed(elements, hashing.salt(0, "slices")) >> np.uint64(32)
        return (high_bits * np.uint64(len(self.numbers)) >> np.uint64(32)).astype(np.uint16)
