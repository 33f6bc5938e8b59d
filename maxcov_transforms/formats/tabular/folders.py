"""Hive's `key=value` folders, which stand for columns that the files below them leave out."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import ReadOptions

_NULL = "__HIVE_DEFAULT_PARTITION__"


def values_by_role(path: str, options: ReadOptions, has_column: Callable[[str], bool]) -> dict[str, str]:
    """For the roles that name a folder's key. `has_column` takes a folded name; the file's own column wins."""
    parts = [folder.partition("=") for folder in path.split("/")[:-1]]
    values = {header.folded(unquote(key)): unquote(value) for key, equals, value in parts if equals}
    found = {}
    for role, name in header.requested(options).items():
        key = header.folded(name)
        if key in values and not has_column(key):
            found[role] = "" if values[key] == _NULL else values[key]
    return found


def without(options: ReadOptions, roles: dict[str, str]) -> ReadOptions:
    """The options that are left for the file's own columns."""
    unset: dict[str, Any] = {f"{role}_column": None for role in roles}
    return replace(options, **unset)
