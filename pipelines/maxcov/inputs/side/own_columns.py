"""Weights, costs or groups that are a column of the input itself. That column holds no cells of the matrix."""

import csv
import io
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from maxcov.inputs.finding import files
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.side.key_value_columns import COSTS, GROUPS, WEIGHTS
from maxcov.settings import Settings
from maxcov_transforms import storage
from maxcov_transforms.formats.reading.layout import ReadOptions

_WIDE_FORMATS = ("matrix", "baskets")


def side_tables(settings: Settings) -> Iterator[tuple[Any, tuple[str, str]]]:
    """Each table that is given, with the names or positions of its keys and its values."""
    for kind in (WEIGHTS, COSTS, GROUPS):
        if (given := getattr(settings, f"{kind.noun}s")) is not None:
            yield given, wanted(settings, f"{kind.noun}_columns") or (kind.owner, kind.noun)


def wanted(settings: Settings, name: str) -> tuple[str, str] | None:
    """The columns of keys and of values that such a setting names. The first is empty if it is left to be found."""
    names = settings.column_list(name)
    return ("", names[0]) if len(names) == 1 else settings.column_pair(name)


def left_out(options: ReadOptions, settings: Settings, found: list[InputFile]) -> ReadOptions:
    """The options with which the `found` files are read without such columns. The keys of one name the rows."""
    if options.format not in _WIDE_FORMATS and not options.implies_a_matrix:
        return options
    for given, (keys, values) in side_tables(settings):
        if _is_among(given, found):
            ids = options.id_column or keys or None
            options = replace(options, id_column=ids, ignore_columns=with_column(values, options.ignore_columns))
    return options


def with_column(name: str, ignored: str | None) -> str:
    """The list of --ignore-columns, with one more name in front."""
    cell = io.StringIO()
    csv.writer(cell, lineterminator="").writerow([name])
    return ",".join(filter(None, (cell.getvalue(), ignored)))


def _is_among(given: Any, found: list[InputFile]) -> bool:
    if not isinstance(given, str | os.PathLike) or files.is_pipe(os.fspath(given)):
        return False
    return not set(map(_identity, files.expand([os.fspath(given)]))).isdisjoint(map(_identity, found))


def _identity(file: InputFile) -> str:
    return os.path.realpath(file.path) if storage.is_local(file.path) else file.path
