"""Copy input that workers cannot reach, such as a pipe, into the work directory, under a hash of its contents."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from hashlib import blake2b
from typing import IO

from maxcov.inputs.finding.files import InputFile
from maxcov.running.workdir import WorkDir, digest
from maxcov_transforms import storage
from maxcov_transforms.batches.batch import ADD, Batch
from maxcov_transforms.formats.reading.layout import Layout

_PIECE_BYTES = 1 << 20


def open_pipe(path: str) -> IO[bytes]:
    return open(sys.stdin.fileno(), "rb", closefd=False) if path == "-" else open(path, "rb")


def pipe_name(path: str) -> str:
    return "standard input" if path == "-" else path


def of_pipe(path: str, work: WorkDir) -> InputFile:
    with open_pipe(path) as pipe, tempfile.TemporaryFile() as file:
        shutil.copyfileobj(pipe, file)
        return of_file(file, pipe_name(path), work)


def of_file(file: IO[bytes], shown: str, work: WorkDir) -> InputFile:
    def pieces() -> Iterator[bytes]:
        file.seek(0)
        return iter(lambda: file.read(_PIECE_BYTES), b"")

    state = blake2b(digest_size=12)
    for piece in pieces():
        state.update(piece)
    path = f"{work.folder('inputs', state.hexdigest())}/data"
    storage.write(path, pieces())
    return InputFile(path, shown, file.tell(), state.hexdigest(), ours=True)


def of_batch(batch: Batch, work: WorkDir) -> InputFile:
    layout = Layout("packed", splittable=False, pairs=bool((batch.ops == ADD).any()))
    key = digest(batch.to_arrays())
    path = f"{work.folder('inputs', key)}/data"
    return InputFile(path, "the sets", storage.save(path, batch.to_arrays()), key, layout, ours=True)
