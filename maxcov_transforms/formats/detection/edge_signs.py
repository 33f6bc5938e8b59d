"""Telling edges with a weight, a sign or a time from sets that all have one size.

The members of such sets are alike, or they ascend, as in FIMI's files. An edge's later columns are unlike its ends.
"""

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

from maxcov_transforms.formats.detection.head import Head
from maxcov_transforms.formats.detection.sample import NUMBER, Rows

MOST_WIDTH = 6
_ENOUGH_ROWS = 8
_MANY_ROWS = 60
"""For the values of two columns to be compared."""
_UNLIKE = 0.5
"""A gap between columns that neither chance nor the order of a hash table leaves."""
_SUFFIXES = (".edges", ".edgelist", ".el", ".wel", ".ncol", ".mtx", ".sif")
_UNIX_TIME = re.compile(r"[0-9]{9,10}(?:[0-9]{3}){0,3}")
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d")
_END = r"(?:source|src|from|target|tgt|dst|dest|to|head|tail|followe[der]|node|protein|gene)_?(?:node)?_?(?:id)?[12ab]?"
_COLUMN_NAMES = re.compile(
    rf"^[#% \t]*{_END}[ \t]+{_END}\b|^[#%].*\bNodes:? *\d+.*\bEdges", re.IGNORECASE | re.MULTILINE
)


def looks_like_edges(head: Head, rows: Rows) -> bool:
    """The first row may be a header, or give the graph's size."""
    body = rows[1:] if len(rows) > 2 else rows
    width = len(body[0])
    if not 2 <= width <= MOST_WIDTH or any(len(row) != width for row in body):
        return False
    if head.suffix in _SUFFIXES or _COLUMN_NAMES.search(head.text, 0, 2000):
        return True
    if len(rows) < 3:
        return len(rows) == 2 and width > 2 and _has_time(body)
    if width == 2:
        has_header = rows[0][2:] == [str(len(body))] or not all(map(str.isdecimal, rows[0]))
        return len(body) >= _ENOUGH_ROWS or _repeats_sources(body) or (has_header and body[0][0].isdecimal())
    return has_weights(body) or (len(body) >= _MANY_ROWS and _has_unlike_column(body))


def has_weights(rows: Rows) -> bool:
    """Of rows that are equally long."""
    sources, targets, *others = zip(*rows, strict=True)
    ends = {*sources, *targets}
    if not others or any(NUMBER.fullmatch(end) and not end.isdecimal() for end in ends):
        return False
    if _has_time(rows):
        return True
    numeric_ends = all(map(str.isdecimal, ends))
    for column in others:
        numeric = all(map(NUMBER.fullmatch, column))
        if numeric and not (numeric_ends and all(map(str.isdecimal, column))):
            return True
    if not numeric_ends:
        return len(rows) >= _ENOUGH_ROWS and _is_relation(rows)
    if ascend(rows):
        return False
    values = len(set(others[0]))
    if values == 1:
        return len(ends) > 2 and len(rows) > 2
    if len(rows) < _ENOUGH_ROWS or _descend(rows):
        return False
    few_values = 3 * values <= max(len(set(sources)), len(set(targets)))
    return few_values or (len(others) == 1 and _repeats_sources(rows))


def _has_unlike_column(rows: Rows) -> bool:
    """Two columns of many nodes, and one that is drawn from something else."""
    columns = list(zip(*rows, strict=True))
    values = sorted(map(set, columns), key=len)
    if 3 * len(values[-2]) < _MANY_ROWS:
        return False
    if not all(word.isdecimal() and len(word) < 19 for row in rows for word in row):
        repeating = [each for each in values if 4 * len(each) < 3 * len(rows)]
        stands_apart = any(all(each.isdisjoint(other) for other in values if other is not each) for each in repeating)
        return stands_apart and not all(row == sorted(row) for row in rows)
    sources, targets, others, *_ = (list(map(int, column)) for column in columns)
    gap = _gap(sources + targets, others)
    if ascend(rows):
        return gap == 1 and _gap(sources, targets) < 1
    if _descend(rows) or all(row == sorted(row) for row in rows):
        return False
    has_repeats = any(len(set(row)) < len(row) for row in rows)
    return gap > (_UNLIKE / 2 if has_repeats else _UNLIKE) or others == sorted(others)


def _gap(first: Sequence[int], second: Sequence[int]) -> float:
    """Kolmogorov and Smirnov's: the most by which the shares up to some value differ."""
    one = sorted(first)
    other = sorted(second)
    return max(abs(bisect_right(one, at) / len(one) - bisect_right(other, at) / len(other)) for at in one + other)


def ascend(rows: Rows) -> bool:
    """Each row is whole numbers in rising order."""
    return all(a.isdecimal() and b.isdecimal() and (len(a), a) < (len(b), b) for row in rows for a, b in pairwise(row))


def _descend(rows: Rows) -> bool:
    return ascend([row[::-1] for row in rows])


def _has_time(rows: Rows) -> bool:
    sources, targets, *others = zip(*rows, strict=True)
    if any(all(map(_DATE.match, column)) for column in (sources, *others)):
        return True
    times = [all(map(_UNIX_TIME.fullmatch, column)) for column in (sources, targets, *others)]
    return any(times[2:]) and not all(map(_UNIX_TIME.fullmatch, sources + targets))


def _repeats_sources(rows: Rows) -> bool:
    """The edges of a node stand together."""
    runs = 1 + sum(a[0] != b[0] for a, b in pairwise(rows))
    return 2 * runs <= len(rows) and runs == len({row[0] for row in rows})


def _is_relation(rows: Rows) -> bool:
    """Two columns of nodes that meet, and one of a few labels that are no nodes."""
    columns = sorted(map(set, zip(*rows, strict=True)), key=len)
    if len(columns) != 3:
        return False
    labels, first, second = columns
    return 3 * len(labels) <= len(second) and bool(first & second) and labels.isdisjoint(first | second)
