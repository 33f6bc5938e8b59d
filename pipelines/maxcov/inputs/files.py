"""Step one, finding the files: from the user's paths, folders and globs to a list."""

import glob
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import IO

from maxcov.inputs import lake_tables, patterns
from maxcov_transforms import storage
from maxcov_transforms.errors import DeniedError, InputError, MaxcovError, MissingError


@dataclass(frozen=True)
class InputFile:
    path: str
    shown: str
    """How messages name it."""
    size: int
    version: str
    """Changes whenever the contents do."""
    packed: bool = False
    """It holds a batch that came from memory."""
    ours: bool = False
    """It is a copy in the work directory."""
    name: str = ""
    """Its path within the folder or glob that it was found by. No two files of one input share it."""

    def open(self) -> IO[bytes]:
        try:
            return storage.open_bytes(self.path)
        except DeniedError:
            raise InputError(f"{self.shown}: permission denied. Make the file readable.") from None

    def check_unchanged(self) -> None:
        with suppress(MissingError):
            if self.ours or self.version == storage.describe(self.path).version:
                return
        raise MaxcovError(f"{self.shown} changed while it was read. Run again once it is complete.") from None


def expand(paths: Sequence[str]) -> list[InputFile]:
    """Each file once, sorted by path. A folder or glob leaves out names that start with `.` or `_`."""
    by_path = {file.path: file for pattern in paths for file in _files_of(pattern)}
    files = [by_path[path] for path in sorted(by_path)]
    if len({file.name for file in files}) == len(files):
        return files
    return [replace(file, name=name) for file, name in zip(files, names_apart(files), strict=True)]


def names_apart(files: Sequence[InputFile]) -> list[str]:
    """The paths without the folders that all of them share."""
    # Not commonpath, which would turn s3:// into s3:/.
    shared = os.path.commonprefix([file.path for file in files])  # noqa: RUF071
    start = shared.rfind("/") + 1
    return [file.path[start:] for file in files]


def any_remote(files: Sequence[InputFile]) -> bool:
    return not all(storage.is_local(file.path) for file in files)


def check_unchanged(files: Sequence[InputFile]) -> None:
    storage.for_each(InputFile.check_unchanged, files, any_remote(files))


def is_pipe(path: str) -> bool:
    """Standard input, or a named pipe such as the shell's `<(command)`."""
    return path == "-" or (os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path))


def _files_of(pattern: str) -> list[InputFile]:
    matches = patterns.match(pattern)
    if not matches.entries:
        cause = "no file matches" if glob.has_magic(pattern) else "no such file, or an empty folder"
        raise InputError(f"{pattern}: {cause}. Check the path.")
    lake_tables.refuse(pattern, matches)
    local = storage.is_local(pattern)
    files = []
    for entry in matches.entries:
        path = os.path.abspath(entry.path) if local else entry.path
        name = entry.path.removeprefix(matches.folder or "")
        files.append(InputFile(path, entry.path, entry.size, entry.version, name=name))
    return files
