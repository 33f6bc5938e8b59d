"""Keep a column of weights, costs or groups in the input itself from being read as cells of the matrix."""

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
    """Yield each side table that is given, with the names or positions of its keys and its values."""
    for kind in (WEIGHTS, COSTS, GROUPS):
        if (given := getattr(settings, f"{kind.noun}s")) is not None:
            yield given, wanted(settings, f"{kind.noun}_columns") or (kind.owner, kind.noun)


def wanted(settings: Settings, name: str) -> tuple[str, str] | None:
    """Return the columns of keys and of values that a setting names. The first is empty if it is to be detected."""
    names = settings.column_list(name)
    return ("", names[0]) if len(names) == 1 else settings.column_pair(name)


def left_out(options: ReadOptions, settings: Settings, found: list[InputFile]) -> ReadOptions:
    """Return options that read the `found` files without such columns. The table's keys become the rows' ids."""
    if options.format not in _WIDE_FORMATS and not options.implies_a_matrix:
        return options
    for given, (keys, values) in side_tables(settings):
        if _is_among(given, found):
            ids = options.id_column or keys or None
            options = replace(options, id_column=ids, ignore_columns=with_column(values, options.ignore_columns))
    return options


def with_column(name: str, ignored: str | None) -> str:
    """Return the value of --ignore-columns with one more name in front."""
    cell = io.StringIO()
    csv.writer(cell, lineterminator="").writerow([name])
    return ",".join(filter(None, (cell.getvalue(), ignored)))


def _is_among(given: Any, found: list[InputFile]) -> bool:
    if not isinstance(given, str | os.PathLike) or files.is_pipe(os.fspath(given)):
        return False
    return not set(map(_identity, files.expand([os.fspath(given)]))).isdisjoint(map(_identity, found))


def _identity(file: InputFile) -> str:
    return os.path.realpath(file.path) if storage.is_local(file.path) else file.path
