"""The first rows of a delimited file, and the delimiter that explains them."""

import re
from collections import Counter
from dataclasses import dataclass

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.cells import delimited_text, long_delimiters
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import arrow_values

_DELIMITERS = ",\t;|"
FOOTER = r"^(\(\d+( rows?( affected)?\))?|[-=]{3,})$"
"""The first cell of the last line that a database prints below columns aligned with spaces."""
_ROWS = 200
_HEADER_ROWS = 20
_ROLES = ("set", "element", "op", "order", "value")
_QUALTRICS_IDS = re.compile(r"""\{['"]ImportId['"]:""")
_QUALTRICS_LABELS = {("StartDate", "Start Date"), ("ResponseId", "Response ID"), ("V1", "ResponseID")}
"""A name and the label below it. They give away an export that has no row of ids."""


@dataclass(frozen=True)
class Sample:
    delimiter: str
    rows: list[list[str]]
    lines: list[int]
    skip: int
    """1 if the file starts with a spreadsheet's `sep=;` line."""
    head: delimited_text.Cells
    """All rows that were seen, of which `rows` are the first."""

    @classmethod
    def of(cls, head: delimited_text.Cells, delimiter: str, skip: int = 0) -> "Sample":
        rows = [head.row(number) for number in range(skip, min(len(head), _ROWS))]
        return cls(delimiter, rows, head.lines[skip:_ROWS].tolist(), skip, head)

    @property
    def width(self) -> int:
        return Counter(map(len, self.rows)).most_common(1)[0][0] if self.rows else 0

    def line_after(self, row: int) -> int:
        """And after what else belongs to a header: a printed table's dashes, or Qualtrics' labels and ids."""
        names, *below = self.rows[row : row + 3]
        for distance, each in enumerate(below, 1):
            if any(map(_QUALTRICS_IDS.match, each)):
                return self.lines[row + distance] + 1
        if below and (is_rule(below[0]) or _QUALTRICS_LABELS.intersection(zip(names, below[0], strict=False))):
            row += 1
        return self.lines[row] + 1

    def column(self, position: int, first_line: int) -> arrow_values.Column:
        return arrow_values.from_texts(self.head.column(position)).filter(self.head.lines >= first_line)

    def most_named(self, names: set[str]) -> int:
        """How many of the folded names one of the first rows has."""
        if not names:
            return 0
        return max((len(names & set(map(folded, row))) for row in self.rows[:_HEADER_ROWS]), default=0)


def sample(head: str, options: ReadOptions, suffix: str, regular: bool, spaces: bool = False) -> Sample:
    """Cut by the delimiter that explains most rows: as equally wide ones if `regular`, else as several cells.

    With `spaces`, white space is tried where no other delimiter gives a table with the named columns.
    """
    declared = re.match(r'"?sep=(.)"?[\r\n]', head, re.IGNORECASE)
    wanted = {folded(name) for name in requested(options).values() if regular and options.header}

    def cut(delimiter: str) -> Sample:
        return Sample.of(delimited_text.of_text(head, delimiter), delimiter, skip=1 if declared else 0)

    def fit(each: Sample) -> tuple[int, int]:
        width = each.width
        several = [row for row in each.rows if len(row) > 1 and (not regular or len(row) == width)]
        if each.delimiter in long_delimiters.SPACED:
            several = [row for row in several if not re.match(FOOTER, row[0])]
        return each.most_named(wanted), len(several)

    def merit(each: Sample) -> tuple[tuple[int, int], bool, bool]:
        within_cells = each.delimiter in (options.split_elements, options.split_sets)
        return fit(each), not within_cells, each.delimiter != "," or suffix == ".tsv"

    if options.delimiter:
        return cut(long_delimiters.named(options.delimiter))
    if declared:
        return cut(declared[1] if declared[1] != '"' else ",")
    best = max(map(cut, "\t," if suffix == ".tsv" and not regular else _DELIMITERS), key=merit)
    names = {name for name in wanted if not name.isdecimal()}
    is_table = best.most_named(names) == len(names) if names else best.width > 1
    if not spaces or is_table:
        return best
    others = [cut(each) for each in (*long_delimiters.SPACED, "::")]
    other = max(others, key=fit)
    if not names and options.format != "matrix" and fit(others[0]) == fit(others[1]):
        _refuse_two_widths(*others[:2])
    is_better = fit(other)[0] > fit(best)[0] if names else other.width > 1
    return other if is_better else best


def _refuse_two_widths(by_any_space: Sample, by_wide_spaces: Sample) -> None:
    if by_any_space.width != by_wide_spaces.width:
        raise InputError(
            f"rows like {'  '.join(by_wide_spaces.rows[-1])!r:.60} could have {by_any_space.width} cells or "
            f"{by_wide_spaces.width}.\nPass --delimiter space if each space ends a cell, or spaces if it takes two."
        )


def requested(options: ReadOptions) -> dict[str, str]:
    """The user's name or position for each role."""
    names = {role: getattr(options, f"{role}_column") for role in _ROLES}
    return {role: name for role, name in names.items() if name is not None}


def is_rule(row: list[str]) -> bool:
    return "---" in "".join(row) and all(re.fullmatch("[-=:+ ]*", cell) for cell in row)


def folded(name: str) -> str:
    return " ".join(name.casefold().split())
