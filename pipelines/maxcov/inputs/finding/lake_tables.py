"""Refuse Delta, Iceberg and Hudi tables, because their data files also hold rows that were deleted or replaced."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from maxcov.inputs.finding.patterns import Matches
from maxcov_transforms import storage
from maxcov_transforms.errors import DeniedError, InputError

_LOGS = {
    "a Delta Lake": ("_delta_log", r".+"),
    "a Hudi": (".hoodie", r".+"),
    "an Iceberg": ("metadata", r".*\.metadata\.json(\.gz)?|snap-.*\.avro|.*-m\d+\.avro|version-hint\.text"),
}
"""Each kind of table keeps its log in this folder, in files whose names match this pattern."""
_DATA_SUFFIXES = (".parquet", ".orc", ".avro")
_PARTITIONS = re.compile(r"(?<![^/])(([^/]*=[^/]*|\d+)/)+$")
"""This matches partition folders such as `day=7/` or `2026/` at the end of a folder's path."""
_FIRST_PAGE = 1000
_LEVELS_ABOVE = 1
"""The search for a log goes this far above a pattern's folder, not counting partitions. Iceberg's is beside `data`."""


def refuse(pattern: str, matches: Matches) -> None:
    """Refuse a folder or glob within such a table. A single file is allowed, since the user chose it on purpose."""
    data = _data_files(entry.path for entry in matches.entries)
    if matches.folder is not None and data:
        _refuse(pattern, matches.folder, data, matches)


def refuse_named(paths: Sequence[str]) -> None:
    """Refuse several files of one table that are named one by one, as when the shell expands an unquoted glob."""
    by_table: dict[str, list[str]] = {}
    for path in _data_files(paths):
        if not glob.has_magic(path):
            folder = _PARTITIONS.sub("", path[: path.rfind("/") + 1])
            by_table.setdefault(folder, []).append(path)
    for folder, data in by_table.items():
        if len(data) > 1:
            _refuse(data[0], folder, data, Matches([]))


def _data_files(paths: Iterable[str]) -> list[str]:
    return [path for path in paths if path.lower().endswith(_DATA_SUFFIXES)]


def _refuse(pattern: str, folder: str, data: list[str], matches: Matches) -> None:
    above = list(_folders_above(folder))
    within = _folders_within(folder, data)
    for kind, (log, file_name) in _LOGS.items():
        for table in _with_log(above, within, matches, log, file_name):
            raise InputError(
                f"{pattern}: {table.rstrip('/') or '.'} is {kind} table, whose files also hold deleted and replaced "
                "rows.\nExport its current rows to Parquet or CSV, for example with Spark or DuckDB, "
                "and give the export as the input."
            )


def _folders_within(top: str, paths: list[str]) -> set[str]:
    folders = {top}
    for path in paths:
        folders.update(path[: slash.end()] for slash in re.finditer("/", path) if slash.end() > len(top))
    return folders


def _folders_above(folder: str) -> Iterator[str]:
    folder = os.path.abspath(folder) if storage.is_local(folder) else folder.rstrip("/")
    levels = _LEVELS_ABOVE
    while True:
        folder, _, name = folder.rpartition("/")
        if not _PARTITIONS.match(f"{name}/"):
            levels -= 1
        if levels < 0 or not folder or folder.endswith(":/"):
            return
        yield folder + "/"


def _with_log(above: list[str], within: set[str], matches: Matches, log: str, file_name: str) -> Iterator[str]:
    """Yield the folders that have this kind of log. Folders that the listing covers need no further request."""
    in_log = re.compile(rf"(.*/){re.escape(log)}/(?:{file_name})")
    for entry in matches.listing:
        found = in_log.fullmatch(entry.path)
        if found and found[1] in within:
            yield found[1]
    for folder in [*sorted(within), *above]:
        if matches.listed is not None and folder.startswith(matches.listed):
            continue
        with suppress(DeniedError):
            entries = islice(storage.listing(f"{folder}{log}/"), _FIRST_PAGE)
            if any(re.fullmatch(file_name, entry.path.rpartition("/")[2]) for entry in entries):
                yield folder
