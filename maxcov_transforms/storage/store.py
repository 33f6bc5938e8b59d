"""Define the interface of a store, and the reading, uploading and errors that all stores share."""

import io
import re
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any, TypeVar

from maxcov_transforms.errors import DeniedError, InputError, MaxcovError, MissingError, UnavailableError

Pieces = Iterable[bytes | memoryview]
Reply = TypeVar("Reply")

ONE_REQUEST_BYTES = 32 << 20
"""A shard fits into one request. Anything larger than this is buffered on disk and sent in parts."""
_FIRST_READ_BYTES = 1 << 16
_MIN_FETCH_BYTES = 5 << 16
"""Format detection reads the first 256 KiB of a file, and should get them in one request."""
_MAX_FETCH_BYTES = 8 << 20
"""At this size, a request's latency is small compared with its transfer time."""
PAUSES_SECONDS = (0.1, 0.5, 2, 5)


@dataclass(frozen=True)
class Entry:
    path: str
    size: int
    version: str
    """The version changes whenever the contents do. Cache keys include it, so a new format for it costs a full run."""
    modified: float | None
    """This is when the contents were last written, in seconds since 1970, or None if the store does not say."""
    checksum: str = ""
    """It is empty if the store keeps no checksum of the contents."""


class Store(ABC):
    """Every method raises `MissingError`, `DeniedError` or `UnavailableError` in place of the store's own errors."""

    @abstractmethod
    def describe(self, path: str) -> Entry: ...

    @abstractmethod
    def listing(self, prefix: str) -> Iterator[Entry]:
        """Yield the files, at any depth, whose paths start with the prefix."""

    @abstractmethod
    def read(self, path: str, start: int = 0, stop: int | None = None) -> bytes:
        """Read a range of bytes. The result is shorter than the range only at the end of the file."""

    @abstractmethod
    def write(self, path: str, pieces: Pieces) -> None: ...

    @abstractmethod
    def delete(self, paths: Sequence[str]) -> None:
        """Delete the files, and ignore those that are already gone."""

    @abstractmethod
    def check_writable(self, path: str) -> None:
        """Raise the error that writing to the path would raise, without creating a file."""

    def copy(self, source: str, target: str) -> None:
        """Copy a file within one bucket or file system. The target appears whole or not at all."""
        with self.open(source) as file:
            self.write(target, iter(lambda: file.read(_MAX_FETCH_BYTES), b""))

    def tag(self, path: str) -> str:
        """Return a tag of the current contents, such as an ETag, for the condition of `replace`."""
        return self.describe(path).version

    def replace(self, path: str, content: bytes | None, tag: str | None) -> bool:
        """Write a small file only if it still has this tag, and return whether that succeeded.

        A `content` of None deletes the file, and a `tag` of None requires that it does not exist. This default is for
        stores without conditional writes, so it can only check right before and after the write.
        """
        try:
            if self.tag(path) != tag:
                return False
        except MissingError:
            if tag is not None:
                return False
        if content is None:
            self.delete([path])
            return True
        self.write(path, [content])
        return self.read(path) == content

    def open(self, path: str) -> IO[bytes]:
        return io.BufferedReader(_RangedFile(self, path), _FIRST_READ_BYTES)


class _RangedFile(io.RawIOBase):
    """This file downloads little more than is read. In a sequential read, each request is four times the last."""

    def __init__(self, store: Store, path: str) -> None:
        self._store = store
        self._path = path
        self._size: int | None = None
        self._position = 0
        self._block = b""
        self._block_start = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_CUR:
            offset += self._position
        elif whence == io.SEEK_END:
            if self._size is None:
                self._size = self._store.describe(self._path).size
            offset += self._size
        self._position = max(0, offset)
        return self._position

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        if self._size is not None and self._position >= self._size:
            return 0
        if not 0 <= self._position - self._block_start < len(self._block):
            self._fetch_block(len(target))
        start = self._position - self._block_start
        piece = memoryview(self._block)[start : start + len(target)]
        target[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)

    def _fetch_block(self, wanted: int) -> None:
        length = max(wanted, _MIN_FETCH_BYTES)
        if self._position == self._block_start + len(self._block):
            length = max(length, min(4 * len(self._block), _MAX_FETCH_BYTES))
        self._block = self._store.read(self._path, self._position, self._position + length)
        self._block_start = self._position
        if 0 < len(self._block) < length:
            self._size = self._position + len(self._block)


@contextmanager
def spooled(pieces: Pieces) -> Iterator[tuple[IO[bytes], int]]:
    """Yield the pieces as a file, which a client can read again after a failed upload, and the file's size."""
    with tempfile.SpooledTemporaryFile(ONE_REQUEST_BYTES) as file:
        for piece in pieces:
            file.write(piece)
        size = file.tell()
        file.seek(0)
        yield file, size


def bucket_and_key(path: str) -> tuple[str, str]:
    bucket, _, key = path.partition("://")[2].partition("/")
    if not bucket:
        raise InputError(f"{path} names no bucket. Check the path.")
    if re.search("[\ud800-\udfff]", path):
        raise InputError(f"{path} is not UTF-8, which an object store requires. Check the path.")
    return bucket, key


def with_retries(request: Callable[[], Reply], is_transient: Callable[[Exception], bool]) -> Reply:
    """Repeat a request after transient failures that the store's client does not retry by itself."""
    for pause in PAUSES_SECONDS:
        try:
            return request()
        except Exception as error:
            if not is_transient(error):
                raise
        time.sleep(pause)
    return request()


def missing(path: str) -> MissingError:
    return MissingError(f"{path}: no such file. Check the path.")


def no_bucket(path: str) -> InputError:
    return InputError(f'{path}: there is no bucket "{bucket_and_key(path)[0]}". Check its name.')


def denied(path: str, cause: object) -> DeniedError:
    return DeniedError(
        f"{path}: permission denied ({cause}).\nCheck the credentials, and their permissions for this path."
    )


def credentials_unavailable(path: str, cause: object) -> UnavailableError:
    return UnavailableError(
        f"{path}: the source of the credentials failed or did not answer ({cause}). Try again later."
    )


def from_status(path: str, status: int | None, cause: object) -> MaxcovError:
    """Return our error for an HTTP status. The status is None if the store did not answer."""
    if status == 404:
        return missing(path)
    if status in (401, 403):
        return denied(path, cause)
    if status is None or status >= 500 or status in (408, 409, 429):
        return UnavailableError(f"{path}: the store failed or did not answer ({cause}). Try again later.")
    return InputError(f"{path}: the store refused the request ({cause}).\nCheck the path and the store's options.")
