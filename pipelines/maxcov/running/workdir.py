"""The work directory: where it is, what may be in it, and clearing it out.

WORK/maxcov-work/FORMAT            the version of everything below
WORK/maxcov-work/packed/KEY/       one input file's shards, and their manifest
WORK/maxcov-work/jobs/INPUT-KEY/   one job's request, result and parts
WORK/maxcov-work/inputs/KEY/       sets that came from memory or a pipe
"""

import glob
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from apache_beam.io.filesystems import FileSystems

from maxcov.running import lock
from maxcov_transforms import storage
from maxcov_transforms.batches import packing
from maxcov_transforms.errors import DamagedError, InputError

FORMAT = 1
FOLDER = "maxcov-work"
_OUR_FILE = re.compile(r"(packed|jobs|inputs)/[0-9a-f-]{24,49}/\.?(\d+-\d+\.sets|\w+\.pack|data[.\w]*)(\.\w{8}\.tmp)?")


def digest(*values: Any) -> str:
    """A name for JSON values and arrays."""
    state = hashlib.blake2b(digest_size=12)
    for piece in packing.pack({"format": FORMAT, "values": values}):
        state.update(piece)
    return state.hexdigest()


class WorkDir:
    def __init__(self, root: str, kept: bool) -> None:
        self.root = root
        self.kept = kept
        """It outlives the run, so files get checksums and jobs are looked up before they are run."""
        self._used: set[str] = set()

    def folder(self, kind: str, key: str) -> str:
        self._used.add(f"{kind}/{key}")
        return f"{self.root}/{kind}/{key}"

    def clear(self, condemned: Callable[[str], bool]) -> None:
        """Delete our own files, and no others, from the folders (as "kind/key") that the test picks."""
        if not self.kept:
            return
        names = [path[len(self.root) + 1 :] for path in self._files()]
        paths = [f"{self.root}/{name}" for name in names if _OUR_FILE.fullmatch(name) and condemned(_parent(name))]
        if paths:
            FileSystems.delete(paths)
        if storage.is_local(self.root):
            for folder in set(map(_parent, paths)):
                with suppress(OSError):
                    os.rmdir(folder)

    def clear_other_inputs(self, input_key: str) -> None:
        """Done before the first job, so that runs that keep failing do not pile anything up."""
        self.clear(lambda folder: folder not in self._used and not folder.startswith(f"jobs/{input_key}-"))

    def clear_unused(self) -> None:
        self.clear(lambda folder: folder not in self._used)

    def discard(self, path: str, everything: bool) -> None:
        """Forget a damaged file's folder. Job results may name lost shards, so they go with them."""
        damaged = _parent(path[len(self.root) + 1 :])
        kinds = ("packed/", "jobs/") if everything else ("jobs/",) if damaged.startswith("packed/") else ()
        self.clear(lambda folder: folder == damaged or folder.startswith(kinds))

    def _files(self) -> list[str]:
        if storage.is_local(self.root):
            return glob.glob(f"{glob.escape(self.root)}/*/*/*", include_hidden=True)
        return [found.path for found in FileSystems.match([f"{self.root}/**"])[0].metadata_list]


def _parent(path: str) -> str:
    return path.rpartition("/")[0]


@contextmanager
def opened(path: str | None) -> Iterator[WorkDir]:
    """The user's work directory, locked, or a temporary one that is removed afterwards."""
    if path is None:
        root = tempfile.mkdtemp(prefix="maxcov-")
        try:
            yield WorkDir(root, kept=False)
        finally:
            shutil.rmtree(root, ignore_errors=True)
        return
    root = f"{os.path.abspath(path) if storage.is_local(path) else path.rstrip('/')}/{FOLDER}"
    if storage.is_local(root):
        try:
            os.makedirs(root, exist_ok=True)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(f"--work-dir {path}: {error.strerror}. Give a folder that can be written.") from None
    with lock.held(f"{root}/LOCK"):
        _check_format(f"{root}/FORMAT")
        yield WorkDir(root, kept=True)


def _check_format(path: str) -> None:
    try:
        found = int(bytes(storage.read(path)))
    except (DamagedError, ValueError):
        storage.write(path, [b"%d\n" % FORMAT])
        return
    if found > FORMAT:
        raise InputError(
            f"{_parent(path)} has format {found}, from a newer maxcov; this one reads format {FORMAT}.\n"
            "Upgrade maxcov, or give another --work-dir."
        )
