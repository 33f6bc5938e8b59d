"""Find stray quotes that swallow rows, and tell whether a file quotes all its text."""

import re

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.reading.cells import cutting, line_columns
from maxcov_transforms.wording import option

AS_TEXT = f"If quotes are text like any other in this file, pass {option(quotes=False)}."
SWALLOWED = (
    "a quote opens a cell that takes in the next lines, although each of them could be a row.\n"
    f"{AS_TEXT} If the cell does have several lines, pass {option(quotes=True)}."
)
_QUOTED = re.compile(r'"[^"]*"')
_LETTER = re.compile(r"[^\W\d]")
_NO_TEXT = re.compile(r"\b(NA|NaN|TRUE|FALSE|Inf)\b|(?<=\d)([eET](?=[-+\d])|Z)")
"""These letters are not text: they are R's special words, or belong to numbers and times."""


def first_stray(chunk: Array, delimiter: str, lines: Array, spans: Array, width: int | None) -> int | None:
    """Return the first row that spans several lines which each look like a row, or None.

    The rows start on these `lines` of the chunk. A cell with an address often gives two such lines, but there a space
    follows the comma, as in any prose. If `width` is None, the cells are names and any line looks like a row.
    """
    if width is None:
        return next(iter(np.flatnonzero(spans > 1).tolist()), None)
    rows = np.flatnonzero(spans > 1)
    if not len(rows):
        return None
    bounds = line_columns.with_their_ends(chunk).offsets
    marks = np.flatnonzero(chunk == cutting.byte_of(delimiter))
    widths = 1 + np.diff(marks.searchsorted(bounds))
    changes = np.append(0, np.cumsum(widths[1:] != widths[:-1]))
    first = lines[rows]
    are_alike = changes[first] == changes[first + spans[rows] - 1]
    are_rows = widths[first] == width if width else widths[first] > 1
    if delimiter in (",", ";"):
        spaced = marks[chunk[marks + 1] == ord(" ")].searchsorted(bounds)
        are_rows &= (spans[rows] > 2) | (spaced[first] == spaced[first + 2])
    return next(iter(rows[are_alike & are_rows & (widths[first] > 1)].tolist()), None)


def enclose_all_text(head: str) -> bool:
    """Tell whether all text is in quotes, as R writes it. A bare `NA` is then a missing value, and `"NA"` is a name."""
    if '"' not in head:
        return False
    rest = _QUOTED.sub(",", head).partition('"')[0]
    return not _LETTER.search(_NO_TEXT.sub(",", rest))
