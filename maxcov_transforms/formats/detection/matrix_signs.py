"""Telling a matrix from sets that all have one size."""

import re

from maxcov_transforms.formats.detection import edge_signs
from maxcov_transforms.formats.detection.sample import NUMBER, Rows, Sample, Sign

_BIT = re.compile(r"[01](\.0*)?(e[-+]?0+)?|true|false|yes|no|[tfyn]|na|nan", re.IGNORECASE)
_FLAGS = "--format matrix --sets-in rows (or columns)"


def check(sample: Sample) -> Sign | None:
    if sample.share(r"^[01]{8,}$") == 1 and len(set(map(len, sample.rows))) == 1 < len(sample.rows):
        return Sign("has equally long strings of 0 and 1", f"Put spaces between the digits, and pass {_FLAGS}")
    marks = [word for row in sample.words[1:] for word in row[1:]]
    if len(marks) > len(sample.rows) and len(set(marks)) == 1 and any(len(row) > 2 for row in sample.words[1:]):
        return Sign(f"has rows of names and the mark {marks[0]!r:.20}, as a matrix does", f"Pass {_FLAGS}")
    return _equally_long(sample.below_title)


def _equally_long(rows: Rows) -> Sign | None:
    """Perhaps with names above and beside them."""
    if len(rows) < 2 or len(rows[-1]) < 3 or any(len(row) != len(rows[-1]) for row in rows[1:]):
        return None
    if len(rows[0]) != len(rows[1]):
        rows = rows[1:]
    if len(rows) < 2:
        return None
    is_data = len(rows) == 2 or all(map(_BIT.fullmatch, rows[0][1:]))
    body = rows if is_data else rows[1:]
    cells = {cell for row in body for cell in row[1:]}
    if all(map(_BIT.fullmatch, cells)):
        plain = len(rows[-1]) > 3 or all(_BIT.fullmatch(row[0]) for row in body)
        if plain or not edge_signs.has_weights(body):
            return Sign("has equally long rows of 0 and 1, as a matrix does", f"Pass {_FLAGS}", plain)
    if len(rows[-1]) <= edge_signs.MOST_WIDTH and edge_signs.has_weights(body):
        return None
    if len(rows) < 3 or not all(NUMBER.fullmatch(cell) or cell.lower() in ("na", "nan", "inf") for cell in cells):
        return None
    fractions = 2 * sum(not cell.lstrip("-").isdecimal() for cell in cells) > len(cells)
    repeats = 4 * sum(len(set(row)) for row in body) <= 3 * len(body) * len(body[0])
    if fractions or repeats or _has_zero_diagonal(rows) or _has_zero_diagonal(body):
        return Sign("has equally long rows of scores or distances", f"Pass {_FLAGS}, with --at-least or --at-most")
    return None


def _has_zero_diagonal(rows: Rows) -> bool:
    """The rows may start with a name."""
    diagonals = ([row[at : at + 1] for at, row in enumerate(rows, start)] for start in (0, 1))
    return len(rows) >= 3 and [["0"]] * len(rows) in diagonals
