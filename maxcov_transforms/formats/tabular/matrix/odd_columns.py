"""Find columns of a matrix that may describe the rows instead of holding scores, such as an age among ratings."""

import re

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import missing_codes, yes_no_scores
from maxcov_transforms.formats.tabular.matrix import first_cells
from maxcov_transforms.formats.tabular.matrix.first_cells import FirstCells, are_distinct_wholes

_ATTRIBUTE = re.compile(r"(?i)(.*[\W_])?(age|year|zip|elevation|altitude|area|income|population|weight)([\W_].*)?")
_AMOUNT = re.compile(r"(?i)(.*[\W_])?(weights?|wt|wgt|costs?|price)([\W_].*)?")
_TOTAL = re.compile(r"(?i)(grand |row )?(totals?|sum)")
_ABOUT_THE_ROW = ("Annotation", "No. isolates", "StartDate", "Start Date", "Collector ID", "Timestamp")
"""Roary and survey tools write columns with these names."""
_ENOUGH_ROWS = 5
_TOP_OF_SCALES = 10
_LEAST_ABSENT_SHARE = 0.3
"""This is a larger share of zeros than even a scale from 0 to 3 has by chance."""


def among(body: FirstCells, names: dict[int, str], options: ReadOptions) -> list[int]:
    """Return the positions of the odd columns among `names`. A column in which no cell counts is harmless."""
    positions = np.array(list(names))
    if not len(body.texts):
        return []
    if options.present == "any":
        return positions[_describe_the_rows(first_cells.are_present(body, names, options), names)].tolist()
    if not yes_no_scores.takes_any_number(options) or len(positions) < 2:
        return []
    values = body.scores[:, positions]
    counts = yes_no_scores.are_within_limits(values, options).any(axis=0)
    values = np.where(np.isin(values, missing_codes.suspects(values)), np.nan, values)
    return positions[counts & _are_unlike(values, body.texts[0, positions], list(names.values()), options)].tolist()


def _describe_the_rows(marks: Array, names: dict[int, str]) -> Array:
    are_full = np.logical_and.reduce(marks, axis=0)
    stand_out = len(marks) >= _ENOUGH_ROWS and 2 * are_full.sum() < len(are_full)
    return np.isin(list(names.values()), _ABOUT_THE_ROW) | (are_full & stand_out)


def _are_unlike(values: Array, first_texts: Array, names: list[str], options: ReadOptions) -> Array:
    """Mark totals that do not add up, weights among ratings, words among numbers, and numbers far above the others."""

    def are_called(pattern: re.Pattern[str]) -> Array:
        return np.array([bool(pattern.fullmatch(name)) for name in names])

    tops = np.fmax.reduce(values, axis=0, initial=0)
    is_total, is_amount = are_called(_TOTAL), are_called(_AMOUNT)
    has_fractions = (np.nan_to_num(values, posinf=0, neginf=0) % 1 > 0).any(axis=0)
    odd = is_total & (tops > tops[~is_total].max(initial=0))
    odd |= is_amount & has_fractions & ~has_fractions[~is_amount].any()
    if len(values) < 3:
        return odd
    worded = np.array([text.isalpha() for text in first_texts]) & np.isin(values[0], (0, 1))
    large = _large_columns(values, tops)
    if _are_abundances(values[:, ~large], options):
        large &= are_called(_ATTRIBUTE)
    return odd | large | (worded & (np.median(tops) > 1))


def _large_columns(values: Array, tops: Array) -> Array:
    scale = np.median(tops)
    large = (2 * (values > 2 * scale).sum(axis=0) > len(values)) & (1 <= scale <= _TOP_OF_SCALES)
    highest = int(tops.argmax())
    is_far = values[:, highest].min() > 2 * np.delete(tops, highest).max()
    large[highest] |= is_far and are_distinct_wholes(values[:, highest])
    return large


def _are_abundances(values: Array, options: ReadOptions) -> bool:
    """Return whether the values are amounts from zero up.

    One such column may dwarf the rest, as a dominant species does.
    """
    present = values[values > 0]
    least = 0 if options.at_least is None and options.at_most is None else options.at_least
    if least is None or len(present) == values.size or (present == 1).all():
        return False
    return bool((present >= least).all() or (values == 0).mean() >= _LEAST_ABSENT_SHARE)
