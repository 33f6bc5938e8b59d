"""Read the format `named`, whose lines are `name: a b c` or have the id as their first word.

The elements of all lines with one name are united.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import comments, line_columns
from maxcov_transforms.formats.reading.cells import lists as cell_lists
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.rows import of_neighbours
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.wording import option

_COLON = r":(?:\s|$)"
"""A name may hold other colons, as in `test_a.py::test_b: 1 2`."""
_BARE_COLON = ":"
_EQUALS = r"\s=(?:\s|$)"
_ARROW = r"\s[-=]+>(?:\s|$)"
_TAB = r"\t"
_SPACE = r"\s"
_SAMPLE_ROWS = 200
_MARKS = {_COLON: ":", _BARE_COLON: ":", _EQUALS: "=", _ARROW: "->"}
_BRACKETS = r"^(?:\[.*\]|\{.*\}|\(.*\)|(?:frozen)?set\(.*\))[,;]?$"
_NO_BREAK_SPACE = "\xa0"


@dataclass(frozen=True)
class NamedLines(Details):
    name_end: str
    """The first match of this pattern ends the name."""
    separator: str | None
    """This stands between the elements. None means white space."""
    printed: bool
    """The lists are in brackets, as Python prints them."""


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    head = head.replace(_NO_BREAK_SPACE, " ")
    rows = [row for row in map(str.strip, head.split("\n")) if row and not row.startswith("#")]
    if layout.dialect.hashtag_rows:
        rows = rows or re.findall(rf"(?m)^\s*(#{comments.TAG}.*)", head)
    rows = rows[:_SAMPLE_ROWS]
    name_end = _name_end(rows)
    rests = [parts[1].strip() for row in rows if len(parts := re.split(name_end, row, maxsplit=1)) == 2]
    rests = list(filter(None, rests))
    printed = 2 * sum(bool(re.match(_BRACKETS, rest)) for rest in rests) > len(rests)
    if printed:
        rests = [rest.rstrip(",;") for rest in rests]
    separator = options.split_elements or _separator(rests)
    layout = replace(layout, pairs=True, details=NamedLines(name_end, separator, printed))
    if name_end == _SPACE and not options.split_elements and rows and re.match(r"[^\s,;|]+[,;|]\S", rows[0]):
        raise InputError(
            f"{path}: the first word, {rows[0].split()[0]!r:.40}, could be a set's name or several cells.\n"
            f"If it is a name, pass {option(split_elements='space')}. "
            f"For a name and its elements in cells, pass {option(format='baskets', id_column=1)}."
        )
    return layout


def _name_end(rows: list[str]) -> str:
    for pattern in (_COLON, _EQUALS, _ARROW):
        if 2 * sum(bool(re.search(pattern, row)) for row in rows) > len(rows):
            return pattern
    if all(re.fullmatch(r"[^:\s]+:[^:]+", row) for row in rows) and any(re.search(r":\S+[\s,]", row) for row in rows):
        return _BARE_COLON
    return _TAB if 2 * sum("\t" in row for row in rows) > len(rows) else _SPACE


def _separator(rests: list[str]) -> str | None:
    """Return the first mark that is in more lists than there are lists with spaces and without that mark."""
    for mark in "\t,;|":
        marked = sum(mark in rest for rest in rests)
        spaced = sum(mark not in rest and " " in rest for rest in rests)
        if marked > spaced:
            return mark
    return None


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.details(NamedLines)
    for texts, lines in line_columns.read(file, split, counts):
        spaced = pc.replace_substring(texts, _NO_BREAK_SPACE, " ")
        parts = pc.split_pattern_regex(spaced, details.name_end, max_splits=1)
        names = columns.strings(pc.list_element(parts, 0))
        rests = pc.binary_join(pc.list_slice(parts, 1), pa.scalar("", pa.large_string()))
        faults = Faults(lines, split, counts)
        unmarked = pc.list_value_length(parts).to_numpy() < 2
        if split.options.comments is None:
            faults.leave_out(unmarked & columns.marks(pc.starts_with(texts, "#")))
        if mark := _MARKS.get(details.name_end):
            faults.mark(unmarked, f"the line has no `{mark}` after a name, as the others have.\nAdd it")
        faults.mark(pc.binary_length(names).to_numpy() == 0, "the set has no name.\nAdd it")
        sound = faults.sound_rows()
        yield from of_neighbours(names.take(sound), _elements(rests.take(sound), details), lines[sound], split, counts)


def _elements(rests: Column, details: NamedLines) -> Column:
    if not details.printed:
        return cell_lists.as_lists(rests, details.separator)
    items, rows = cell_lists.split(pc.utf8_rtrim(rests, ",;"), details.separator or " ")
    return pa.LargeListArray.from_arrays(np.searchsorted(rows, np.arange(len(rests) + 1)), items)
