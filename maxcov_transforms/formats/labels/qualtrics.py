"""Read the second row of a Qualtrics export, which has each column's question and choice."""

from itertools import takewhile
from typing import IO, NamedTuple

from maxcov_transforms.formats.reading.cells import header
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.tabular import columnar, sheets
from maxcov_transforms.formats.tabular.matrix.delimited import TextMatrix
from maxcov_transforms.formats.tabular.matrix.first_cells import rows_of_the_header
from maxcov_transforms.formats.tabular.matrix.frames import ParquetMatrix
from maxcov_transforms.formats.tabular.matrix.shape import Shape

_BETWEEN = " - "
_FILLER = "Selected Choice"
"""Qualtrics puts this before each choice of a question that also has a box for text."""


class Wording(NamedTuple):
    labels: dict[str, str]
    """This maps the id of each column of scores to its label."""
    question: str
    """This is the question that those columns share, which may be empty."""
    of_columns: dict[str, str]
    """This maps the name of every column to its whole cell in the second row."""


def wording(file: IO[bytes], split: Split) -> Wording | None:
    """Return the wording of a Qualtrics export, or None for any other matrix."""
    shape = split.details(Shape)
    below = _rows_below_the_names(file, split)
    if not below or not rows_of_the_header(shape.columns, below) or header.is_rule(below[0]):
        return None
    ids = shape.labels().texts
    cells = {ids.text(number): below[0][at] for number, at in enumerate(shape.positions()) if at < len(below[0])}
    # A field that is no question repeats its name, and someone may have taken out the row of questions.
    cells = {name: cell for name, cell in cells.items() if cell.strip() not in ("", name) and "ImportId" not in cell}
    labels = dict(zip(cells, without_what_all_share(list(cells.values())), strict=True))
    starts = {" ".join(cell.split()).partition(_BETWEEN)[0] for cell in cells.values()}
    question = starts.pop() if len(starts) == 1 and starts.isdisjoint(labels.values()) else ""
    return Wording(labels, question, dict(zip(shape.columns, below[0], strict=False))) if labels else None


def without_what_all_share(texts: list[str]) -> list[str]:
    """Drop the parts that all texts start or end with.

    Each keeps at least one part, and different texts stay different.
    """
    parts = [" ".join(text.split()).split(_BETWEEN) for text in texts]
    plain = [[part for part in each if part != _FILLER] or each for each in parts]
    if len(set(map(tuple, plain))) == len(set(map(tuple, parts))):
        parts = plain
    from_the_end = _without_shared_start([each[::-1] for each in _without_shared_start(parts)])
    return [_BETWEEN.join(each[::-1]) for each in from_the_end]


def _without_shared_start(parts: list[list[str]]) -> list[list[str]]:
    side_by_side = zip(*(each[:-1] for each in parts), strict=False)
    shared = len(list(takewhile(lambda alike: len(set(alike)) == 1, side_by_side)))
    return [each[shared:] for each in parts]


def _rows_below_the_names(file: IO[bytes], split: Split) -> list[list[str]]:
    """Return the rows below the header that the reader of the matrix skips."""
    details = split.layout.details
    if isinstance(details, ParquetMatrix):
        with columnar.opened(file, split.path) as table:
            first = columnar.first_rows(table, details.columns, details.skip, at_any_cost=True)
        texts = [[""] * len(each) if each.type.num_fields else columns.strings(each).to_pylist() for each in first]
        return list(map(list, zip(*texts, strict=True)))
    details = split.details(TextMatrix)
    rows: list[list[str]] = []
    for cells in sheets.read(file, split, RowCounts(), details.width):
        rows += map(cells.row, range(cells.lines.searchsorted(details.skip)))
        if cells.lines[-1] >= details.skip:
            break
    top = next((at for at, row in enumerate(rows) if row[: details.width] == details.columns), len(rows))
    return rows[top + 1 :]
