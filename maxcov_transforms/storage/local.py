"""This machine's files, which are mapped to be read and replaced atomically."""

import errno
import fcntl
import mmap
import os
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO

from maxcov_transforms.errors import DeniedError, MissingError
from maxcov_transforms.storage.store import Entry, Pieces, Store, missing

_LOCK_TRIES = 100
_LOCK_PAUSE_SECONDS = 0.01


@contextmanager
def _translated(path: str) -> Iterator[None]:
    """Other errors stay as they are: the driver knows a full disk by its number."""
    try:
        yield
    except (FileNotFoundError, NotADirectoryError):
        raise missing(path) from None
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            raise DeniedError(f"{path}: {os.strerror(error.errno).lower()}. Check who may use it.") from None
        raise


def _locked_soon(file: IO[bytes]) -> bool:
    for _ in range(_LOCK_TRIES):
        with suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        time.sleep(_LOCK_PAUSE_SECONDS)
    return False


class Local(Store):
    def describe(self, path: str) -> Entry:
        with _translated(path):
            status = os.stat(path)
        # The change time also moves when a tool rewrites a file and puts its modification time back.
        return Entry(path, status.st_size, f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}")

    def listing(self, prefix: str) -> Iterator[Entry]:
        for folder, _, names in os.walk(os.path.dirname(prefix)):
            for name in names:
                path = f"{folder}/{name}"
                if path.startswith(prefix):
                    with suppress(MissingError):  # A draft may be renamed meanwhile.
                        yield self.describe(path)

    def open(self, path: str) -> IO[bytes]:
        with _translated(path):
            return open(path, "rb")

    def read(self, path: str, start: int = 0, stop: int | None = None) -> bytes:
        with self.open(path) as file:
            file.seek(start)
            return file.read(-1 if stop is None else stop - start)

    def mapped(self, path: str) -> mmap.mmap | bytearray:
        with self.open(path) as file:
            if not os.fstat(file.fileno()).st_size:
                return bytearray()
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)

    def write(self, path: str, pieces: Pieces, durable: bool = False) -> None:
        folder, name = os.path.split(os.path.abspath(path))
        draft = os.path.join(folder, f".{name[:200]}.{secrets.token_hex(4)}.tmp")
        with _translated(path):
            os.makedirs(folder, exist_ok=True)
            try:
                with open(draft, "wb") as file:
                    file.writelines(pieces)
                    if durable:
                        file.flush()
                        os.fsync(file.fileno())
                os.replace(draft, path)
            except BaseException:
                with suppress(OSError):
                    os.unlink(draft)
                raise

    def delete(self, paths: Sequence[str]) -> None:
        for path in paths:
            with _translated(path), suppress(FileNotFoundError):
                os.unlink(path)

    def mark(self, path: str) -> str:
        if content := self.read(path):
            return content.hex()
        raise missing(path)

    def replace(self, path: str, content: bytes | None, mark: str | None) -> bool:
        """In place, since the file is also what is locked. An empty one counts as missing."""
        with _translated(path), open(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", buffering=0) as file:
            if not _locked_soon(file) or (file.read().hex() or None) != mark:
                return False
            file.seek(0)
            file.truncate(file.write(content or b""))
            return True

    def check_searchable(self, folder: str) -> None:
        """Raises if the folder's files cannot be listed or reached."""
        with _translated(folder):
            os.scandir(os.path.join(folder, ".")).close()

    def check_writable(self, path: str) -> None:
        folder = os.path.dirname(os.path.abspath(path))
        while not os.path.exists(folder):
            folder = os.path.dirname(folder)
        if os.path.isdir(path) or not os.path.isdir(folder) or not os.access(folder, os.W_OK):
            raise DeniedError(f"{path} cannot be written. Give a file in a folder that you may write to.")
