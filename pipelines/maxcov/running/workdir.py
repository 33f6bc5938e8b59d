"""The work directory: where it is, what may be in it, and clearing it out.

WORK/maxcov-work/FORMAT            the version of everything below
WORK/maxcov-work/packed/KEY/       the shards of one file or of a bundle of small ones, and their manifest
WORK/maxcov-work/jobs/INPUT-KEY/   one job's request, result and parts
WORK/maxcov-work/merging/JOB/      findings that are too large to pass through the runner
WORK/maxcov-work/steps/TOKEN/      the journal of a run in one job
WORK/maxcov-work/inputs/KEY/       sets that came from memory or a pipe, and the parts of side tables
WORK/maxcov-work/nights/           the state of --incremental and its last success, which are never cleared

All but the last folder are caches. Whatever a later run may read from them is stored under a `cache_key`, so other code
never finds it, and clears it out like anything else that is unused.
"""

import errno
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from maxcov.running import lock, stopping
from maxcov.running.progress import log
from maxcov_transforms import storage
from maxcov_transforms.batches import records, source_code
from maxcov_transforms.errors import DamagedError, DeniedError, InputError, UnavailableError
from maxcov_transforms.wording import option

FORMAT = 3
FOLDER = "maxcov-work"
MANIFEST = "manifest.pack"
LOCK = "LOCK"
FULL_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
REPAIRS = 3
"""A run repairs damage at most this often. The last repair drops all parsed input and all job results."""
_OUR_FILE = re.compile(
    r"(packed|jobs|merging|steps|inputs)/[0-9a-f-]{24,49}/\.?(\d+-\d+\.sets|\w+\.pack|data[.\w]*)(\.\w{8}\.tmp)?"
)


def digest(*values: Any) -> str:
    """Hash JSON values and arrays. The function must never change, since later versions compare stored digests."""
    state = hashlib.blake2b(digest_size=12)
    for piece in records.pack({"format": 1, "values": values}):
        state.update(piece)
    return state.hexdigest()


def code_version() -> str:
    """Return a digest of the installed source code."""
    return source_code.digest("maxcov") + source_code.digest("maxcov_transforms")


def cache_key(*values: Any) -> str:
    """Name stored work that follows from these values. Any change to maxcov's code changes the key."""
    return digest(code_version(), *values)


class WorkDir:
    def __init__(self, root: str, kept: bool, scratch: str, check_lock: lock.Check = lambda: None) -> None:
        self.root = root
        self.check_lock = check_lock
        self.repairs = 0
        self.kept = kept
        """A kept directory outlives the run, so files get checksums and jobs are looked up before they are run."""
        self.remote = not storage.is_local(root)
        self.scratch = scratch
        """This local folder is removed after the run."""
        self._used: set[str] = set()
        self._spared: set[str] = set()
        self._jobs_of_inputs: tuple[str, ...] = ()
        self._cannot_tidy = False

    def folder(self, kind: str, key: str) -> str:
        self._used.add(f"{kind}/{key}")
        return f"{self.root}/{kind}/{key}"

    def of_incremental(self, name: str) -> str:
        return f"{self.root}/nights/{name}"

    def keep_for_incremental(self, name: str, fields: records.Fields) -> None:
        storage.save(self.of_incremental(name), fields)
        # A run that was killed while it wrote this file has left a temporary one.
        storage.delete([entry.path for entry in storage.listing(self.of_incremental(f".{name}."))])

    def clear(self, condemned: Callable[[str], bool]) -> None:
        """Delete our own files, and no others, from the folders (as "kind/key") that are `condemned`."""
        if not self.kept:
            return
        names = [path[len(self.root) + 1 :] for path in self.files()]
        paths = [f"{self.root}/{name}" for name in names if _OUR_FILE.fullmatch(name) and condemned(_parent(name))]
        self.check_lock()
        storage.delete(paths)
        if not self.remote:
            for folder in set(map(_parent, paths)):
                with suppress(OSError):
                    os.rmdir(folder)

    def keep_jobs_of(self, input_key: str) -> None:
        self._jobs_of_inputs += (f"jobs/{input_key}-",)

    def clear_other_inputs(self) -> None:
        """Call this before the first job, so that runs that keep failing do not pile anything up."""
        needed = self._used | self._spared
        self._tidy(lambda folder: folder not in needed and not folder.startswith(self._jobs_of_inputs))

    def spare(self, folders: Iterable[str]) -> None:
        """Keep these folders until the run has its answer, even if it does not use them."""
        self._spared.update(folder.removeprefix(f"{self.root}/") for folder in folders)

    def clear_unused(self) -> None:
        self._tidy(lambda folder: folder not in self._used)

    def _tidy(self, condemned: Callable[[str], bool]) -> None:
        """Clear folders, and only warn if that fails: leftover files are no reason to lose a run."""
        if self._cannot_tidy:
            return
        try:
            self.clear(condemned)
        except (DeniedError, UnavailableError) as error:
            self._cannot_tidy = True
            log.warning("warning: old files stay in the work directory. %s", error)

    def discard(self, path: str) -> None:
        """Forget a damaged file's folder. Job results may name lost shards, so they go with them."""
        damaged = _parent(path[len(self.root) + 1 :])
        self.repairs += 1
        kinds: tuple[str, ...] = ()
        if self.repairs == REPAIRS:
            kinds = ("packed/", "jobs/")
        elif damaged.startswith("packed/"):
            kinds = ("jobs/",)
        self.clear(lambda folder: folder == damaged or folder.startswith(kinds))

    def files(self) -> set[str]:
        """Return the paths of all that earlier runs and jobs have left."""
        return {entry.path for entry in storage.listing(f"{self.root}/")} if self.kept else set()

    def manifests(self) -> set[str]:
        """Return the paths of all manifests. A file has one once it has been parsed to its end."""
        return {path for path in self.files() if path.endswith(f"/{MANIFEST}")}


def _parent(path: str) -> str:
    return path.rpartition("/")[0]


@contextmanager
def opened(path: str | None) -> Iterator[WorkDir]:
    """Lock and yield the user's work directory. Without a path, yield a temporary one that is removed afterwards."""
    if path is None:
        with temporary_folder() as root:
            yield WorkDir(root, kept=False, scratch=root)
        return
    root = made(path)
    with lock.held(f"{root}/{LOCK}") as check_lock, temporary_folder() as scratch:
        check_format(root)
        yield WorkDir(root, kept=True, scratch=scratch, check_lock=check_lock)


def root_of(path: str) -> str:
    return f"{os.path.abspath(path) if storage.is_local(path) else path.rstrip('/')}/{FOLDER}"


def made(path: str) -> str:
    """Create maxcov's folder within the work directory, and return its path."""
    root = root_of(path)
    if not storage.is_local(path):
        return root
    try:
        os.makedirs(root, exist_ok=True)
    except OSError as error:
        if error.errno in FULL_DISK:
            raise
        raise InputError(f"{option(work_dir=path)}: {error.strerror}. Give a folder that can be written.") from None
    storage.check_writable(f"{root}/{LOCK}")
    return root


@contextmanager
def temporary_folder(prefix: str = "maxcov-") -> Iterator[str]:
    folder = tempfile.mkdtemp(prefix=prefix)
    with stopping.cleaned_up_by(lambda: shutil.rmtree(folder, ignore_errors=True)):
        yield folder


def check_format(root: str) -> None:
    """Upgrade a directory of an earlier format, and refuse a newer one. The caller must hold the lock.

    The upgrade is this one write, so it cannot be left half done. Old caches have keys that this code never asks for,
    and `incremental.previous_run` reads the picks from a state of any version.
    """
    path = f"{root}/FORMAT"
    try:
        found = int(bytes(storage.read(path)))
    except (DamagedError, ValueError):
        found = 0
    if found < FORMAT:
        storage.write(path, [b"%d\n" % FORMAT])
    if found > FORMAT:
        raise InputError(
            f"{root} has format {found}, from a newer maxcov; this one reads format {FORMAT}.\n"
            f"Upgrade maxcov, or give another {option('work_dir')}."
        )
