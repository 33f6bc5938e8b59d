"""Find the rows and columns that sum up the others, as a spreadsheet or a pivot table adds them. They are not data."""

import re
from functools import cache

import numpy as np

from maxcov_transforms.batches.index import are_among
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import keys_of

_WORDS = ["total", "totals", "grand total", "row total", "column total", "subtotal", "sum", "sums", "all", "overall"]
_WORDS += ["count", "mean", "average", "avg", "summe", "gesamt", "insgesamt", "gesamtergebnis", "total général"]
NAMES = frozenset(
    spelled + end
    for word in _WORDS
    for spelled in (word, word.title(), word.capitalize(), word.upper())
    for end in ("", ":")
)
"""A brand or a word may have such a name too, so the name alone never settles it."""
_IN_A_NAME = re.compile(r"(?i)(.*[\W_])?(totals?|sum|mean|average|count)([\W_].*)?")
_ENOUGH_WITHOUT_A_NAME = 6
"""This many scores are not the sums of their rows by chance."""
_ROUNDING = 0.051
"""A mean is often shown with one decimal."""
_BEYOND = 1.5
"""A total of many rows is more than this many times the largest score, and so is a 2 among 0s and 1s."""
ALWAYS = -1.0
"""With this threshold, every row that has one of the `NAMES` is a total."""


def columns_among(values: Array, names: list[str]) -> Array:
    """Mark the columns of `values[row, column]` that sum up the others."""
    is_named = np.array([name in NAMES or bool(_IN_A_NAME.fullmatch(name)) for name in names], np.bool_)
    marks = np.zeros(len(names), np.bool_)
    if len(values) and len(names) > 2:
        others = values[:, ~is_named]
        for at in np.flatnonzero(is_named) if others.shape[1] > 1 else ():
            marks[at] = _sums_up(values[:, at], others, has_a_totals_name=names[at] in NAMES)
    if len(values) >= _ENOUGH_WITHOUT_A_NAME and not marks.any():
        filled = np.nan_to_num(values, posinf=0, neginf=0)
        if ((filled != 0).sum(axis=1) > 2).sum() > 1:
            marks = np.logical_and.reduce(np.isclose(2 * filled, filled.sum(axis=1)[:, None]), axis=0)
            marks &= filled.any(axis=0)
    return marks


def least_of_a_row(values: Array, ids: list[str]) -> float:
    """Return the threshold above which a cell makes a row with one of the `NAMES` a total, from the first rows."""
    is_named = np.array([each in NAMES for each in ids], np.bool_)
    others = values[~is_named]
    forms = {re.sub(r"\d+", "0", each) for each in ids if each not in NAMES}
    are_numbered = len(others) > 1 and len(forms) == 1 and "0" in forms.pop()
    if are_numbered or (len(others) > 1 and any(_sums_up(row, others.T, True) for row in values[is_named])):
        return ALWAYS
    return _BEYOND * float(np.abs(others[np.isfinite(others)]).max(initial=1))


def are_named(of_names: Array) -> Array:
    return are_among(of_names, keys())


def are_beyond(values: Array, least: float) -> Array:
    """Mark the totals among some rows that have one of the `NAMES`."""
    return np.abs(np.nan_to_num(values, posinf=0, neginf=0)).max(axis=1, initial=0) > least


@cache
def keys() -> Array:
    return keys_of(sorted(NAMES))


def _sums_up(line: Array, others: Array, has_a_totals_name: bool) -> bool:
    """Return whether each value of `line` is the sum, count or mean of its row of `others`."""
    line, filled = (np.nan_to_num(each, posinf=0, neginf=0) for each in (line, others))
    sums = filled.sum(axis=1)
    counts = np.isfinite(others).sum(axis=1)
    if not line.any():
        return False
    if any(np.allclose(line, each) for each in (sums, (filled != 0).sum(axis=1))):
        return True
    means = sums / counts.clip(1)
    if np.allclose(line, means, rtol=0, atol=_ROUNDING * min(1, np.abs(filled).max())):
        return True
    # A total may take in cells that are not read, or count the answers whatever they were.
    return has_a_totals_name and bool(np.array_equal(line, counts) or ((line >= sums) & (sums >= 0)).all())
