"""Copy the rows of some pieces of the input into a part for each output.

A part appears whole or not at all, and its name and rows depend on its piece alone. So a task may be
killed, or run twice.
"""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

from maxcov_transforms import storage
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import release_freed_memory
from maxcov_transforms.formats.copying import known
from maxcov_transforms.formats.copying.copier import Form, pieces_of
from maxcov_transforms.formats.copying.picked import Picked
from maxcov_transforms.job import members
from maxcov_transforms.scans.copy_rows import Copied, CopyRows, Target
from maxcov_transforms.scans.findings import Note
from maxcov_transforms.scans.tasks import CopyTask, Piece

_HELD_BYTES = 1 << 20
"""A part that is larger than this is buffered in the temporary folder."""


def run(task: CopyTask, scan: CopyRows, notes: list[Note]) -> Iterator[Batch]:
    """Copy the task's rows. An empty batch is yielded now and then, so that the worker can notice a stopped run."""
    stored: dict[Target, list[int]] = {target: [] for target in scan.targets}
    for piece in task.pieces:
        yield from _copied(piece, scan, stored)
    release_freed_memory()
    first = task.pieces[0].number
    notes.extend(Copied(first, target.takes_picks, tuple(pieces)) for target, pieces in stored.items())


def _copied(piece: Piece, scan: CopyRows, stored: dict[Target, list[int]]) -> Iterator[Batch]:
    split = piece.split
    reopened = partial(members.open_bytes, split.path)
    picked = Picked(reopened, split, piece.numbering, scan.picks)
    counts = {True: 0, False: 0}
    with reopened() as file, ExitStack() as files:
        copier = known.CONTAINERS[piece.container].copier(file, split)
        parts = {target: files.enter_context(tempfile.SpooledTemporaryFile(_HELD_BYTES)) for target in scan.targets}
        with ExitStack() as writers:
            writes = {
                target: writers.enter_context(copier.writing(part, _form(piece, target, scan)))
                for target, part in parts.items()
            }
            for rows, lines in copier.rows():
                marks = picked.among(lines)
                for target, write in writes.items():
                    write(rows, marks == target.takes_picks)
                counts[True] += int(marks.sum())
                counts[False] += int((~marks).sum())
                yield Batch.empty()
        # The first part is stored even without rows, since it has the header or the schema.
        is_a_part = piece.number == 0 or any(counts.values())
        for target, part in parts.items():
            if counts[target.takes_picks] if piece.container == "files" else is_a_part:
                part.seek(0)
                storage.write(target.draft(piece.number), pieces_of(part))
                stored[target].append(piece.number)


def _form(piece: Piece, target: Target, scan: CopyRows) -> Form:
    if target.is_folder:
        return Form(known.compression_of(piece.container, piece.split.layout))
    return Form(target.compression, is_first=piece.number == 0, is_last=piece.number == scan.pieces - 1)
