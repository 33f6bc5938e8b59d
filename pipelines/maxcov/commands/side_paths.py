"""List the files that a run reads beside its input, each with the setting that names it."""

import os
from typing import Any, NamedTuple

from maxcov.inputs.finding import files, sources
from maxcov.inputs.finding.files import InputFile
from maxcov.settings import ID_LISTS, Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import option

TABLES = ("weights", "costs", "sites", "groups", "per_group", "like")


class SidePath(NamedTuple):
    flag: str
    pattern: str

    def found(self) -> list[InputFile]:
        """Return the matching files. A wrong pattern finds none, since its reader will report the error better."""
        try:
            return files.expand([self.pattern])
        except InputError:
            return []


def of_tables(settings: Settings) -> list[SidePath]:
    return [SidePath(option(name), path) for name in TABLES for path in paths_in(settings, name)]


def of_all(settings: Settings, selection: Any = ()) -> list[SidePath]:
    """Return the side tables and the files of ids. `selection` is the list of ids that `evaluate` was given."""
    lists = {option(name): getattr(settings, name) for name in ID_LISTS} | {option("ids"): selection}
    return of_tables(settings) + [SidePath(name, path) for name, ids in lists.items() for path in _files_among(ids)]


def paths_in(settings: Settings, name: str) -> list[str]:
    """Return the paths in a setting of `TABLES`. There are none for a table in memory or a number for --per-group."""
    value = getattr(settings, name)
    if name == "per_group" and value is not None:
        from maxcov.inputs.side import group_limits

        if group_limits.of_all(value):
            return []
    if name == "like" and settings.ngrams and sources.are_texts(value):
        return []
    return (sources.paths_of(value) or []) if name in ("sites", "like") or isinstance(value, str | os.PathLike) else []


def _files_among(ids: Any) -> list[str]:
    if isinstance(ids, tuple) and not ids:
        return []
    from maxcov.inputs.side import id_lists

    return [item for item in id_lists.with_files_renamed(ids, str) if isinstance(item, id_lists.FileOfIds)]
