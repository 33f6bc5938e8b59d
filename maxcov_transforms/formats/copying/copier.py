"""This module defines what copying needs from each way of storing rows."""

import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, Any, ClassVar

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, Split

_PIECE_BYTES = 4 << 20

Write = Callable[[Any, Array], None]
"""A writer takes some rows as `Copier.rows` gives them, and a mask of those to write."""


@dataclass(frozen=True)
class Form:
    """A form says how a part is written. Parts of text are joined byte for byte, so it matters where each one goes."""

    compression: str | None = None
    is_first: bool = True
    """The part starts a file, so it gets the header."""
    is_last: bool = True
    """The part ends a file, so its last line may lack a line end."""


class Copier(ABC):
    """A copier reads and writes the rows of one split as its file stores them."""

    can_be_compressed: ClassVar[bool] = False

    def __init__(self, file: IO[bytes], split: Split) -> None:
        self.file = file
        self.split = split

    @abstractmethod
    def rows(self) -> Iterator[tuple[Any, Array]]:
        """Yield a few megabytes of rows at a time, with their lines in the split as the format's reader counts them."""

    @abstractmethod
    def writing(self, out: IO[bytes], form: Form) -> AbstractContextManager[Write]: ...

    @abstractmethod
    def columns(self) -> object:
        """Return a description of the columns. Files can be joined only if their descriptions are equal."""

    @classmethod
    def joined(cls, parts: Iterator[IO[bytes]], path: str) -> Iterator[bytes]:
        """Yield the bytes of one file with the rows of all these parts."""
        with tempfile.TemporaryFile() as out:
            with ExitStack() as stack:
                write = None
                for part in parts:
                    copier = cls(part, Split(path, Layout("table"), ReadOptions()))
                    write = write or stack.enter_context(copier.writing(out, Form()))
                    for rows, lines in copier.rows():
                        write(rows, np.ones(len(lines), np.bool_))
            out.seek(0)
            yield from pieces_of(out)


class WholeFile(Copier):
    """This copies a file that is one set, and so counts as one row."""

    def rows(self) -> Iterator[tuple[Any, Array]]:
        yield self.file, np.zeros(1, np.int64)

    @contextmanager
    def writing(self, out: IO[bytes], form: Form) -> Iterator[Write]:
        yield lambda file, marks: shutil.copyfileobj(file, out) if marks[0] else None

    def columns(self) -> object:
        return None


def pieces_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(_PIECE_BYTES), b"")
