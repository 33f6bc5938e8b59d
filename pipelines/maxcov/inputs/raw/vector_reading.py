"""Run the job in which workers store the user's vectors in blocks, and make the checks that need all vectors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from maxcov.inputs.finding import files
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.raw import dealing
from maxcov.inputs.raw.dealing import Dealt, Reading
from maxcov.outputs.figures import Job
from maxcov.running.jobs import Jobs
from maxcov_transforms import storage
from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import LINE_BITS
from maxcov_transforms.errors import CutInsideRecordError, InputError, MaxcovError, RowError
from maxcov_transforms.formats.raw import vector_blocks, vectors
from maxcov_transforms.formats.raw.row_ids import Made
from maxcov_transforms.formats.raw.vector_blocks import Block
from maxcov_transforms.formats.reading.layout import ReadOptions, Split
from maxcov_transforms.scans.findings import Fault, StoredBlock, VectorsRead
from maxcov_transforms.scans.scan import PlainScan
from maxcov_transforms.scans.tasks import VectorTask
from maxcov_transforms.sketches.subsampling import Weighting

_JOB = "vectors"
_TASK_BYTES = 32 << 20
_BLOCK_NUMBERS = 1 << 21
_MOST_BLOCK_ROWS = 8192
_KEYS_AT_ONCE = 1 << 23
_FORM = f"blocks {vector_blocks.VERSION}"


@dataclass(frozen=True)
class Folder:
    """A folder holds the blocks of the elements, or those of the sites."""

    path: str
    blocks: list[Block]
    width: int
    number_bytes: int
    """This is 8 if any block has doubles, and 4 otherwise."""

    @classmethod
    def at(cls, path: str) -> "Folder":
        stored = storage.load(vector_blocks.list_path(path))
        return cls(path, vector_blocks.listed(path, lambda _: stored), stored["width"], stored["number_bytes"])

    @property
    def key(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def rows(self) -> int:
        return sum(block.rows for block in self.blocks)


class Read(NamedTuple):
    folder: Folder
    made: Made
    shown: str
    """Messages call the input by this name, which is that of its first file."""
    doubts: list[str]


def read(reading: Reading, options: ReadOptions, jobs: Jobs) -> Read:
    """Store the vectors in blocks. No job runs if an earlier run has left the blocks."""
    jobs_before = len(jobs.history)
    stored, index = dealing.once([reading], options, jobs.work, partial(_stored, reading, options, jobs), _FORM)
    if len(jobs.history) == jobs_before:
        jobs.history.append(Job(_JOB, 0.0, reused=True))
    folder = Folder.at(stored[0].path.rpartition("/")[0])
    return Read(folder, Made(**index["made"]), reading.files[0].shown, index["doubts"])


class _Splits:
    """This holds the splits of all files, and translates a position in them to a file and a line for the user."""

    def __init__(self, reading: Reading, options: ReadOptions) -> None:
        self.reading = reading
        self.all = [(file, split) for file in reading.files for split in self._of(file, options)]
        self.notes: dict[int, VectorsRead] = {}

    def _of(self, file: InputFile, options: ReadOptions) -> Iterator[Split]:
        """Cut a file into splits by its size alone, so that the answer does not depend on the workers."""
        layout = self.reading.layouts[file.path]
        count = -(-file.size // _TASK_BYTES) if layout.splittable and file.archive is None else 1
        cuts = [file.size * part // count for part in range(1, count)]
        for start, stop in zip([0, *cuts], [*cuts, None], strict=True):
            yield Split(file.path, layout, options, start, stop)

    def tasks(self, folder: str) -> list[VectorTask]:
        """Small files share a task, and so their blocks."""
        sizes = np.array([(split.stop or file.size) - split.start for file, split in self.all])
        groups = (np.minimum(2 * sizes, _TASK_BYTES).cumsum() - 1) // _TASK_BYTES
        tasks = []
        for _, members in groupby(range(len(sizes)), groups.__getitem__):
            numbers = list(members)
            splits, shown = tuple(self.all[at][1] for at in numbers), tuple(self.all[at][0].shown for at in numbers)
            tasks.append(VectorTask(splits, shown, numbers[0], folder, _MOST_BLOCK_ROWS, _BLOCK_NUMBERS))
        return tasks

    def where(self, position: int) -> tuple[InputFile, int]:
        number, line = divmod(position, 1 << LINE_BITS)
        file = self.all[number][0]
        return file, line + sum(self.notes[at].counts.lines for at in range(number) if self.all[at][0] is file)

    def error(self, position: int, problem: str) -> InputError:
        file, line = self.where(position)
        return RowError(line, problem).in_file(file.shown, self.reading.unit(file))


def _stored(reading: Reading, options: ReadOptions, jobs: Jobs, folder: str) -> Dealt:
    def describe(file: InputFile) -> None:
        with reading.opened(file) as stream:
            reading.begin(file, vectors.describe(stream, file.shown, options)[0])

    describe(reading.files[0])  # The first file is the one that `inspect` shows.
    storage.for_each(describe, reading.files[1:], files.any_remote(reading.files))
    splits, notes = _run(reading, options, jobs, folder)
    files.check_unchanged(reading.files)
    width = _width(splits)
    blocks = [note.block for note in notes]
    if reading.has_ids:
        _check_ids(splits, blocks)
    path = vector_blocks.list_path(folder)
    number_bytes = max((note.number_bytes for note in notes), default=4)
    storage.save(path, vector_blocks.as_list(blocks, width, number_bytes))
    paths = [path, *(each for block in blocks for each in (block.path, block.ids_path))]
    bad_rows = sum(note.counts.bad_rows for note in splits.notes.values())
    return [InputFile(each, "", 0, "") for each in paths], {"made": reading.described() | {"bad_rows": bad_rows}}


def _run(reading: Reading, options: ReadOptions, jobs: Jobs, folder: str) -> tuple[_Splits, list[StoredBlock]]:
    splits = _Splits(reading, options)
    source = (folder.rpartition("/")[2], len(splits.all))
    # An earlier run's findings are never reused, since this job runs only if the blocks are missing.
    findings = jobs.run(_JOB, source, PlainScan(Weighting()), splits.tasks(folder), usable=lambda _: False).findings
    splits.notes = {note.task: note for note in findings.noted(VectorsRead)}
    for fault in findings.noted(Fault)[:1]:
        if fault.is_a(RowError):
            raise splits.error(*fault.arguments)
        if not fault.is_a(CutInsideRecordError):
            raise (InputError if fault.is_a(InputError) else MaxcovError)(*fault.arguments)
        file = next(file for number, (file, _) in enumerate(splits.all) if number not in splits.notes)
        reading.layouts[file.path] = replace(reading.layouts[file.path], splittable=False)
        return _run(reading, options, jobs, folder)
    return splits, findings.noted(StoredBlock)


def _width(splits: _Splits) -> int:
    notes = [note for note in splits.notes.values() if note.width]
    for note in (note for note in notes if note.width != notes[0].width):
        first = splits.all[notes[0].task][0].shown
        problem = f"the vector has {note.width} numbers, and the first of {first} has {notes[0].width}.\n"
        raise splits.error((note.task << LINE_BITS) + note.first_line, problem + "Give vectors of one model.")
    return notes[0].width if notes else 0


def _check_ids(splits: _Splits, blocks: list[Block]) -> None:
    """Refuse two rows with one id, which would count as one. To save memory, check one slice of the keys at a time."""
    slices = np.uint64(1 + sum(block.rows for block in blocks) // _KEYS_AT_ONCE)
    for number in range(slices if blocks else 0):
        pieces = (storage.load(block.ids_path)["keys"] for block in blocks)
        keys = np.concatenate([each[hashing.mixed(each, np.uint64(0)) % slices == number] for each in pieces])
        keys.sort()
        for key in keys[1:][keys[1:] == keys[:-1]][:1]:
            holders = _rows_with(key, blocks)
            (_, first), (name, again) = next(holders), next(holders)
            raise splits.reading.repeated(name, splits.where(first), splits.where(again))


def _rows_with(key: np.uint64, blocks: list[Block]) -> Iterator[tuple[str, int]]:
    """Yield the name and the position of each row that has this key."""
    for ids in (storage.load(block.ids_path) for block in blocks):
        for row in np.flatnonzero(ids["keys"] == key).tolist():
            yield vector_blocks.names_in(ids).text(row), int(ids["places"][row])
