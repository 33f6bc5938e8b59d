"""Open one of the files beside the sets: ids, weights, costs or groups."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import IO, Any, NamedTuple

from maxcov.inputs.finding import files
from maxcov.inputs.finding.copies import open_pipe
from maxcov.inputs.finding.files import InputFile
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.detection.head import first_bytes
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions
from maxcov_transforms.formats.reading.streams import compression, encoding
from maxcov_transforms.formats.tabular import columnar, workbook
from maxcov_transforms.wording import option


class Part(NamedTuple):
    shown: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    """This opens a file that can be read more than once. Errors in its rows get the file's name."""


@contextmanager
def parts(path: str) -> Iterator[list[Part]]:
    """List the parts of a file, a pipe, a folder or a glob.

    Each is open only while it is read, as there may be thousands.
    """
    if files.is_pipe(path):
        with open_pipe(path) as pipe, tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(pipe, copy)
            yield [Part(path, partial(_naming_faults, path, lambda: nullcontext(copy)))]
        return
    found = files.expand([path])
    yield [_part(file, file.shown if len(found) > 1 else path) for file in found]


@contextmanager
def opened(path: str) -> Iterator[IO[bytes]]:
    """Open a path that has to stand for a single file."""
    with parts(path) as found:
        if len(found) > 1:
            raise InputError(f"{path} is {len(found)} files. Give one.")
        with found[0].open() as file:
            yield file


def _part(file: InputFile, shown: str) -> Part:
    return Part(shown, partial(_naming_faults, shown, file.open))


@contextmanager
def _naming_faults(shown: str, open_file: Callable[[], AbstractContextManager[IO[bytes]]]) -> Iterator[IO[bytes]]:
    try:
        with open_file() as file:
            yield file
    except RowError as error:
        raise error.in_file(shown) from None


def is_parquet(file: IO[bytes]) -> bool:
    """Tell whether a file is Parquet, or Arrow, which is read in the same way."""
    file.seek(0)
    return columnar.is_columnar(file.read(16), "")


def is_workbook(file: IO[bytes], path: str) -> bool:
    file.seek(0)
    return workbook.is_workbook(file, file.read(16), path)


def parquet(file: IO[bytes], path: str) -> AbstractContextManager[Any]:
    return columnar.opened(file, path)


def text_head(file: IO[bytes], path: str, named_encoding: str | None) -> tuple[str, Layout]:
    """Return the first whole lines, and the compression and encoding to read the rest with."""
    file.seek(0)
    start = file.read(16)
    if start.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a zip archive or a workbook.\nSave it as CSV or Parquet.")
    packed = compression.detect(start, path)
    file.seek(0)
    # The table may be as wide as a matrix, as it is when it is the input itself.
    raw, is_whole = first_bytes(file, path, packed, ReadOptions(format="matrix"))
    name = encoding.detect(raw, named_encoding)
    head = encoding.plain(raw.decode(name, errors="replace"))
    if not is_whole and "\n" in head:
        head = head[: head.rfind("\n") + 1]
    return head, Layout("table", packed, name)


def whole_text(file: IO[bytes], path: str, named_encoding: str | None) -> str:
    _, layout = text_head(file, path, named_encoding)
    file.seek(0)
    with compression.decompressed(file, layout.compression, path) as stream:
        raw = stream.read()
    try:
        return encoding.plain(raw.decode(layout.encoding))
    except UnicodeDecodeError as error:
        example = option(encoding="windows-1252")
        problem = f"the text is not {layout.encoding.upper()}.\nName its encoding, as in {example}."
        raise RowError(raw.count(b"\n", 0, error.start), problem) from None
