"""Find the files that a path, folder or glob stands for. A pattern means the same on a store as it does locally."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from wcmatch import glob as wcglob

from maxcov.running.workdir import FOLDER
from maxcov_transforms import storage
from maxcov_transforms.errors import DeniedError, InputError, MissingError
from maxcov_transforms.formats.reading.streams import file_names
from maxcov_transforms.storage.clients import LOCAL
from maxcov_transforms.storage.store import Entry, bucket_and_key

_LOST_AND_FOUND = "lost+found/"
"""Linux puts this folder at the top of a volume, and only root may read it."""


@dataclass(frozen=True)
class Matches:
    entries: list[Entry]
    folder: str | None = None
    """The paths of all entries start with this folder and its slash. It is None if the pattern names one file."""
    listed: str | None = None
    """On a store, this is the prefix that was listed."""
    listing: Sequence[Entry] = ()
    """These are all objects with the listed prefix, including markers such as _SUCCESS."""


def match(pattern: str, every_text: bool = False) -> Matches:
    """Find the pattern's data files. With `every_text`, a folder's README and its `__init__.py` count as data too."""
    found = (_local_matches if storage.is_local(pattern) else _remote_matches)(pattern, every_text)
    if every_text:
        return found
    # If a pattern finds only files such as READMEs, the user must have meant them.
    data = [entry for entry in found.entries if not file_names.is_about_the_data(entry.path)]
    return replace(found, entries=data or found.entries)


def would_match(pattern: str, path: str, every_text: bool) -> bool:
    """Return whether `match` would find a file that was written to the path. Both must start from the same folder."""
    pattern_names, names = pattern.rstrip("/").split("/"), path.split("/")
    if pattern_names == names:
        return True
    if os.path.isfile(pattern) or (not every_text and file_names.is_about_the_data(path)):
        return False
    shared = len(os.path.commonprefix([pattern_names, names]))  # noqa: RUF071
    folder = "".join(f"{name}/" for name in names[:shared])
    return _Glob(folder, "/".join(pattern_names[shared:]) or "**", every_text).matches(path.removeprefix(folder))


class _Glob:
    """A pattern is a plain folder and a `rest` with wildcards. The methods take paths relative to the folder."""

    def __init__(self, folder: str, rest: str, every_text: bool) -> None:
        self.folder = folder
        self._every_text = every_text
        self._pattern_names = (folder + rest).split("/")
        rest = rest.replace("\\", "\\\\")  # A backslash is part of a name here, and an escape to wcmatch.
        parents = [rest[: slash.start()] for slash in re.finditer("/", rest)]
        if self._pattern_names[-1] == "**":
            parents.append(rest)
        flags = wcglob.GLOBSTAR | wcglob.NODOTDIR
        self._files = wcglob.compile(rest, flags=flags)
        self._folders = wcglob.compile(parents, flags=flags)

    def matches(self, path: str) -> bool:
        return self._files.match(path) and self._is_data(path)

    def may_match_within(self, folder: str) -> bool:
        return self._folders.match(folder) and self._is_data(folder)

    def _is_data(self, path: str) -> bool:
        """Hidden files, markers such as _SUCCESS and our own work directory are data only if the pattern names them."""
        for name in path.split("/"):
            is_marker = file_names.is_hidden(name, self._every_text) and not self._pattern_names[-1].startswith(name[0])
            if (is_marker or name == FOLDER) and name not in self._pattern_names:
                return False
        return True


def _local_matches(pattern: str, every_text: bool) -> Matches:
    if os.path.isfile(pattern):
        return Matches([storage.describe(pattern)])
    if os.path.isdir(pattern):
        folder = os.path.join(pattern, "")
        rest = "**"
    else:
        folder = _up_to_last_slash(_plain_start(pattern))
        rest = pattern[len(folder) :]
    paths = _walk(_Glob(folder, rest, every_text)) if os.path.isdir(folder or ".") else ()
    return Matches(list(map(LOCAL.describe, paths)), folder)


def _walk(wanted: _Glob, inner: str = "") -> Iterator[str]:
    """Yield the matching files. wcmatch's own walk would skip an unreadable folder, and lose its sets in silence."""
    try:
        folders, files = LOCAL.names_in(wanted.folder + inner)
    except DeniedError:
        if (wanted.folder + inner).endswith(_LOST_AND_FOUND):
            return
        raise
    yield from (wanted.folder + inner + name for name in files if wanted.matches(inner + name))
    for name in [*folders, ".", ".."]:  # No wildcard matches the last two, but a pattern may spell them out.
        if wanted.may_match_within(inner + name):
            yield from _walk(wanted, f"{inner}{name}/")


def _remote_matches(pattern: str, every_text: bool) -> Matches:
    if pattern.startswith(("s3://", "gs://")) and glob.has_magic(bucket_and_key(pattern)[0]):
        raise InputError(f"{pattern}: a wildcard cannot stand for a bucket. Give a pattern for each bucket.")
    if pattern.endswith("/") or "*" in pattern:
        return _folder_or_glob(pattern, every_text)
    try:
        return Matches([storage.describe(pattern)])
    except MissingError:
        return _folder_or_glob(pattern, every_text)
    except DeniedError:
        # S3 also denies access to a missing object if the user may list only some folders.
        with suppress(DeniedError):
            if (found := _folder_or_glob(pattern, every_text)).entries:
                return found
        raise


def _folder_or_glob(pattern: str, every_text: bool) -> Matches:
    found = Matches([])
    if "*" not in pattern:
        folder = pattern.rstrip("/") + "/"
        found = _listed(folder, _Glob(folder, "**", every_text))
    if not found.entries and glob.has_magic(pattern):
        prefix = _plain_start(pattern)
        folder = _up_to_last_slash(prefix)
        found = _listed(prefix, _Glob(folder, pattern[len(folder) :], every_text))
    return found


def _listed(prefix: str, wanted: _Glob) -> Matches:
    listing = list(storage.listing(prefix))
    files = (entry for entry in listing if not entry.path.endswith("/"))
    entries = [entry for entry in files if wanted.matches(entry.path.removeprefix(wanted.folder))]
    return Matches(entries, wanted.folder, prefix, listing)


def _plain_start(pattern: str) -> str:
    return re.split(r"[*?[]", pattern, maxsplit=1)[0]


def _up_to_last_slash(path: str) -> str:
    return path[: path.rfind("/") + 1]
