"""Tell a table, a matrix or a list of edges from sets that all have one size.

A delimiter such as a comma settles the question. With spaces it takes more evidence, because the members of sets look
alike, or they ascend as in FIMI's files.
"""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from maxcov_transforms.formats.detection.head import CUT_ROWS, ENOUGH_ROWS, NUMBER, Head, Rows
from maxcov_transforms.formats.reading.cells import cutting, header
from maxcov_transforms.formats.tabular import signs
from maxcov_transforms.wording import Placeholder, option

_MARKS = ("\t", ",", ";", "::", "|", "^", "~")
_EQUAL_SHARE = 0.8
"""This share of the lines with a delimiter must be equally wide. The rest may be a title, a total, or short rows."""
_MOST_LINES_ABOVE = 3
"""A title, the sizes and a header may stand above the rows."""
_MOST_EDGE_WIDTH = 6
_ENOUGH_EDGES = 8
_MANY_ROWS = 60
"""It takes this many rows to compare the values of two columns."""
_UNLIKE = 0.5
"""Neither chance nor the order of a hash table leaves a larger `_gap` than this between two columns of sets."""
_SHARED_NODES = 0.2
"""Two columns are the nodes of one graph if they have this share of the more varied one's values in common."""
_EDGE_SUFFIXES = (".edges", ".edgelist", ".el", ".wel", ".ncol", ".mtx", ".sif")
_QUOTED = re.compile(r'"[^"]*"')
_WHOLE_OR_BLANK = re.compile(r"\s*(-?\d+\s*)?")
_BIT = re.compile(r"[01](\.0*)?(e[-+]?0+)?|true|false|yes|no|[tfyn]|na|nan", re.IGNORECASE)
_MEASURE = re.compile(rf"{NUMBER.pattern}|\d{{4}}[-/]\d\d[-/]\d\d.*")
_UNIX_TIME = re.compile(r"[0-9]{9,10}(?:[0-9]{3}){0,3}")
_END = r"(?:source|src|from|target|tgt|dst|dest|to|head|tail|followe[der]|node|protein|gene)_?(?:node)?_?(?:id)?[12ab]?"
_NAMES_OF_ENDS = re.compile(rf"(?im)^[#% \t]*{_END}[ \t]+{_END}\b|^[#%].*\bNodes:? *\d+.*\bEdges")


class Columns(NamedTuple):
    delimiter: str
    """This is spelled as the value of the setting `delimiter`."""
    rows: Rows

    @property
    def listing(self) -> str:
        return header.listing(self.rows[0], has_names=False)

    @property
    def as_table(self) -> str:
        column = Placeholder("COLUMN")
        return option(format="table", delimiter=self.delimiter, set_column=column, element_column=column)

    @property
    def as_baskets(self) -> str:
        return option(format="baskets", delimiter=self.delimiter)


def by_mark(head: Head) -> Columns | None:
    """Return the columns if some delimiter cuts the lines into equally many cells."""
    for mark in _MARKS:
        if mark in head.text and (rows := _cut(head, mark)):
            return Columns(cutting.name_of(mark), rows)
    return None


def _cut(head: Head, mark: str) -> Rows:
    lines = [line for line in head.text.split("\n") if line.strip()[:1] not in ("", "#", "%", "!")][:CUT_ROWS]
    rows = [_QUOTED.sub(lambda cell: cell[0].replace(mark, " "), line).split(mark) for line in lines if mark in line]
    width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
    if count < max(2, _EQUAL_SHARE * len(rows)) or 2 * count <= len(lines):
        return []
    rows = [row for row in rows if len(row) == width]
    filled = [column for column in zip(*rows, strict=True) if "".join(column).strip()]
    # Tabs are white space, so numbers between tabs are read rightly as sets. Any other mark would stay in the words.
    are_sets = mark == "\t" and all(_WHOLE_OR_BLANK.fullmatch(cell) for row in rows for cell in row)
    are_test_names = mark == "::" and ".py::" in lines[0]
    return rows if len(filled) > 1 and not are_sets and not are_test_names else []


def by_spaces(head: Head) -> Columns | None:
    """Return the columns if the lines have equally many words, and a word's position seems to matter."""
    rows = _equally_long(head)
    if not rows:
        return None
    is_said = head.suffix in _EDGE_SUFFIXES or _NAMES_OF_ENDS.search(head.text, 0, 2000)
    return Columns("space", rows) if is_said or _are_columns(rows) else None


def are_edges(head: Head) -> Columns | None:
    return by_spaces(head) if len(head.words[-1]) <= _MOST_EDGE_WIDTH else None


def _equally_long(head: Head) -> Rows:
    """Return the rows of words below any title, if there are several and all have the same length of two or more."""
    rows = head.words
    top = max((at + 1 for at, row in enumerate(rows) if len(row) != len(rows[-1])), default=0)
    is_title = top <= 1 or (top <= _MOST_LINES_ABOVE and len(rows) > top + 2)
    return rows[top:] if is_title and len(rows) > top + 1 and len(rows[-1]) > 1 else []


def _are_columns(rows: Rows) -> bool:
    body = rows[1:] if len(rows) > 2 else rows
    if len(rows[0]) == 2 and (len(body) >= _ENOUGH_EDGES or (len(rows) > 2 and _repeats_sources(body))):
        return True
    if all(word.isdecimal() for row in rows for word in row):
        return _are_scores(rows) or (2 < len(rows[0]) <= _MOST_EDGE_WIDTH and _have_weights(body))
    has_measures = any(all(map(_MEASURE.fullmatch, column)) for column in zip(*body, strict=True))
    return has_measures or _are_scores(rows) or _have_header(rows) or _have_labels(body)


def _have_weights(rows: Rows) -> bool:
    """Tell whether, among whole numbers, a later column is unlike the first two, as an edge's weight or time is."""
    sources, targets, *others = zip(*rows, strict=True)
    are_times = [all(map(_UNIX_TIME.fullmatch, column)) for column in (sources + targets, *others)]
    if any(are_times) and not are_times[0]:
        return True
    weights = others[0]
    are_many = _are_many(rows)
    if ascend(rows):
        return are_many and _gap(sources + targets, weights) == 1 > _gap(sources, targets)
    if len(set(weights)) == 1:
        return len({*sources, *targets}) > 2 and len(rows) > 2
    if len(rows) < _ENOUGH_EDGES or ascend([row[::-1] for row in rows]):
        return False
    if 3 * len(set(weights)) <= max(len(set(sources)), len(set(targets))):
        return True
    if len(others) == 1 and _repeats_sources(rows):
        return True
    chance = _UNLIKE / 2 if any(len(set(row)) < len(row) for row in rows) else _UNLIKE
    is_unlike = _gap(sources + targets, weights) > chance or list(weights) == sorted(weights, key=_size)
    return are_many and is_unlike and not all(row == sorted(row) for row in rows)


def _have_labels(rows: Rows) -> bool:
    """Tell whether, beside two columns of nodes, a column repeats words that no other column has."""
    values = sorted(map(set, zip(*rows, strict=True)), key=len)
    if len(rows) < _ENOUGH_EDGES or len(values) > _MOST_EDGE_WIDTH:
        return False
    apart = [each for each in values if all(each.isdisjoint(other) for other in values if other is not each)]
    if not apart:
        return False
    if len(values) == 3 and 3 * len(apart[0]) <= len(values[2]) and values[1] & values[2]:
        return True
    return _are_many(rows) and 4 * len(apart[0]) < 3 * len(rows) and not all(row == sorted(row) for row in rows)


def _have_header(rows: Rows) -> bool:
    """Tell whether the first row has words that never come again, above columns whose own words repeat."""
    first, *rest = rows
    if len(rest) < ENOUGH_ROWS or first[0][-1].isdecimal() or any(set(first).intersection(row) for row in rest):
        return False
    repeating = [3 * len(set(column)) <= len(rest) for column in zip(*rest, strict=True)]
    return 2 * sum(repeating) >= len(repeating)


def _are_many(rows: Rows) -> bool:
    """Tell whether there are many rows, and two of the columns have many distinct values."""
    return len(rows) >= _MANY_ROWS and sum(3 * len(set(each)) >= _MANY_ROWS for each in zip(*rows, strict=True)) > 1


def _repeats_sources(rows: Rows) -> bool:
    """Tell whether the edges of each source node stand together."""
    runs = 1 + sum(a[0] != b[0] for a, b in pairwise(rows))
    return 2 * runs <= len(rows) and runs == len({row[0] for row in rows})


def _gap(first: Sequence[str], second: Sequence[str]) -> float:
    """Return the Kolmogorov-Smirnov distance between two lists of whole numbers."""
    one = sorted(map(_size, first))
    other = sorted(map(_size, second))
    return max(abs(bisect_right(one, at) / len(one) - bisect_right(other, at) / len(other)) for at in one + other)


def _size(digits: str) -> tuple[int, str]:
    """Return a key that orders whole numbers of any length."""
    return len(digits), digits


def ascend(rows: Rows) -> bool:
    """Tell whether each row has only whole numbers, in rising order."""
    return all(a.isdecimal() and b.isdecimal() and _size(a) < _size(b) for row in rows for a, b in pairwise(row))


def hold_scores(head: Head) -> bool:
    found = by_mark(head)
    return _are_scores(found.rows if found else _equally_long(head))


def _are_scores(rows: Rows) -> bool:
    """Tell whether the rows are a matrix, perhaps with names above and beside it.

    Sets have no fractions, and repeat nothing within a row.
    """
    if len(rows) < 3 or len(rows[0]) < 3:
        return False
    body = rows[1:]
    for diagonal in (enumerate(each, start) for each in (rows, body) for start in (0, 1) if len(each) > 2):
        if all(row[at : at + 1] == ["0"] for at, row in diagonal):
            return True
    cells = {cell for row in body for cell in row[1:]}
    fractions = 2 * sum(not cell.lstrip("-").isdecimal() for cell in cells) > len(cells)
    repeats = cells == {"0", "1"} or 4 * sum(len(set(row)) for row in body) <= 3 * len(body) * len(body[0])
    return (fractions or repeats) and signs.looks_like_matrix(rows, only_bits=False)


def hold_bits(head: Head) -> bool:
    """Tell whether the rows hold yes-or-no values, and too many of them to be an edge's end and its weight."""
    rows = _equally_long(head)
    if not rows or len(rows[0]) < 3:
        return False
    body = rows if len(rows) == 2 or all(map(_BIT.fullmatch, rows[0][1:])) else rows[1:]
    return all(_BIT.fullmatch(cell) for row in body for cell in (row if len(row) == 3 else row[1:]))


def have_other_ends(head: Head) -> Columns | None:
    """Return the columns if the nodes may not be the first two words, as in `a -> b`, `ann likes bob` or `time a b`."""
    rows = [row for row in head.words if not row[0].startswith("%")]
    body = rows[1:]
    if not body or not all(len(row) == len(body[0]) > 2 for row in body):
        return None
    first, second, third = ({row[at] for row in body} for at in range(3))
    are_arrows = len(second) == 1 and second <= {"->", "--", "=>", "<->", "-->"}
    are_labels = not any(map(NUMBER.fullmatch, second)) and second.isdisjoint(first | third) and _meet(first, third)
    are_labels &= len(second) < len(third) or not all(map(NUMBER.fullmatch, third))
    rise = len(first) > 1 and all(_size(a[0]) <= _size(b[0]) and b[0][0].isdecimal() for a, b in pairwise(body))
    # Sorted user ids with items and counts look just like times with two nodes, so a header such as `userID` rules it
    # out.
    are_times = rise and first.isdisjoint(second | third) and _meet(second, third) and rows[0][0][-2:].lower() != "id"
    return Columns("space", rows) if are_arrows or (len(body) >= ENOUGH_ROWS and (are_labels or are_times)) else None


def _meet(one: set[str], other: set[str]) -> bool:
    return len(one & other) >= _SHARED_NODES * max(len(one), len(other))


def have_sizes_on_top(head: Head) -> bool:
    """Tell whether the first row gives the numbers of nodes and edges.

    A third number may stand between or after them.
    """
    first, *rest = head.words
    if len(rest) < 3 or not 2 <= len(first) <= 3 or not all(map(str.isdecimal, first)):
        return False
    if head.whole and str(len(head.all_rows) - 1) not in first[1:]:
        return False
    bounds_the_nodes = all(_size(word) <= _size(first[0]) for row in rest for word in row[:2])
    is_apart = all(len(row) != len(first) for row in rest)
    # Where the edges cannot be counted, their number still shows by being larger than any node.
    has_count = head.whole or _size(first[1]) > _size(first[0])
    return is_apart or (has_count and len(rest) >= ENOUGH_ROWS and bounds_the_nodes)
