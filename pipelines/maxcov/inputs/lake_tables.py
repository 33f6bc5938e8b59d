"""Delta, Iceberg and Hudi tables, whose data files also hold the rows that were deleted or replaced."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from maxcov.inputs.patterns import Matches
from maxcov_transforms import storage
from maxcov_transforms.errors import DeniedError, InputError

_LOGS = {
    "a Delta Lake": ("_delta_log", r".+"),
    "a Hudi": (".hoodie", r".+"),
    "an Iceberg": ("metadata", r".*\.metadata\.json(\.gz)?|snap-.*\.avro|.*-m\d+\.avro|version-hint\.text"),
}
"""The folder in which each kind keeps its log, and the names of the files there."""
_DATA_SUFFIXES = (".parquet", ".orc", ".avro")
_FIRST_PAGE = 1000
_LEVELS_ABOVE = 1
"""How far above a pattern's folder a table is looked for, besides `key=value` folders. Iceberg's data is in `data`."""


def refuse(pattern: str, matches: Matches) -> None:
    """A single file may be read: whoever names it knows what is in it."""
    data = [entry.path for entry in matches.entries if entry.path.lower().endswith(_DATA_SUFFIXES)]
    if matches.folder is None or not data:
        return
    above = list(_folders_above(matches.folder))
    within = _folders_within(matches.folder, data)
    for kind, (log, file_name) in _LOGS.items():
        for table in _with_log(above, within, matches, log, file_name):
            raise InputError(
                f"{pattern}: {table.rstrip('/') or '.'} is {kind} table, whose files also hold deleted and replaced "
                "rows.\nExport its current rows to Parquet or CSV, as with Spark or DuckDB, and give that."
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
        if "=" not in name and not name.isdigit():
            levels -= 1
        if levels < 0 or not folder or folder.endswith(":/"):
            return
        yield folder + "/"


def _with_log(above: list[str], within: set[str], matches: Matches, log: str, file_name: str) -> Iterator[str]:
    """What the listing has shown already costs no further request."""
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
