"""Expand the user's paths, folders and globs into a list of input files."""

import glob
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import IO

from maxcov.inputs.finding import lake_tables, patterns, saved_datasets
from maxcov.outputs.phrases import encodable
from maxcov_transforms import storage
from maxcov_transforms.errors import DeniedError, InputError, MaxcovError, MissingError
from maxcov_transforms.formats.reading.layout import Layout
from maxcov_transforms.formats.reading.streams import file_names
from maxcov_transforms.job import members

_WITHIN_ARCHIVE = re.compile(r"(.*?\.zip)/+(.+)", re.IGNORECASE)
_NUMBER = re.compile(r"(?P<code>(?<![^\W_])0[0-9A-Za-z]{7,})|[0-9]+")
"""A long code that is padded with zeros, such as a hexadecimal offset or a ULID, already sorts correctly as text."""


@dataclass(frozen=True)
class InputFile:
    path: str
    shown: str
    """Messages call the file by this name."""
    size: int
    version: str
    """The version changes whenever the contents do."""
    layout: Layout | None = None
    """The layout is known in advance only for a file that the driver has written in one of maxcov's own formats."""
    ours: bool = False
    """This is true for a copy in the work directory."""
    name: str = ""
    """This is the file's path within the folder or glob that found it. It is unique within one input."""
    archive: str | None = None
    """For a member of a zip archive, this is the archive's path. The version is then that of the archive."""
    modified: float | None = None
    """The time is in seconds since 1970. It is None for input from a pipe or from memory."""
    checksum: str = ""
    """It is empty if no checksum of the contents is known."""
    first_version: str = ""
    """If it is not empty, this is an earlier version that is known to have had the same contents."""

    @property
    def packed_version(self) -> str:
        """Return the version under which the file's parsed shards are cached."""
        return self.first_version or self.version

    @property
    def packed(self) -> bool:
        """Return whether the file holds a batch that came from memory."""
        return self.layout is not None and self.layout.format == "packed"

    def open(self) -> IO[bytes]:
        try:
            return members.open_bytes(self.path)
        except DeniedError:
            raise _denied(self) from None

    def check_unchanged(self) -> None:
        with suppress(MissingError):
            if self.ours:
                return
            now = storage.describe(self.archive or self.path)
            if self.version == now.version:
                return
        raise MaxcovError(f"{self.shown} changed while it was read. Run again once it is complete.") from None


def expand(paths: Sequence[str], every_text: bool = False) -> list[InputFile]:
    """List each file once, sorted by `in_order`. A zip archive is treated as a folder.

    A folder or glob leaves out hidden files and markers. It also leaves out READMEs, indexes and all names that start
    with `_`, unless `every_text` says that every file is a set.
    """
    lake_tables.refuse_named(paths)
    by_path = {file.path: file for pattern in paths for file in _files_of(pattern, every_text)}
    no_data = set() if every_text else saved_datasets.no_data([file.shown for file in by_path.values()])
    files = [by_path[path] for path in sorted(by_path, key=in_order) if by_path[path].shown not in no_data]
    if len({file.name for file in files}) == len(files):
        return files
    return [replace(file, name=name) for file, name in zip(files, names_apart(files), strict=True)]


def in_order(path: str) -> tuple[str, str]:
    """Return a key that sorts paths as text, but numbers by their value, so that `day9` comes before `day10`."""

    def by_value(found: re.Match[str]) -> str:
        digits = found[0].lstrip("0")
        return found["code"] or f"9{len(digits):03}{digits}"

    return _NUMBER.sub(by_value, path), path


def names_apart(files: Sequence[InputFile]) -> list[str]:
    """Return the files' paths without the leading folders that all of them share."""
    # os.path.commonpath would turn s3:// into s3:/.
    shared = os.path.commonprefix([file.path for file in files])  # noqa: RUF071
    start = shared.rfind("/") + 1
    return [_plain(file.path[start:]) if file.archive else file.path[start:] for file in files]


def line_prefixes(files: Sequence[InputFile]) -> dict[str, str]:
    """Map each path to the text that comes before the line number in the id of an unnamed set."""
    prefixes = [f"{encodable(name)}:" for name in names_apart(files)] if len(files) > 1 else [""] * len(files)
    return {file.path: prefix for file, prefix in zip(files, prefixes, strict=True)}


def _plain(member_path: str) -> str:
    return member_path.replace(members.SEPARATOR, "/")


def any_remote(files: Sequence[InputFile]) -> bool:
    return not all(storage.is_local(file.path) for file in files)


def check_unchanged(files: Sequence[InputFile]) -> None:
    stored = list({file.archive or file.path: file for file in files}.values())
    storage.for_each(InputFile.check_unchanged, stored, any_remote(stored))


def is_pipe(path: str) -> bool:
    """Return whether the path is standard input, or a named pipe such as the shell's `<(command)`."""
    return path == "-" or (os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path))


def _denied(file: InputFile) -> InputError:
    return InputError(f"{file.shown}: permission denied. Make the file readable.")


def _files_of(pattern: str, every_text: bool) -> list[InputFile]:
    found = _stored_files(pattern, every_text)
    wanted = "*"
    if not found and (within := _WITHIN_ARCHIVE.fullmatch(pattern)):
        found = [file for file in _stored_files(within[1], every_text) if _is_zip(file)]
        wanted = within[2]
    alone = len(found) == 1 and found[0].name == found[0].shown
    files = []
    for file in found:
        if _is_zip(file):
            files += _members(file, wanted, "" if alone else f"{file.name}/", every_text)
        else:
            files.append(file)
    if not files:
        cause = "no file matches" if glob.has_magic(pattern) else "no such file, or an empty folder"
        raise InputError(f"{pattern}: {cause}. Check the path.")
    return files


def _stored_files(pattern: str, every_text: bool) -> list[InputFile]:
    matches = patterns.match(pattern, every_text)
    lake_tables.refuse(pattern, matches)
    local = storage.is_local(pattern)
    files = []
    for entry in matches.entries:
        path = os.path.abspath(entry.path) if local else entry.path
        name = entry.path.removeprefix(matches.folder or "")
        files.append(
            InputFile(
                path, entry.path, entry.size, entry.version, name=name, modified=entry.modified, checksum=entry.checksum
            )
        )
    return files


def _is_zip(file: InputFile) -> bool:
    return file.path.lower().endswith(".zip")


def _members(archive: InputFile, wanted: str, prefix: str, every_text: bool) -> list[InputFile]:
    """List the archive's members that match `wanted`, a name, folder or glob. Their names start with `prefix`."""
    try:
        directory = members.directory(archive.path, archive.version)
    except DeniedError:
        raise _denied(archive) from None
    except InputError as error:
        raise type(error)(error.message.replace(archive.path, archive.shown)) from None
    if directory is None:
        return [archive]
    directory = {inner: member for inner, member in directory.items() if file_names.is_data(inner, every_text)}
    top = _top_folder(list(directory))
    files = []
    for inner, member in directory.items():
        name = inner.removeprefix(top)
        if _is_wanted(inner, wanted) or _is_wanted(name, wanted):
            path = archive.path + members.SEPARATOR + inner
            shown = f"{archive.shown}/{inner}"
            size = member.file_size
            files.append(replace(archive, path=path, shown=shown, size=size, name=prefix + name, archive=archive.path))
    return files


def _top_folder(names: list[str]) -> str:
    """Return the top folder that holds all members, as after zipping a folder, or an empty string if none does."""
    top = names[0].partition("/")[0] + "/" if names else ""
    return top if all(name.startswith(top) for name in names) else ""


def _is_wanted(name: str, wanted: str) -> bool:
    return name == wanted or name.startswith(wanted.rstrip("/") + "/") or fnmatchcase(name, wanted)
