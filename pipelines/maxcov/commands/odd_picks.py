"""Picks that may be no sets at all: a missing value, or the header row."""

import re
from collections.abc import Iterator

from maxcov.inputs.packing.first_rows import Start
from maxcov_transforms.formats.reading.cells.header import HasColumns
from maxcov_transforms.formats.reading.layout import Layout

_MISSING = {"NA", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NaN", "nan", "NaT", "None", "null", "NULL", "\\N", "undefined"}
_MISSING |= {"(blank)", "(null)", "-", ".", "?"}
"""As programs spell it. `Na` and `Nan` are names."""
_COLUMN_NAME = re.compile(
    r"(?i)(.*[ _])?id|.*[a-z](?-i:I[Dd])|"
    r"((set|user|customer|item|product|respondent|person|sample|source)[ _]?)(id|name|no|number)?|name"
)
_NAMED_IN_ROWS = ("table", "edges", "baskets", "matrix", "named", "gmt")
_ENOUGH_ROWS = 3
_ADVICE = "If it is no set, name it in --exclude. If it is one, --include ends this warning."


def doubts(ids: list[str], start: Start, first: Layout | None, may_have_header: bool) -> Iterator[str]:
    """`start` has the first rows of a file with the layout `first`."""
    headers = _header_names(start, first, may_have_header) if first else set()
    for label in ids:
        if label in _MISSING:
            seen = "is spelled like a missing value"
        elif label in headers:
            seen = "looks like the header row"
        else:
            continue
        yield f"the pick {label!r:.60} {seen}.\n{_ADVICE}"


def _header_names(start: Start, layout: Layout, may_have_header: bool) -> set[str]:
    """A header that was found can come again further down. One that was not found is the first set."""
    details = layout.details
    if isinstance(details, HasColumns) and details.columns:
        names = {details.columns[at] for role, at in details.roles.items() if role in ("set", "id")}
        # A single letter or a number may well name both a column and a set.
        return {name for name in names if len(name) > 1 and not name.isdecimal()}
    ids = [row.name for row in start.rows if row.name]
    if layout.format not in _NAMED_IN_ROWS or len(ids) < 2:
        return set()
    top, *below = ids
    is_like_the_others = any(_COLUMN_NAME.fullmatch(each) or each[:3] == top[:3] for each in below)
    if _COLUMN_NAME.fullmatch(top) and not is_like_the_others:
        return {top}
    is_sheet = may_have_header and layout.format == "baskets"
    return {top} if is_sheet and _are_numbered(below) and not re.search(r"\d", top) else set()


def _are_numbered(ids: list[str]) -> bool:
    """As 101, 102, 103 or p1, p2, p3 are."""
    return len(set(ids)) >= _ENOUGH_ROWS and len({re.sub(r"\d+", "0", each) for each in ids}) == 1
