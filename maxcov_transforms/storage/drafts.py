"""Write an output in full as a draft, and publish it later. It inherits the owner and mode of the file it replaces."""

import os
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import IO

from maxcov_transforms.errors import DeniedError, MissingError
from maxcov_transforms.storage import local
from maxcov_transforms.storage.clients import is_local, store_of
from maxcov_transforms.storage.store import Pieces

_PIECE_BYTES = 8 << 20

Guard = Callable[[str], None]
"""A guard restricts a new local file, while it is still empty, to the users who may read what it will hold."""


class Draft(ABC):
    """A draft is an output that is written but not yet in its place. Closing its `cleanup` removes what is left."""

    is_atomic = True
    """If an atomic draft fails to publish, the old file is unchanged."""

    def __init__(self, path: str) -> None:
        self.path = path

    @abstractmethod
    def publish(self) -> None: ...

    def way_back(self, cleanup: ExitStack) -> Callable[[], None] | None:
        """Return a function that undoes `publish`, or None if the old file cannot be read."""
        store = store_of(self.path)
        target = os.path.realpath(self.path) if is_local(self.path) else self.path
        # This checks the path as given, since /dev/stdout may lead to a pipe that has no path of its own.
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            return None
        try:
            with store.open(self.path) as old:
                return of(self.path, _pieces_of(old), cleanup).publish
        except MissingError:
            return lambda: store.delete([target])
        except DeniedError:
            return None


def of(path: str, pieces: Pieces, cleanup: ExitStack, guard: Guard | None = None) -> Draft:
    if not is_local(path):
        return _Upload(path, pieces, cleanup)
    with local.translated(path):
        old = None
        with suppress(FileNotFoundError):
            old = os.stat(path)
        if old is not None and not local.is_replaceable(old):
            return _InPlace(path, pieces, cleanup)
        return _Renamed(path, pieces, cleanup, old, guard)


class _Renamed(Draft):
    """This draft is written beside the path's real target and renamed, so a symbolic link stays a link."""

    def __init__(
        self, path: str, pieces: Pieces, cleanup: ExitStack, old: os.stat_result | None, guard: Guard | None
    ) -> None:
        super().__init__(path)
        self._target = os.path.realpath(path)
        self._draft = local.draft_beside(self._target)
        os.makedirs(os.path.dirname(self._target), exist_ok=True)
        cleanup.callback(self._discard)
        # Nobody else may open it before it has the old file's mode.
        descriptor = os.open(self._draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666 if old is None else 0o600)
        with open(descriptor, "wb") as file:
            if old is not None:
                local.inherit(self._draft, self._target)
            elif guard:
                guard(self._draft)
            file.writelines(pieces)
            file.flush()
            os.fsync(descriptor)

    def publish(self) -> None:
        with local.translated(self.path):
            os.replace(self._draft, self._target)

    def _discard(self) -> None:
        with suppress(OSError):
            os.unlink(self._draft)


class _Copied(Draft):
    """This draft is kept in the temporary folder, and copied to its place when it is published."""

    def __init__(self, path: str, pieces: Pieces, cleanup: ExitStack) -> None:
        super().__init__(path)
        self._file = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._file.writelines(pieces)
        self._file.seek(0)


class _Upload(_Copied):
    def publish(self) -> None:
        store_of(self.path).write(self.path, _pieces_of(self._file))


class _InPlace(_Copied):
    """This draft overwrites what a rename must not replace: a file with hard links, a device or a pipe."""

    is_atomic = False

    def publish(self) -> None:
        with local.translated(self.path), open(self.path, "wb") as file:
            file.writelines(_pieces_of(self._file))


def _pieces_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(_PIECE_BYTES), b"")
