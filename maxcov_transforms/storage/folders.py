"""Publish an output that is a folder of parts. Workers write drafts inside it, which then replace the old parts.

The folder lists the files that maxcov has put there, and no others are ever replaced or deleted.
"""

import json
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import PurePath

from maxcov_transforms import storage
from maxcov_transforms.errors import MaxcovError, MissingError
from maxcov_transforms.storage import drafts, local
from maxcov_transforms.storage.clients import is_local, store_of

SUCCESS = "_SUCCESS"
_LIST = ".maxcov-files"
_LIST_VERSION = 1
_DRAFTS = ".maxcov-drafts"
"""The drafts are hidden, because programs that read a folder skip names that start with a dot."""


def drafts_in(folder: str) -> str:
    return f"{folder}/{_DRAFTS}"


def strangers(folder: str) -> list[str]:
    """Return the names of the files that maxcov did not write, except for hidden ones such as `.gitignore`."""
    names = _names_in(folder) - _listed(folder) - {SUCCESS}
    return sorted(name for name in names if not any(part.startswith(".") for part in name.split("/")))


def parts_in(folder: str) -> list[str]:
    """Return the paths of the files that maxcov has written."""
    return [f"{folder}/{name}" for name in _listed(folder)]


def clear(folder: str) -> None:
    """Delete a folder of drafts."""
    _delete(folder, _names_in(folder))
    if is_local(folder):
        for inner, _, _ in os.walk(folder, topdown=False):
            with suppress(OSError):
                os.rmdir(inner)


class Folder(drafts.Draft):
    """This is the draft of a whole folder. `publish` keeps the parts' drafts, so it can be repeated after a crash."""

    is_atomic = False

    def __init__(self, path: str, parts: Mapping[str, str], guard: drafts.Guard) -> None:
        """`parts` maps each part's name in the folder to the path of its draft."""
        super().__init__(path)
        self._parts = parts
        self._guard = guard
        waiting = {entry.path for entry in storage.listing(f"{drafts_in(path)}/")}
        if not waiting.issuperset(parts.values()):
            raise MaxcovError("a part that a worker wrote is not there. Check that all workers see this folder")
        if others := sorted(parts.keys() & _names_in(path) - _listed(path)):
            raise MaxcovError(f"the folder now has a file {others[0]}, which maxcov did not write")

    def way_back(self, cleanup: ExitStack) -> Callable[[], None] | None:
        return None

    def publish(self) -> None:
        folder = self.path
        old = _listed(folder) & _names_in(folder)
        storage.delete([f"{folder}/{SUCCESS}"])
        # A crash must leave no file of ours unlisted.
        self._write_list(old | self._parts.keys())
        if is_local(folder):
            self._pass_on_modes(old)
        _delete(folder, old - self._parts.keys())
        storage.for_each(self._put_in_place, list(self._parts), remote=not is_local(folder))
        self._write_list(set(self._parts))
        storage.write(f"{folder}/{SUCCESS}", [])

    def _put_in_place(self, name: str) -> None:
        store_of(self.path).copy(self._parts[name], f"{self.path}/{name}")

    def _write_list(self, names: set[str]) -> None:
        listed = {"version": _LIST_VERSION, "files": sorted(names)}
        with ExitStack() as cleanup:
            drafts.of(f"{self.path}/{_LIST}", [json.dumps(listed).encode()], cleanup, self._guard).publish()

    def _pass_on_modes(self, old: set[str]) -> None:
        """Give each part the permissions of the part it replaces, or else of another old part or of a new file."""
        model = min(old, default=_LIST)
        for name, draft in self._parts.items():
            local.inherit(draft, f"{self.path}/{name if name in old else model}")
            with suppress(OSError):
                os.utime(draft)


def _names_in(folder: str) -> set[str]:
    """Return the names of the files at any depth, without the empty objects that a store's console makes as folders."""
    names = (entry.path[len(folder) + 1 :] for entry in storage.listing(f"{folder}/"))
    return {name for name in names if name and not name.endswith("/")}


def _listed(folder: str) -> set[str]:
    with suppress(MissingError, ValueError, TypeError, KeyError):
        return set(json.loads(store_of(folder).read(f"{folder}/{_LIST}"))["files"])
    return set()


def _delete(folder: str, names: set[str]) -> None:
    """Delete the named files, and the local folders that this leaves empty."""
    storage.delete([f"{folder}/{name}" for name in sorted(names)])
    above = {parent for name in names for parent in PurePath(name).parents[:-1]} if is_local(folder) else set()
    for inner in sorted(above, reverse=True):
        with suppress(OSError):
            os.rmdir(f"{folder}/{inner}")
