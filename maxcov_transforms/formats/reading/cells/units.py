"""Recognise a row of units below a header, such as `(id),(name),kg`, which is not data."""

import re

from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import first_row
from maxcov_transforms.formats.reading.cells.header import Sample
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import yes_no_scores
from maxcov_transforms.wording import option

_BRACKETED = re.compile(r"\([^(),]+\)|\[[^\[\],]+\]")
_AMOUNT = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_BLANK = first_row.MISSING | {"-", "\\N"}
_LONGEST = 24
"""A cell with more characters than this is a text, and not a unit."""
_ENOUGH_ROWS = 2
_MOST_COLUMNS = 50


def first_line_of_data(found: Sample, skip: int, path: str, options: ReadOptions) -> int:
    """Return the first line of data, given the line `skip` that follows the header.

    A row of units there is passed over. A row that could be units or data stops the run.
    """
    at = next((at for at, line in enumerate(found.lines) if line >= skip), len(found.rows))
    below = found.rows[at + 1 :]
    if len(below) < _ENOUGH_ROWS:
        return skip
    row = found.rows[at]
    filled = {position: cell for position, cell in enumerate(row[:_MOST_COLUMNS]) if cell not in _BLANK}
    above_numbers = set()
    for position, cell in list(filled.items()):
        column = {each[position] for each in below if position < len(each)} - _BLANK
        if _is_like(cell, column):
            return skip
        if column and all(map(_AMOUNT.fullmatch, column)):
            # A word such as `inf`, `yes` or `#N/A` is a normal value among numbers.
            if yes_no_scores.of_texts(Ragged.from_texts([cell])).unreadable.any():
                above_numbers.add(position)
            else:
                del filled[position]
    bracketed = {position for position, cell in filled.items() if _BRACKETED.fullmatch(cell)}
    # A row of data may have a stray word among numbers, but then it has an id too.
    if above_numbers and above_numbers | bracketed == filled.keys() and (bracketed or row[0] in _BLANK):
        return found.lines[at] + 1
    if (above_numbers or (bracketed and bracketed == filled.keys())) and not options.header_given:
        raise InputError(
            f"{path}, line {found.lines[at] + 1}: {', '.join(row)!r:.60} could be the columns' units or data.\n"
            f"If it is not data, take that row out. If it is data, pass {option(header=True)}."
        )
    return skip


def _is_like(cell: str, column: set[str]) -> bool:
    """Tell whether the cell could well be one of the column's values."""
    if len(cell.strip("()[]")) > _LONGEST or _AMOUNT.fullmatch(cell):
        return True
    if _BRACKETED.fullmatch(cell):
        return any(each.startswith(cell[0]) for each in column)
    # Neither `C536` nor `1;2` is a unit, although `m2` is.
    return bool(re.search(r"^\d|\d\d", cell)) or first_row.shape(cell) in map(first_row.shape, column)
