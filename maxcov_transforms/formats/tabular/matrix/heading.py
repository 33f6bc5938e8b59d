"""Find a matrix's header, if it has one, and the line on which its data begins."""

import re
from collections import Counter
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats.reading.cells.header import Sample, folded, is_rule
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import yes_no_scores
from maxcov_transforms.formats.tabular.matrix import chosen, totals
from maxcov_transforms.formats.tabular.matrix.first_cells import FirstCells, are_distinct_wholes, ascend
from maxcov_transforms.formats.tabular.matrix.shape import ID_NAME, NO_IDS
from maxcov_transforms.wording import option

_FLAGS = f"If it names the columns, pass {option(header=True)}. If it is data, pass {option(header=False)}."
_ENOUGH_ASCENDING = 6
"""This many scores ascend by chance once in 720 times."""


class _FirstRow(Enum):
    HEADER = auto()
    DATA = auto()
    LIKELY_DATA = auto()
    """The row is like those below it, but a header of numeric codes would be too."""
    EITHER = auto()


class Heading(NamedTuple):
    names: list[str]
    """The list is empty if there is no header."""
    width: int
    skip: int
    """This many lines stand above the data."""
    doubt: str | None = None
    """The caller puts the file's name before this warning."""


def find(found: Sample, options: ReadOptions, is_spaced: bool) -> Heading:
    width = Counter(map(len, reversed(found.rows))).most_common(1)[0][0]
    cells = FirstCells.of(found.rows, width, options)
    first = _first_row_of_scores(found, cells)
    if not options.header:
        titles = [row for row in found.rows[:first] if not _fits(row, width) or row[0].startswith("#")]
        return _without_header(found, len(titles), width)
    if (top := _named_row(found, options)) is not None:
        return _with_header(found, top, cells)
    if (top := _fullest_row(found, first, width, is_spaced)) is not None:
        if not options.header_given and _may_be_scores_with_a_typo(cells, top):
            raise _unclear(found, top)
        return _with_header(found, top, cells)
    if first == len(found.rows):
        return _without_header(found, 0, width)
    verdict = _FirstRow.HEADER if options.header_given else _of_a_row_of_numbers(cells.from_row(first), options)
    if verdict is _FirstRow.EITHER:
        raise _unclear(found, first)
    if verdict is _FirstRow.HEADER:
        return _with_header(found, first, cells)
    doubt = f"line {found.lines[first] + 1} is taken as data. {_FLAGS}" if verdict is _FirstRow.LIKELY_DATA else None
    return _without_header(found, first, width)._replace(doubt=doubt)


def above_text(found: Sample, options: ReadOptions) -> Heading:
    """Find the header of a matrix that is read with `present`.

    Its cells are text too, so the first wide row is taken.
    """
    if not options.header:
        return _without_header(found, 0, found.width)
    cells = FirstCells.of(found.rows, found.width, options)
    if (top := _named_row(found, options)) is None:
        top = next((at for at, row in enumerate(found.rows) if _fits(row, found.width)), 0)
        if top and _continues_header(cells.from_row(top - 1)):
            top -= 1
        if not options.header_given and _recurs_below(cells.from_row(top)):
            raise _unclear(found, top)
    heading = _with_header(found, top, cells)
    if not _continues_header(cells.from_row(top)):
        return heading
    options_below = cells.texts[top + 1].tolist()
    names = [
        below if below and options_below.count(below) == 1 and below != "Response" else above
        for above, below in zip(heading.names, options_below, strict=False)
    ]
    return Heading(names, len(names), found.line_after(top + 1))


def _unclear(found: Sample, row: int) -> RowError:
    shown = ", ".join(found.rows[row][:6])
    return RowError(found.lines[row], f"the row that starts {shown!r:.60} could be a header, or data.\n{_FLAGS}")


def _recurs_below(cells: FirstCells) -> bool:
    """Return whether most cells of the first row occur again in other columns, as genotypes do and labels do not."""
    columns_with = Counter(text for column in cells.texts[1:].T for text in set(column))
    elsewhere = [columns_with[text] > (text in cells.texts[1:, at]) for at, text in enumerate(cells.texts[0]) if text]
    return 2 * sum(elsewhere) >= max(1, len(elsewhere))


def _continues_header(cells: FirstCells) -> bool:
    """Return whether the second row continues the header.

    SurveyMonkey writes each question once, and its options in a second row. Only that row has no id.
    """
    if len(cells.texts) < 3:
        return False
    questions, choices = cells.texts[:2] != ""
    has_ids = questions[0] and not choices[0] and all(cells.texts[2:, 0])
    return bool(has_ids and not questions.all() and (questions | choices).all())


def _may_be_scores_with_a_typo(cells: FirstCells, top: int) -> bool:
    """Return whether a row with a few words among numbers may be data.

    It is not if the numbers are unlike the scores.
    """
    names = cells.texts[top, 1:]
    words = sum(name not in totals.NAMES for name in names[cells.unreadable[top, 1:]])
    end_in_digits = np.array([name[-1:].isdigit() for name in names], np.bool_)
    numbers = cells.values[top, 1:][end_in_digits & np.isfinite(cells.values[top, 1:])]
    if not 0 < words < len(numbers) or ID_NAME.fullmatch(cells.texts[top, 0]):
        return False
    return not (are_distinct_wholes(numbers) and _signs_of_a_header(numbers, cells.from_row(top + 1)) > 1)


def _first_row_of_scores(found: Sample, cells: FirstCells) -> int:
    """Return the index of the first row of scores, even if it has a typo among 0s and 1s.

    The rows above it are titles, comments or a header.
    """
    scored = ~cells.from_row(len(found.rows) // 2).are_text
    starts_with_bits = np.isin(cells.values[:, 0], (0, 1)).all() and len(found.rows) > 3
    for number, row in enumerate(found.rows):
        unreadable = cells.unreadable[number, scored].sum()
        bits = np.isin(cells.values[number, scored], (0, 1)).sum()
        is_title = sum(map(bool, row)) == 1 and cells.unreadable[number, 0]
        is_comment = row[0] == "#" or row[0].startswith("# ")
        is_wide = len(row) >= cells.width and not any(row[cells.width :])
        if is_wide and not is_title and not is_comment and (not unreadable or bits > unreadable):
            return number
        gives_sizes = len(row) == 2 and str(cells.width) in row
        may_be_names = len(row) == cells.width - 1 and _are_distinct(row) and not starts_with_bits
        if not (is_wide or is_comment or gives_sizes or may_be_names or cells.unreadable[number].any() or is_rule(row)):
            return number  # These are too few or too many scores, which is reported when the file is read.
    return len(found.rows)


def _named_row(found: Sample, options: ReadOptions) -> int | None:
    given = [options.id_column or NO_IDS, *(options.ignore_columns or "").split(",")]
    names = {folded(name) for name in given if name.strip("0123456789- ")} - {NO_IDS}
    named = [at for at, row in enumerate(found.rows) if names and names & set(map(folded, row))]
    wide = (at for at, row in enumerate(found.rows) if _fits(row, found.width))
    return named[0] if named else next((at for at in wide if chosen.are_in(found.rows[at], options.columns)), None)


def _fullest_row(found: Sample, stop: int, width: int, is_spaced: bool) -> int | None:
    """Return the index of the likeliest header among the rows above the scores.

    If white space separates the cells, a title may have as many as the header, so the last row that fits is taken.
    """
    above = [at for at in range(stop) if _fits(_uncommented(found.rows[at], width), width)]
    above = [at for at in above if not is_rule(found.rows[at])]
    if is_spaced:
        exact = [at for at in above if len(_uncommented(found.rows[at], width)) <= width]
        plain = [at for at in above if not found.rows[at][0].startswith("#")]
        return max(exact or plain, default=None)
    return max(above, key=lambda at: sum(map(bool, found.rows[at])), default=None)


def _fits(row: list[str], width: int) -> bool:
    filled = sum(map(bool, row))
    return len(row) >= width - 1 and 2 * filled >= width and (filled > 1 or width == 1 or not row[0])


def _uncommented(row: list[str], width: int) -> list[str]:
    """Remove the `# ` that numpy writes before a header."""
    if row[0] == "#" and len(row) > width:
        return row[1:]
    return [row[0].removeprefix("# "), *row[1:]]


def _without_header(found: Sample, first: int, width: int) -> Heading:
    """Rows of blanks above the first sampled row are rows of the matrix, unless a title stands above them."""
    return Heading([], width, found.lines[min(first, len(found.rows) - 1)] if first else found.skip)


def _with_header(found: Sample, top: int, cells: FirstCells) -> Heading:
    names = _uncommented(found.rows[top], cells.width)
    while len(names) > cells.width and not names[-1]:
        names.pop()
    # R and pandas write no name above the ids. But a delimiter at the end of each row makes the rows longer too.
    if len(names) == cells.width - 1 and any(cells.texts[top + 1 :, -1]):
        names.insert(0, "")
    names += [""] * (cells.width - len(names))
    return Heading(names, len(names), found.line_after(top))


def _of_a_row_of_numbers(cells: FirstCells, options: ReadOptions) -> _FirstRow:
    """Decide whether a first row that reads as scores names the columns all the same."""
    body = cells.from_row(1)
    corner, *names = cells.texts[0].tolist()
    if not len(body.texts) or not _are_distinct(names) or not all(names):
        return _FirstRow.DATA
    ids = body.texts[:, 0].tolist()
    is_blank_corner = not corner and all(ids) and _are_distinct(ids) and not np.isin(body.values[:, 0], 1).all()
    if is_blank_corner or (cells.unreadable[0, 0] and _is_corner(corner, ids)):
        return _FirstRow.HEADER
    if all(len(name) == 1 and name.isalpha() for name in names):
        return _FirstRow.HEADER if len(names) > 1 and set(names).isdisjoint(body.texts.ravel()) else _FirstRow.DATA
    first = 1 if body.are_text[0] else 0
    numbers = cells.scores[0, first:]
    if len(numbers) < 2 or not are_distinct_wholes(numbers) or np.isin(numbers, (0, 1)).all():
        return _FirstRow.DATA
    if not yes_no_scores.takes_any_number(options):
        is_header = np.isin(_scores_of(body), (0, 1)).all() and not np.isin(numbers[1:], (0, 1)).all()
        return _FirstRow.HEADER if is_header else _FirstRow.DATA
    if cells.has_zero_diagonal(first):
        return _FirstRow.DATA
    if (len(ids) > 1 and ids == names[: len(ids)]) or body.has_zero_diagonal(first):
        return _FirstRow.HEADER
    if len(numbers) > 2 and (signs := _signs_of_a_header(numbers, body)):
        return _FirstRow.HEADER if signs > 1 or len(numbers) >= _ENOUGH_ASCENDING else _FirstRow.EITHER
    if not first or len(numbers) < _ENOUGH_ASCENDING:
        return _FirstRow.DATA
    alike = sum(are_distinct_wholes(row) for row in body.values[:, first:])
    return _FirstRow.LIKELY_DATA if alike else _FirstRow.EITHER


def _signs_of_a_header(numbers: Array, body: FirstCells) -> int:
    """Count the ways in which these distinct whole numbers are unlike the scores below them."""
    rest = _scores_of(body)
    have_fractions = 2 * (rest % 1 > 0).sum() > len(rest)
    return sum(map(bool, (ascend(numbers), have_fractions, numbers.min() > rest.max(initial=0))))


def _scores_of(body: FirstCells) -> Array:
    """Return the finite scores of all columns but the first, which may hold ids."""
    return body.scores[:, 1:][np.isfinite(body.scores[:, 1:])]


def _is_corner(word: str, ids: list[str]) -> bool:
    """Return whether the top left word is a usual name for ids, or is unlike ids that all have one form."""
    forms = {re.sub(r"\d+", "0", each) for each in ids}
    return bool(ID_NAME.fullmatch(word)) or (len(forms) == 1 < len(ids) and re.sub(r"\d+", "0", word) not in forms)


def _are_distinct(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells)
