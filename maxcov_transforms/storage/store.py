"""What each kind of storage has to offer, and the errors that all of them raise."""

import io
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import IO

from maxcov_transforms.errors import DeniedError, InputError, MaxcovError, MissingError, UnavailableError
from maxcov_transforms.storage.ranged import FIRST_READ_BYTES, RangedFile

Pieces = Iterable[bytes | memoryview]


@dataclass(frozen=True)
class Entry:
    path: str
    size: int
    version: str
    """Changes whenever the contents do. It goes into the keys of stored work, so its spelling must stay."""
    generation: str = ""
    """Changes only when the object is written. Given where `version` may also move without that."""


class Store(ABC):
    """Every method raises `MissingError`, `DeniedError` or `UnavailableError` in place of the store's own errors."""

    @abstractmethod
    def describe(self, path: str) -> Entry: ...

    @abstractmethod
    def listing(self, prefix: str) -> Iterator[Entry]:
        """The files at any depth whose paths start with the prefix."""

    @abstractmethod
    def read(self, path: str, start: int = 0, stop: int | None = None) -> bytes:
        """Fewer bytes than asked for only at the end of the file."""

    @abstractmethod
    def write(self, path: str, pieces: Pieces) -> None: ...

    @abstractmethod
    def delete(self, paths: Sequence[str]) -> None:
        """A file that is gone already is no error."""

    @abstractmethod
    def check_writable(self, path: str) -> None:
        """Raises what writing would, and leaves nothing behind."""

    def mark(self, path: str) -> str:
        """What `replace` knows today's contents by."""
        return self.describe(path).version

    def replace(self, path: str, content: bytes | None, mark: str | None) -> bool:
        """Write a small file, or with no content delete it, if it still has this mark. None is a missing file's.

        A store without conditional writes can only look right before and after.
        """
        try:
            if self.mark(path) != mark:
                return False
        except MissingError:
            if mark is not None:
                return False
        if content is None:
            self.delete([path])
            return True
        self.write(path, [content])
        return self.read(path) == content

    def open(self, path: str) -> IO[bytes]:
        raw = RangedFile(lambda start, stop: self.read(path, start, stop), lambda: self.describe(path).size)
        return io.BufferedReader(raw, FIRST_READ_BYTES)


def bucket_and_key(path: str) -> tuple[str, str]:
    bucket, _, key = path.partition("://")[2].partition("/")
    if not bucket:
        raise InputError(f"{path} names no bucket. Check the path.")
    return bucket, key


def object_version(size: int, updated: datetime, checksum: str) -> str:
    """The time is reckoned as Beam's file systems do it, whose figures are in the keys of stored work."""
    seconds = time.mktime(updated.timetuple()) - time.timezone + updated.microsecond / 1e6
    return f"{size}:{seconds}:{checksum}"


def missing(path: str) -> MissingError:
    return MissingError(f"{path}: no such file. Check the path.")


def no_bucket(path: str) -> InputError:
    return InputError(f'{path}: there is no bucket "{bucket_and_key(path)[0]}". Check its name.')


def denied(path: str, cause: object) -> DeniedError:
    return DeniedError(f"{path}: permission denied ({cause}).\nCheck the credentials, and what they may do there.")


def from_status(path: str, status: int | None, cause: object) -> MaxcovError:
    """The error for an HTTP status, which is None if no answer came."""
    if status == 404:
        return missing(path)
    if status in (401, 403):
        return denied(path, cause)
    if status is None or status >= 500 or status in (408, 409, 429):
        return UnavailableError(f"{path}: the store failed or did not answer ({cause}). Try again later.")
    return InputError(f"{path}: the store refused the request ({cause}).\nCheck the path and the store's options.")
