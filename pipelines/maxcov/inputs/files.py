"""From the user's paths, folders and globs to a list of files."""

import glob
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import IO

from apache_beam.io.filesystems import FileSystems

from maxcov.running.workdir import FOLDER
from maxcov_transforms import storage
from maxcov_transforms.errors import InputError, MaxcovError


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
    """Its path within the folder or glob that it was found by."""

    def open(self) -> IO[bytes]:
        try:
            return storage.open_bytes(self.path)
        except PermissionError:
            raise InputError(f"{self.shown}: permission denied. Make the file readable.") from None

    def check_unchanged(self) -> None:
        with suppress(OSError):
            if self.ours or self.version == _describe(self.path).version:
                return
        raise MaxcovError(f"{self.shown} changed while it was read. Run again once it is complete.") from None


def expand(patterns: Sequence[str]) -> list[InputFile]:
    """Each file once, sorted by path. A folder or glob leaves out names that start with `.` or `_`."""
    files: dict[str, InputFile] = {}
    for pattern in patterns:
        try:
            found = _local_matches(pattern) if storage.is_local(pattern) else _remote_matches(pattern)
        except ValueError:
            raise InputError(
                f"{pattern}: no file system for this kind of path. Install maxcov[gcp] for gs:// or maxcov[aws] for s3://."
            ) from None
        if not found:
            cause = "no file matches" if glob.has_magic(pattern) else "no such file, or an empty folder"
            raise InputError(f"{pattern}: {cause}. Check the path.")
        files |= {file.path: replace(file, name=_name_within(pattern, file.shown)) for file in map(_describe, found)}
    return [files[path] for path in sorted(files)]


def is_pipe(path: str) -> bool:
    """Standard input, or a named pipe such as the shell's `<(command)`."""
    return path == "-" or (os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path))


def _name_within(pattern: str, path: str) -> str:
    folder = pattern.rstrip("/")
    while glob.has_magic(folder):
        folder = folder.rpartition("/")[0]
    return path.removeprefix(f"{folder}/") if folder else path


def _describe(path: str) -> InputFile:
    if storage.is_local(path):
        status = os.stat(path)
        # The change time also moves when a tool rewrites a file and puts its modification time back.
        version = f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
        return InputFile(os.path.abspath(path), path, status.st_size, version)
    found = FileSystems.get_filesystem(path).metadata(path)
    version = f"{found.size_in_bytes}:{found.last_updated_in_seconds}:{FileSystems.checksum(path)}"
    return InputFile(path, path, found.size_in_bytes, version)


def _local_matches(pattern: str) -> list[str]:
    if os.path.isfile(pattern):
        return [pattern]
    if os.path.isdir(pattern):
        pattern = os.path.join(glob.escape(pattern), "**")
    return [path for path in glob.glob(pattern, recursive=True) if os.path.isfile(path) and _is_data(path, pattern)]


def _remote_matches(pattern: str) -> list[str]:
    if not glob.has_magic(pattern):
        if not pattern.endswith("/") and FileSystems.exists(pattern):
            return [pattern]
        pattern = pattern.rstrip("/") + "/**"
    paths = [found.path for found in FileSystems.match([pattern])[0].metadata_list]
    return [path for path in paths if not path.endswith("/") and _is_data(path, pattern)]


def _is_data(path: str, pattern: str) -> bool:
    """Not a marker such as _SUCCESS, not hidden and not our own, unless the pattern spells that out."""
    spelled = pattern.split("/")
    return not any(
        name == FOLDER or (name.startswith((".", "_")) and not spelled[-1].startswith(name[0]))
        for name in path.split("/")
        if name not in spelled
    )
