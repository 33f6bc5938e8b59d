"""Parse a split, or a bundle of small files, into stored shards."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from maxcov_transforms import storage
from maxcov_transforms.batches import hashing, histories, runs
from maxcov_transforms.batches.batch import DELETE, INSERT, LINE_BITS, Batch
from maxcov_transforms.batches.portions import in_portions
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats import known as formats
from maxcov_transforms.formats.raw import texts
from maxcov_transforms.formats.reading.layout import OnElements, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.reach import is_told
from maxcov_transforms.job import in_place, members
from maxcov_transforms.job.disk_room import DiskWatch
from maxcov_transforms.scans.findings import Note, Parsed, ShardFile
from maxcov_transforms.scans.tasks import BundleTask, ParseTask
from maxcov_transforms.sketches.distinct import Reach

PARSED_SEED = 0
"""Parsing orders its sorted runs by a hash with this fixed seed, so they stay valid when the user's seed changes."""
_SHARD_BYTES = 8 << 20
_RUN_BYTES = 16 << 20
"""A sorted run has this size before the pairs of each set are united, which often halves it."""


def packed(task: ParseTask | BundleTask, sealed: bool, notes: list[Note]) -> Iterator[Batch]:
    """Store the task's shards and yield them. After the last one, add a `Parsed` note that lists them."""
    counts = RowCounts()
    further: list[RowCounts] = []
    reach = Reach() if _can_name_unheld_elements(task) else None
    on_elements = reach.update if reach else None
    disk = DiskWatch(task.folder)
    locator = None
    if isinstance(task, ParseTask):
        split = replace(task.split, on_elements=on_elements)
        if task.lasting_version:
            locator = in_place.Locator(task.split, task.lasting_version)
            split = replace(split, on_chunk=locator.note)
        further = [RowCounts() for _ in task.cuts]
        batches = _of_ranges(split, task.cuts, [counts, *further], disk)
        start = task.split.start
        as_runs = task.split.layout.pairs or needs_order(task.split.options)
    else:
        batches = _of_bundle(task, counts, on_elements, disk)
        start = 0
        as_runs = task.layouts[0].pairs or needs_order(task.options)
    if task.hopes_for_whole_sets:
        as_runs = False
        batches = map(histories.not_empty, batches)
    has_id_files = task.hopes_for_whole_sets or _has_found_ids(task)
    shards: list[ShardFile] = []
    portions = _united(batches) if as_runs else in_portions(map(Batch.narrowed, batches), _SHARD_BYTES)
    for batch in locator.shards(portions) if locator else portions:
        # A set without an id is named by its position, which is not final yet, so it cannot be sorted into a run.
        is_run = as_runs and batch.ids is not None
        name = f"{start}-{len(shards)}.sets"
        stored = runs.to_fields(batch, PARSED_SEED, sealed) if is_run else in_place.to_fields(batch)
        last_order = None if batch.orders is None else int(batch.orders[:, 0].max())
        size = storage.save(f"{task.folder}/{name}", stored, sealed)
        shards.append(ShardFile(name, size, is_run, last_order, has_id_files))
        if has_id_files:
            ranks = np.sort(hashing.mixed(batch.set_ids, np.uint64(0)))
            storage.save(id_file_of(f"{task.folder}/{name}"), {"hashes": ranks}, sealed)
        del stored
        disk.check(size)
        counts.deletes += int(np.count_nonzero(batch.ops < 0))
        counts.bare_deletes += int(np.count_nonzero(batch.sets.sizes[batch.ops == DELETE] == 0))
        counts.empty_sets += int(np.count_nonzero(batch.sets.sizes[batch.ops == INSERT] == 0))
        yield batch.placed(task.number)
    if reach:
        storage.save(reach_path(task.folder, start), reach.to_fields(), sealed)
    notes.append(Parsed(task.number, tuple(shards), counts))
    notes.extend(Parsed(number, (), own) for number, own in enumerate(further, task.number + 1))


def id_file_of(shard_path: str) -> str:
    folder, _, name = shard_path.removesuffix(".sets").rpartition("/")
    return f"{folder}/ids_{name.replace('-', '_')}.pack"


def reach_path(folder: str, start: int) -> str:
    return f"{folder}/reach_{start}.pack"


def _can_name_unheld_elements(task: ParseTask | BundleTask) -> bool:
    if isinstance(task, ParseTask):
        return is_told(task.split.layout, task.split.options)
    return all(is_told(layout, task.options) for layout in task.layouts)


def _has_found_ids(task: ParseTask | BundleTask) -> bool:
    if isinstance(task, ParseTask):
        return texts.has_found_ids(task.split.layout, task.split.options)
    return any(texts.has_found_ids(layout, task.options) for layout in task.layouts)


def needs_order(options: ReadOptions) -> bool:
    return options.upsert or options.order_column is not None


def add_counts(total: RowCounts, more: RowCounts) -> None:
    for name, count in vars(more).items():
        setattr(total, name, getattr(total, name) + count)


def _of_split(split: Split, counts: RowCounts, disk: DiskWatch) -> Iterator[Batch]:
    with members.open_bytes(split.path) as file:
        disk.follow(file, split)
        yield from formats.read(file, replace(split, load=storage.load), counts)


def _of_ranges(split: Split, cuts: tuple[int, ...], counts: list[RowCounts], disk: DiskWatch) -> Iterator[Batch]:
    """Parse consecutive byte ranges, and give each row the position that it would get with one task per range.

    The line of an error is counted from the start of the first range.
    """
    for number, (start, stop) in enumerate(zip([split.start, *cuts], [*cuts, split.stop], strict=True)):
        try:
            for batch in _of_split(replace(split, start=start, stop=stop), counts[number], disk):
                yield batch.placed(number) if number else batch
        except RowError as error:
            raise RowError(sum(earlier.lines for earlier in counts[:number]) + error.line, error.problem) from None


def _of_bundle(task: BundleTask, total: RowCounts, on_elements: OnElements | None, disk: DiskWatch) -> Iterator[Batch]:
    """Parse a bundle's files. In the positions of rows and errors, each file is a split, and the first is split 0."""
    if task.names:
        yield from texts.of_files(_opened(task), task.options, total)
        return
    for member, (path, layout) in enumerate(zip(task.paths, task.layouts, strict=True)):
        counts = RowCounts()
        try:
            for batch in _of_split(Split(path, layout, task.options, on_elements=on_elements), counts, disk):
                yield batch.placed(member)
        except RowError as error:
            raise RowError((member << LINE_BITS) + error.line, error.problem) from None
        add_counts(total, counts)


def _opened(task: BundleTask) -> Iterator[texts.File]:
    for path, name in zip(task.paths, task.names, strict=True):
        with members.open_bytes(path) as stream:
            yield texts.File(stream, path, name)


def _united(batches: Iterator[Batch]) -> Iterator[Batch]:
    for batch in in_portions(batches, _RUN_BYTES):
        yield histories.united(batch) if histories.only_adds(batch) else batch
