"""The workers' side of the shuffle, which brings all rows of a set together through the work directory.

A task takes one range of ranks, which are a seeded hash of the id, and stores it in their order. So the shards that
come out, read one after another, hold the sets in random order.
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
"""Times the planned size of a task. Only a set with very many rows takes a task past that."""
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
    """It reads the range twice, so that it never holds the elements of the sets that are gone."""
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
            return _replayed_in_slices(chain(_given_up(held), batches), plan, -(-size // plan.task_bytes), replayed)
    changes = Batch.concat(list(_given_up(held)))
    if plan.any_order:
        histories.check_ties(changes)
    return histories.replay(_deciding(changes, replayed), strict=plan.rule == Rule.STRICT)


def _deciding(changes: Batch, replayed: Replayed) -> Batch:
    """An incremental run has to know whether a removal may leave its pair in another row of the table."""
    changes, has_shared_pairs = histories.without_overruled(changes)
    replayed.has_shared_pairs |= bool(has_shared_pairs)
    return changes


def _with_orders_noted(batches: Iterator[Batch], replayed: Replayed) -> Iterator[Batch]:
    """An incremental run has to know how far the history goes."""
    for batch in batches:
        replayed.last.update(batch)
        yield batch


def _given_up(batches: list[Batch]) -> Iterator[Batch]:
    while batches:
        yield batches.pop(0)


def _replayed_in_slices(batches: Iterator[Batch], plan: Shuffle, slices: int, replayed: Replayed) -> tuple[Batch, int]:
    """As `histories.replay`, for batches in the order of the input that are more than a task may hold.

    Of the changes to whole sets only each set's last counts. Pairs do not depend on each other, so they wait in
    temporary runs, and are replayed one slice of the universe at a time.

    Deletes that meet no live set are counted only where that shows without pairs and without an order.
    """
    with TemporaryDirectory(prefix="maxcov-") as folder:
        pairs = _Slices(folder, min(slices, _MOST_SLICES), plan.task_bytes)
        wholes = Batch.empty()
        idle_deletes = 0
        for batch in batches:
            is_pair = batch.are_pairs
            pairs.add(batch if is_pair.all() else batch.where(is_pair))
            if not is_pair.all():
                # A delete that was carried over comes first for its id, and so looks idle.
                idle_deletes -= int(np.count_nonzero(wholes.ops == DELETE))
                wholes = Batch.concat([wholes, batch.where(~is_pair)])
                if plan.any_order:
                    histories.check_ties(wholes)
                wholes, idle = histories.last_changes(wholes, strict=plan.rule == Rule.STRICT)
                idle_deletes += idle
        if not pairs.runs:
            return histories.replay(wholes, strict=False)[0], idle_deletes if wholes.orders is None else 0
        sliced = (_deciding(pairs.with_wholes(number, wholes), replayed) for number in pairs.numbers)
        parts = [histories.replay(changes, strict=False)[0] for changes in sliced]
    joined = Batch.concat(parts)
    parts.clear()
    return histories.united(joined), 0


class _Slices:
    """Pair changes in temporary runs. There a row's id is a slice of the universe, and its set's id goes beside it."""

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
        """All changes, as far as they touch one slice."""
        wholes = wholes.with_pairs(self._slices_of(wholes.sets.values) == number)
        (rank,) = runs.ranks_of(np.array([number], np.uint64), bins.SEED).tolist()
        pairs = (replace(rows, ids=rows.prints, prints=None) for rows in self._reader.batches(self.runs, rank, rank))
        return Batch.concat([wholes, *pairs])

    def _slices_of(self, elements: Array) -> Array:
        high_bits = hashing.mixed(elements, hashing.salt(0, "slices")) >> np.uint64(32)
        return (high_bits * np.uint64(len(self.numbers)) >> np.uint64(32)).astype(np.uint16)
