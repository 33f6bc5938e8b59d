"""Refuse outputs that would overwrite a file which the run reads, or that the next run would take for input.

All of this is checked before the first job, so that no work is lost to a typing mistake.
"""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

from maxcov.commands import side_paths
from maxcov.commands.side_paths import SidePath
from maxcov.inputs.finding import files, patterns, sources
from maxcov.inputs.finding.files import InputFile
from maxcov.outputs import output
from maxcov.outputs.output import identity
from maxcov.settings import Settings
from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.storage import folders

Written = Sequence[tuple[str, str]]
"""Each output is a pair of its setting, as `option` spells it, and its path."""


def check(written: Written, source: Any, settings: Settings, selection: Any = ()) -> None:
    """Check all that can be checked without listing the input, which may be slow and is left to `check_found`.

    `source` is a list of paths, or an `InMemory`.
    """
    if not written:
        return
    for flag, path in output.of_rows(settings).items():
        from maxcov.commands import row_pieces

        if not path:
            raise InputError(f"{flag} is empty. Give a file or a folder.")
        row_pieces.check_settings(flag, source, settings)
    check_found(written, source, settings, found=())
    for side in side_paths.of_all(settings, selection):
        check_side(written, side)
    for flag, path in written:
        try:
            if flag in output.folders_of(settings):
                _check_folder(path)
            else:
                storage.check_writable(path)
        except InputError as error:
            raise InputError(f"{flag} {error.message}") from None


def _check_folder(path: str) -> None:
    folder = path.rstrip("/")
    if os.path.isfile(folder):
        raise InputError(f"{path} is a file, and a name without an extension means a folder. Give another name.")
    storage.check_writable(f"{folder}/{folders.SUCCESS}")
    if others := folders.strangers(folder):
        raise InputError(
            f"{path} holds files that maxcov did not write, such as {others[0]}.\nGive a new or empty folder."
        )


def check_found(written: Written, source: Any, settings: Settings, found: Sequence[InputFile]) -> None:
    given = source if isinstance(source, list) else []
    _check(written, given, found, "the input", sources.takes_every_text(settings.format))


def check_side(written: Written, side: SidePath) -> None:
    found = [] if files.is_pipe(side.pattern) else side.found()
    _check(written, [side.pattern], found, f"the input of {side.flag}", every_text=False)


def _check(written: Written, given: list[str], found: Sequence[InputFile], role: str, every_text: bool) -> None:
    """Compare files by device and inode, so that no link and no other spelling of a path hides a clash."""
    if not written:
        return
    stored = {file.archive or file.path: file.shown for file in found}
    read = {identity(path): shown for path, shown in stored.items()}
    if "-" in given:  # The shell may have opened a file, as in `< sets.csv`.
        opened = os.fstat(sys.stdin.fileno())
        read[opened.st_dev, opened.st_ino] = "standard input"
    for flag, path in written:
        if shown := read.get(identity(path)) or _within(path, stored):
            raise InputError(f"{flag} {path} would overwrite {shown}, part of {role}. Write it somewhere else.")
        aliases = {*_spellings(path), *_through_linked_folders(path, stored)}
        for pattern in given:
            if any(patterns.would_match(*pair, every_text) for pair in product(_spellings(pattern), aliases)):
                raise InputError(f"{flag} {path} would be read as part of {role} {pattern}. Write it somewhere else.")


def _within(path: str, stored: Mapping[str, str]) -> str | None:
    """Return the shown name of a stored file that lies in the folder at `path`, if there is one."""
    if storage.is_local(path) and not os.path.isdir(path):
        return None
    return next((shown for each, shown in stored.items() if output.is_within(each, path)), None)


def _through_linked_folders(path: str, found: Iterable[str]) -> list[str]:
    """Return the other paths of the output through the folders of the `found` files, which may be links."""
    if not storage.is_local(path):
        return []
    parent, name = os.path.split(os.path.realpath(path))
    wanted = identity(parent)
    return [f"{folder}/{name}" for folder in set(map(os.path.dirname, found)) if identity(folder) == wanted]


def _spellings(path: str) -> set[str]:
    """Return the path as it was typed, with the links among its folders followed, and with all links followed."""
    if not storage.is_local(path):
        return {path}
    folder, name = os.path.split(os.path.abspath(path))
    return {os.path.abspath(path), os.path.join(os.path.realpath(folder), name), os.path.realpath(path)}
