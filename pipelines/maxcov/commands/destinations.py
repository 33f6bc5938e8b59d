"""Where a run may not write: over a file that it reads, or where the next run would take the output for input.

All of this is checked before the first job, so that no work is lost to a typing mistake.
"""

import os
import sys
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from maxcov.commands import side_paths
from maxcov.commands.side_paths import SidePath
from maxcov.inputs.finding import files
from maxcov.inputs.finding.files import InputFile
from maxcov.outputs.output import identity
from maxcov.settings import Settings
from maxcov_transforms import storage
from maxcov_transforms.errors import InputError

Written = Mapping[str, str]
"""The path of each output by its flag."""


def check(written: Written, source: Any, settings: Settings, selection: Any = ()) -> None:
    """`source` is paths, or an `InMemory`. The input may be long to list, so its files wait for `check_found`."""
    if not written:
        return
    for pattern in _patterns(source):
        _check_pattern(written, pattern)
    for side in side_paths.of_all(settings, selection):
        check_side(written, side)
    for flag, path in written.items():
        try:
            storage.check_writable(path)
        except InputError as error:
            raise InputError(f"{flag} {error}") from None


def check_side(written: Written, side: SidePath) -> None:
    _check_pattern(written, side.pattern)
    if not files.is_pipe(side.pattern):
        check_found(written, [side.pattern], side.found(), f"the input of {side.flag}")


def check_found(written: Written, source: Any, found: Sequence[InputFile], role: str = "the input") -> None:
    """Files are compared as the system knows them, so no link and no other spelling hides one."""
    stored = {file.archive or file.path: file.shown for file in found} if written else {}
    for flag, path in written.items():
        output = identity(path)
        for read, shown in stored.items():
            if identity(read) == output:
                raise InputError(f"{flag} {path} would overwrite {shown}, part of {role}. Write it somewhere else.")
        for alias in _through_linked_folders(path, list(stored)):
            for pattern in _patterns(source):
                if _would_read(pattern, alias):
                    raise _read_again(flag, path, pattern)


def _patterns(source: Any) -> list[str]:
    return source if isinstance(source, list) else []


def _check_pattern(written: Written, pattern: str) -> None:
    for flag, path in written.items():
        if _is_standard_input(path) if pattern == "-" else _would_read(pattern, path):
            raise _read_again(flag, path, pattern)


def _read_again(flag: str, path: str, pattern: str) -> InputError:
    return InputError(f"{flag} {path} would be read as part of the input {pattern}. Write it somewhere else.")


def _is_standard_input(path: str) -> bool:
    """The shell may have opened the file, as in `< sets.csv`."""
    return os.path.isfile(path) and os.path.samestat(os.stat(path), os.fstat(sys.stdin.fileno()))


def _through_linked_folders(path: str, found: list[str]) -> list[str]:
    """The paths that the output would have in the folders of these files."""
    if not storage.is_local(path):
        return []
    home, name = os.path.split(os.path.realpath(path))
    wanted = identity(home)
    return [f"{folder}/{name}" for folder in set(map(os.path.dirname, found)) if identity(folder) == wanted]


def _would_read(pattern: str, path: str) -> bool:
    """Whether this file, folder or glob takes in the path, once there is a file."""
    return any(_takes_in(wanted, names) for wanted in _spellings(pattern) for names in _spellings(path))


def _spellings(path: str) -> list[list[str]]:
    """As it was typed, with the links among its folders followed, and with all links followed."""
    wholes = {path}
    if storage.is_local(path):
        folder, name = os.path.split(os.path.abspath(path))
        wholes = {os.path.abspath(path), os.path.join(os.path.realpath(folder), name), os.path.realpath(path)}
    return [whole.rstrip("/").split("/") for whole in wholes]


def _takes_in(wanted: list[str], names: list[str]) -> bool:
    shared = len(os.path.commonprefix([wanted, names]))  # noqa: RUF071
    if shared == len(wanted) == len(names):
        return True
    wanted, names = wanted[shared:] or ["**"], names[shared:]
    is_marker = (name.startswith((".", "_")) and name not in wanted and name[0] != wanted[-1][:1] for name in names)
    return not any(is_marker) and _fits(wanted, names)


def _fits(wanted: list[str], names: list[str]) -> bool:
    if not wanted or not names:
        return not wanted and not names
    if wanted[0] == "**":
        return any(_fits(wanted[1:], names[skipped:]) for skipped in range(len(names) + 1))
    return fnmatchcase(names[0], wanted[0]) and _fits(wanted[1:], names[1:])
