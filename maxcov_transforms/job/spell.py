"""Parse a split again to recover the texts of its elements, since shards store only their keys."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from maxcov_transforms import storage
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.spellings import Spellings
from maxcov_transforms.formats import known as formats
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.reach import is_told
from maxcov_transforms.job import members
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.questions.elements import spelled
from maxcov_transforms.scans.tasks import SpellTask


def batches(task: SpellTask) -> Iterator[Batch]:
    yield from map(load_shard, task.stored)
    for split in task.splits:
        yield from _of_split(split)


def _of_split(split: Split) -> Iterator[Batch]:
    spellings = Spellings()
    waiting: list[Batch] = []

    def note_those_in_no_set(keys: Array, are_held: Array) -> None:
        waiting.append(spelled(keys[~are_held.astype(np.bool_)], spellings))

    on_elements = note_those_in_no_set if is_told(split.layout, split.options) else None
    with members.open_bytes(split.path) as file:
        rows = formats.read(file, replace(split, load=storage.load, on_elements=on_elements), RowCounts())
        for batch in spellings.following(rows):
            yield spelled(batch.sets.values, spellings)
            while waiting:
                yield waiting.pop()
    yield from waiting
