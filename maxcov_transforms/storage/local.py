"""Reach this machine's files. Stored files are mapped into memory to be read, and are replaced atomically."""

import errno
import fcntl
import mmap
import os
import secrets
import shutil
import stat
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from typing import IO

from maxcov_transforms.errors import DeniedError, MissingError
from maxcov_transforms.storage.store import Entry, Pieces, Store, missing

_LOCK_TRIES = 100
_LOCK_PAUSE_SECONDS = 0.01


class translated(AbstractContextManager[None]):
    """Raise our errors for a missing or denied path. Others pass, since the driver knows a full disk by its errno.

    This is a class because a generator's overhead would be as large as the system calls that it surrounds.
    """

    def __init__(self, path: str) -> None:
        self._path = path

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if error is None:
            return
        if isinstance(error, FileNotFoundError | NotADirectoryError):
            raise missing(self._path) from None
        if isinstance(error, OSError) and error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            raise DeniedError(f"{self._path}: {os.strerror(error.errno).lower()}. Check its permissions.") from None


def is_replaceable(status: os.stat_result) -> bool:
    """Return whether a rename may replace the file. It would break hard links, and destroy a device or a pipe."""
    return stat.S_ISREG(status.st_mode) and status.st_nlink == 1


def draft_beside(path: str) -> str:
    """Return a hidden temporary path in the same folder. No run reads it as input, and its name fits 255 bytes."""
    folder, name = os.path.split(path)
    return os.path.join(folder, f".{name[:60]}.{secrets.token_hex(4)}.tmp")


def inherit(draft: str, model: str) -> None:
    """Give the draft the model's owner, group, mode and access list, as far as this user and file system can."""
    old = os.stat(model)
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError):
            os.chown(draft, owner, group)
    with suppress(OSError):
        shutil.copystat(model, draft)
        if os.stat(draft).st_gid != old.st_gid:  # Another group gets only what everybody had.
            os.chmod(draft, old.st_mode & ~stat.S_IRWXG | (old.st_mode & stat.S_IRWXO) << 3)


def _locked_soon(file: IO[bytes]) -> bool:
    for _ in range(_LOCK_TRIES):
        with suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        time.sleep(_LOCK_PAUSE_SECONDS)
    return False


class Local(Store):
    def describe(self, path: str) -> Entry:
        with translated(path):
            status = os.stat(path)
        # The change time also moves when a tool rewrites a file and puts its modification time back.
        version = f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
        return Entry(path, status.st_size, version, status.st_mtime)

    def listing(self, prefix: str) -> Iterator[Entry]:
        for folder, _, names in os.walk(os.path.dirname(prefix)):
            for name in names:
                path = f"{folder}/{name}"
                if path.startswith(prefix):
                    with suppress(MissingError):  # A draft may be renamed meanwhile.
                        yield self.describe(path)

    def open(self, path: str) -> IO[bytes]:
        with translated(path):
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

    def write(self, path: str, pieces: Pieces) -> None:
        draft = draft_beside(os.path.abspath(path))
        with translated(path):
            os.makedirs(os.path.dirname(draft), exist_ok=True)
            try:
                with open(draft, "wb") as file:
                    file.writelines(pieces)
                os.replace(draft, path)
            except BaseException:
                with suppress(OSError):
                    os.unlink(draft)
                raise

    def copy(self, source: str, target: str) -> None:
        """Copy a file. Where the file system allows it, the copy is a hard link, which moves no data."""
        draft = draft_beside(source)
        with translated(target):
            os.makedirs(os.path.dirname(target), exist_ok=True)
            try:
                os.link(source, draft)
            except OSError:
                shutil.copy(source, draft)
            with open(draft, "rb") as file:
                os.fsync(file.fileno())
            os.replace(draft, target)

    def delete(self, paths: Sequence[str]) -> None:
        for path in paths:
            with translated(path), suppress(FileNotFoundError):
                os.unlink(path)

    def tag(self, path: str) -> str:
        if content := self.read(path):
            return content.hex()
        raise missing(path)

    def replace(self, path: str, content: bytes | None, tag: str | None) -> bool:
        """Overwrite the file in place, because the lock is on the file itself. An empty file counts as missing."""
        with translated(path), open(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", buffering=0) as file:
            if not _locked_soon(file) or (file.read().hex() or None) != tag:
                return False
            file.seek(0)
            file.truncate(file.write(content or b""))
            return True

    def names_in(self, folder: str) -> tuple[list[str], list[str]]:
        """Return the names of a folder's subfolders and of its plain files, following links. Raise if it is closed."""
        folders, files = [], []
        # Adding the dot checks the permission to enter the folder, as well as the permission to list it.
        with translated(folder or "."), os.scandir(os.path.join(folder, ".")) as entries:
            for entry in entries:
                is_link = entry.is_symlink()  # A link may be broken or circular, and os.path raises for neither.
                if os.path.isfile(entry) if is_link else entry.is_file():
                    files.append(entry.name)
                elif os.path.isdir(entry) if is_link else entry.is_dir():
                    folders.append(entry.name)
        return folders, files

    def check_writable(self, path: str) -> None:
        if os.path.exists(path) and not os.path.isdir(path) and not is_replaceable(os.stat(path)):
            if os.access(path, os.W_OK):
                return
            raise DeniedError(f"{path} cannot be written. Give a file that you may write to.")
        folder = os.path.dirname(os.path.realpath(path))
        while not os.path.exists(folder):
            folder = os.path.dirname(folder)
        if os.path.isdir(path) or not os.path.isdir(folder) or not os.access(folder, os.W_OK):
            raise DeniedError(f"{path} cannot be written. Give a file in a folder that you may write to.")
