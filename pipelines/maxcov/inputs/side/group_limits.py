"""Read --per-group: the minimum and the maximum number of picks, for all groups alike or for each one."""

import csv
import io
import numbers
import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from maxcov.inputs import frames
from maxcov.inputs.side import opening
from maxcov.inputs.side.id_lists import as_names
from maxcov.outputs.phrases import some
from maxcov.settings import Settings
from maxcov.settings.rules import is_proportional
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.sketches.quotas.limits import ANY_NUMBER
from maxcov_transforms.wording import option

_TITLES = {"group": "group", "least": "least", "min": "least", "most": "most", "max": "most"}
_ADVICE = "Write group,least,most, and leave a cell empty for no limit."

_FLAG = option("per_group")

Rows = Iterator[tuple[int, list[str]]]
"""Each row comes with its 0-based line."""


class Limit(NamedTuple):
    least: int = 0
    most: int = ANY_NUMBER


_NOT_YET_KNOWN = Limit(most=ANY_NUMBER - 1)
"""This stands in for a proportional limit. It differs from no limit, so that its groups keep their sets."""


class PerGroup(NamedTuple):
    for_all: Limit | None
    for_each: dict[str, Limit]
    origin: str
    """This is the setting that the groups come from, as `option` spells it."""

    @classmethod
    def read(cls, settings: Settings) -> "PerGroup":
        for_all = of_all(settings.per_group)
        for_each = {} if for_all else of_each(settings.per_group, settings.encoding)
        if not (for_all or for_each):
            raise InputError(f"{_FLAG} has no row with a group.\nCheck that it is the right table.")
        return cls(for_all, for_each, option("group_columns") if settings.groups is None else option("groups"))

    def of(self, names: list[str]) -> Array:
        """Return an array with the minimum and the maximum of each group. `names` has to list all groups."""
        if not names:
            raise InputError(f"{self.origin} has no row with a group.\nCheck that it names the right column or table.")
        if unknown := sorted(self.for_each.keys() - set(names)):
            raise InputError(
                f"{_FLAG} has limits for {some(unknown)}, which {self.origin} does not have.\n"
                f"Check the spelling. Its groups are {some(names)}."
            )
        return np.array([self.for_all or self.for_each.get(name, Limit()) for name in names], np.int64).reshape(-1, 2)


def of_all(given: Any) -> Limit | None:
    """Return the limit for all groups, or None for a path or a table.

    A single number is a maximum. A proportional limit has to wait until the input is counted.
    """
    if is_proportional(given):
        return _NOT_YET_KNOWN
    ends = _ends(given)
    if ends is None:
        return None
    least, most = (default if end is None else end for end, default in zip(ends, Limit(), strict=True))
    if not all(isinstance(end, numbers.Integral) and not isinstance(end, bool) for end in (least, most)):
        raise InputError(f"{_FLAG} takes whole numbers, as in 2 or 1-3, not {given!r}.")
    if not 0 <= least <= most:
        raise InputError(f"{_FLAG} must go from a minimum of 0 or more up to a maximum, as in 1-3, not {given!r}.")
    return Limit(min(int(least), ANY_NUMBER), min(int(most), ANY_NUMBER))


def of_each(given: Any, encoding: str | None) -> dict[str, Limit]:
    """Read each group's limit from a path, a data frame, or a mapping whose values `of_all` takes."""
    if frames.is_frame(given):
        try:
            return _of_rows(_in_frame(frames.Frame(given)))
        except RowError as error:
            raise InputError(f"the data frame for {_FLAG}, row {error.line}: {error.problem}") from None
    if hasattr(given, "items"):
        return {as_names([name])[0]: _of_one(name, limit) for name, limit in given.items()}
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{_FLAG} must be a number, a range, a file or a mapping, not a {type(given).__name__}.")
    path = os.fspath(given)
    with opening.opened(path) as file:
        if not opening.is_parquet(file):
            return _of_rows(_in_text(opening.whole_text(file, path, encoding)))
        with opening.parquet(file, path) as table:
            return _of_rows(_in_frame(frames.Frame(table.read())))


def _ends(given: Any) -> tuple[Any, Any] | None:
    if isinstance(given, str):
        found = re.fullmatch(r"\s*(?:(\d+)\s*[-–]\s*(\d*)|(-?[\d.]*\d))\s*", given)
        if found and found[3]:
            return 0, float(found[3]) if "." in found[3] else int(found[3])
        return found and (int(found[1]), int(found[2]) if found[2] else None)
    if isinstance(given, range) and given.step == 1:
        return given.start, given.stop - 1
    if isinstance(given, list | tuple) and len(given) == 2:
        return given[0], given[1]
    return (0, given) if isinstance(given, numbers.Real) else None


def _of_one(name: Any, given: Any) -> Limit:
    if (limit := of_all(given)) is None:
        raise InputError(
            f"{_FLAG} has {given!r:.60} for the group {name!r:.60}. Give a maximum, or (minimum, maximum)."
        )
    return limit


def _in_frame(frame: frames.Frame) -> Rows:
    cells = [columns.strings(frame.column(at)).to_pylist() for at in range(len(frame.names))]
    return enumerate([frame.names, *map(list, zip(*cells, strict=True))])


def _in_text(text: str) -> Rows:
    delimiter = header.sample(text, ReadOptions(), "", regular=True).delimiter
    reader = csv.reader(io.StringIO(text), delimiter=delimiter if len(delimiter) == 1 else ",", strict=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            is_comment = len(cells) == 1 and cells[0].startswith("#")
            if any(cells) and not is_comment:
                yield reader.line_num - 1, cells
    except csv.Error as error:
        raise RowError(reader.line_num - 1, f"{error}.\nMend the quotes.") from None


def _of_rows(rows: Rows) -> dict[str, Limit]:
    roles = ["group", "least", "most"]
    limits: dict[str, Limit] = {}
    for number, (line, cells) in enumerate(rows):
        titles = [_TITLES.get(cell.lower(), "") for cell in cells]
        if not number and {"least", "most"} & set(titles[1:] if "group" not in titles else titles):
            roles = titles if "group" in titles else ["group", *titles[1:]]
            continue
        if len(cells) != len(roles):
            raise RowError(line, f"the row is not {len(roles)} cells.\n{_ADVICE}")
        row = dict(zip(roles, cells, strict=True))
        limit = Limit(*(_count(row.get(end, ""), default, line) for end, default in Limit()._asdict().items()))
        if limit.least > limit.most or not row["group"]:
            problem = "the minimum is above the maximum" if row["group"] else "the row names no group"
            raise RowError(line, f"{problem}.\n{_ADVICE}")
        if limits.setdefault(as_names([row["group"]])[0], limit) != limit:
            raise RowError(line, f"{row['group']!r:.60} has other limits in an earlier row.\nKeep one of the two rows.")
    return limits


def _count(cell: str, default: int, line: int) -> int:
    if not cell:
        return default
    if not re.fullmatch(r"[0-9]+(\.0*)?", cell):
        raise RowError(line, f"{cell!r:.60} is not a number of picks.\n{_ADVICE}")
    return min(int(cell.partition(".")[0]), ANY_NUMBER)
