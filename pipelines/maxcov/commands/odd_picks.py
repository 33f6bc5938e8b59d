"""Notice picks that may not be sets at all: a missing value, a total, or the header row."""

import re
from collections.abc import Collection, Iterator

from maxcov.inputs.packing.first_rows import Start
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells.header import HasColumns
from maxcov_transforms.formats.reading.layout import Layout
from maxcov_transforms.wording import option

_MISSING = {"NA", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NaN", "nan", "NaT", "None", "null", "NULL", "\\N", "undefined"}
_MISSING |= {"(blank)", "(null)", "-", ".", "?"}
"""These are matched in their exact letter case, since `Na` and `Nan` are names."""
_TOTAL = re.compile(r"(?i)((grand |sub|row |column )?totals?|summe|(ins)?gesamt(ergebnis)?|(?-i:All|Sum|SUM)):?")
"""`All` is what pandas calls a pivot table's margins. In small letters it is only a word."""
_COLUMN_NAME = re.compile(
    r"(?i)(.*[ _])?id|.*[a-z](?-i:I[Dd])|"
    r"((set|user|customer|item|product|respondent|person|sample|source)[ _]?)(id|name|no|number)?|name"
)
_NAMED_IN_ROWS = ("table", "edges", "baskets", "matrix", "named", "gmt")
_ENOUGH_ROWS = 3
MOST_OF_A_HEADER = 2
"""A pick that adds more elements than this is not a stray header, even if it has a column's name."""


def doubts(
    ids: list[str], start: Start, first: Layout | None, may_have_header: bool, large: Collection[str] = ()
) -> Iterator[str]:
    """Yield a doubt for each odd pick, and raise an error for a pick that looks like the header row.

    `start` has the first rows of a file with the layout `first`. `large` are the picks that add more than
    `MOST_OF_A_HEADER` elements.
    """
    headers = _header_names(start, first, may_have_header, large) if first else set()
    for label in ids:
        if label in headers:
            assert first is not None
            takes_no_header = first.format not in ("named", "gmt") and not getattr(first.details, "columns", None)
            way_out = f"pass {option(header=False)}" if takes_no_header else f"name it in {option('include')}"
            raise InputError(
                f"the pick {label!r:.60} looks like the header row.\n"
                f"If it is, take that row out, or name it in {option('exclude')}. If it is a set, {way_out}."
            )
        if label in _MISSING or _TOTAL.fullmatch(label):
            kind = "a missing value" if label in _MISSING else "a total of the others"
            yield (
                f"the pick {label!r:.60} is spelled like {kind}.\n"
                f"If it is not a real set, name it in {option('exclude')}. "
                f"If it is one, name it in {option('include')} to silence this warning."
            )


def _header_names(start: Start, layout: Layout, may_have_header: bool, large: Collection[str]) -> set[str]:
    """Return the ids that would be a header row.

    A header that was recognised can come again further down. One that was not recognised has become the first set.
    """
    details = layout.details
    if isinstance(details, HasColumns) and details.columns:
        names = {details.columns[at] for role, at in details.roles.items() if role in ("set", "id")}
        # A single letter or a number may well name both a column and a set.
        return {name for name in names if len(name) > 1 and not name.isdecimal() and name not in large}
    ids = [row.name for row in start.rows if row.name]
    if layout.format not in _NAMED_IN_ROWS or len(ids) < 2:
        return set()
    top, *below = ids
    # The user has said whether there is a header, or the first id is also an element, as a graph's node is.
    if not may_have_header or top in start.words:
        return set()
    is_like_the_others = any(_COLUMN_NAME.fullmatch(each) or each[:3] == top[:3] for each in below)
    if _COLUMN_NAME.fullmatch(top) and not is_like_the_others:
        return {top}
    return {top} if layout.format == "baskets" and _are_numbered(below) and not re.search(r"\d", top) else set()


def _are_numbered(ids: list[str]) -> bool:
    """Tell whether the ids differ only in a number, as 101, 102, 103 or p1, p2, p3 do."""
    return len(set(ids)) >= _ENOUGH_ROWS and len({re.sub(r"\d+", "0", each) for each in ids}) == 1
