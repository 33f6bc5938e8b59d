"""Read splits of the user's vectors, and store them in blocks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from maxcov_transforms import storage
from maxcov_transforms.batches.batch import LINE_BITS, Batch
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.raw import vectors
from maxcov_transforms.formats.raw.row_ids import Rows
from maxcov_transforms.formats.raw.vector_blocks import Block
from maxcov_transforms.formats.reading.layout import RowCounts
from maxcov_transforms.job import members
from maxcov_transforms.scans.findings import Note, StoredBlock, VectorsRead
from maxcov_transforms.scans.tasks import VectorTask


def run(task: VectorTask, notes: list[Note]) -> Iterator[Batch]:
    """Store the task's vectors. An empty batch is yielded for each block, so the worker can notice a stopped run."""
    for count, rows in enumerate(_in_blocks(_read(task, notes), task)):
        block = Block(f"{task.folder}/data.{task.number}_{count}", len(rows.lines))
        keys = text_keys(rows.names)
        storage.save(block.path, {"keys": keys, "values": rows.values})
        names = {"name_offsets": rows.names.offsets, "names": rows.names.values}
        storage.save(block.ids_path, {"keys": keys, "places": rows.lines} | names)
        notes.append(StoredBlock(task.number, block, rows.values.itemsize))
        yield Batch.empty()


def _read(task: VectorTask, notes: list[Note]) -> Iterator[Rows]:
    """Yield the rows of the task's splits. The line of a row or an error has the split's number in its high bits."""
    for number, split in enumerate(task.splits, task.number):
        counts = RowCounts()
        width = first_line = 0
        try:
            with members.open_bytes(split.path) as file:
                for rows in (each for each in vectors.read(file, split, counts) if len(each.lines)):
                    if not width:
                        width, first_line = rows.values.shape[1], int(rows.lines[0])
                    yield replace(rows, lines=rows.lines + (number << LINE_BITS))
        except RowError as error:
            raise RowError((number << LINE_BITS) + error.line, error.problem) from None
        except InputError as error:
            raise InputError(error.message.replace(split.path, task.shown[number - task.number])) from None
        notes.append(VectorsRead(number, counts, width, first_line))


def _in_blocks(parts: Iterator[Rows], task: VectorTask) -> Iterator[Rows]:
    waiting: list[Rows] = []
    for rows in parts:
        width = rows.values.shape[1]
        if waiting and waiting[0].values.shape[1] != width:
            waiting = []  # The driver refuses mixed widths later, once it knows the width of each split.
        waiting.append(rows)
        size = max(1, min(task.most_rows, task.most_numbers // width))
        if sum(len(each.lines) for each in waiting) >= size:
            rows = Rows.concat(waiting)
            whole = len(rows.lines) // size * size
            yield from (rows.take(np.arange(start, start + size)) for start in range(0, whole, size))
            waiting = [rows.take(np.arange(whole, len(rows.lines)))]
    if any(len(each.lines) for each in waiting):
        yield Rows.concat(waiting)
