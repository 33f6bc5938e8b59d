"""Decide whether a file's decimal mark is a point or a comma.

It matters only for cells such as `12.000` and `1,200`.
"""

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import arrow_values
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.wording import option

EITHER_WAY = r"^[-+−]?[1-9]\d{0,2}[%s]\d{3}$"
"""This matches a number whose mark could set off decimals or thousands."""
_SHOWS = {
    ".": r"^[-+−]?([\d,' \xa0\x{202f}]*\.\d+([eE][-+]?\d+)?|\d{1,3}(,\d{3}){2,})$",
    ",": r"^[-+−]?([\d.' \xa0\x{202f}]*,\d+([eE][-+]?\d+)?|\d{1,3}(\.\d{3}){2,})$",
}
"""For each decimal mark, the pattern matches the numbers that prove it, unless they also match `EITHER_WAY`."""
_ENOUGH_WHOLES = 1 << 12
_NAMES = {".": "point", ",": "comma"}


@dataclass
class Spellings:
    """Keeps an example of each way of writing numbers that a file has shown so far, or an empty string."""

    either_way: str = ""
    point: str = ""
    comma: str = ""
    short_whole: str = ""
    long_whole: str = ""

    def note(self, cells: Column) -> None:
        digits = arrow_values.bytes_of(cells).values
        others = cells
        if self.point and not self.comma and self.either_way and ord(",") not in digits:
            return  # Nothing is left to learn, and weights come by the million.
        if ord(",") in digits or ord(".") in digits:
            is_open = arrow_values.matches(cells, EITHER_WAY % ".,")
            open_cells, others = cells.filter(is_open), cells.filter(~is_open)
            self.either_way = _first(open_cells, ",") or self.either_way or _first(open_cells, "")
            self.point = self.point or _first(others, _SHOWS["."])
            if ord(",") in digits or not self.point:
                self.comma = self.comma or _first(others, _SHOWS[","])
        if not self.point and not self.comma:
            self.short_whole = self.short_whole or _first(others, r"^[-+−]?[1-9]\d{0,2}$")
            self.long_whole = self.long_whole or _first(others[:_ENOUGH_WHOLES], r"^[-+−]?[1-9]\d{3,}$")

    def mark(self, path: str, given: str | None) -> str | None:
        """Return the decimal mark, or None if nothing shows it and no cell depends on it.

        `given` is that of --decimal.
        """
        shown = {mark: cell for mark, cell in ((".", self.point), (",", self.comma)) if cell}
        if given and self.either_way and shown and given not in shown:
            raise InputError(
                f"{path} has {self.either_way!r} beside {next(iter(shown.values()))!r}, which has no decimal "
                f"{_NAMES[given]}.\nLeave out {option('decimal')}, or write all numbers with one decimal mark."
            )
        if given or len(shown) == 1:
            return given or next(iter(shown))
        if not self.either_way:
            return None
        # A program that writes three decimals writes them for every number, and one that marks thousands marks all.
        if "." in self.either_way and not shown and (self.long_whole or not self.short_whole):
            return "."
        raise InputError(f"{path} has {problem(self.either_way, self.short_whole)}.")


def of(path: str, cells: Column, given: str | None, may_be_stored: bool = False) -> str | None:
    """Return the decimal mark of a file that starts with these cells, or raise an error if they allow two readings.

    With `may_be_stored`, the cells may be our own text for numbers that the file stores as such, as a workbook does.
    """
    if not is_text(cells) or (may_be_stored and not were_typed_as_text(cells)):
        return "."
    spellings = Spellings()
    spellings.note(texts(cells))
    return spellings.mark(path, given)


def of_later_cells(path: str, cells: Column) -> str | None:
    """Return the decimal mark of later cells, where the first rows showed none.

    Most such files have only whole numbers, and get no closer look.
    """
    if not is_text(cells) or not may_depend_on_it(arrow_values.bytes_of(texts(cells))):
        return None
    return of(path, cells, None)


def may_depend_on_it(cells: Ragged) -> bool:
    """Tell whether any cell has a point or a comma just before its last three bytes."""
    fourth_last = cells.values[cells.offsets[1:][cells.sizes > 4] - 4]
    return bool(((fourth_last == ord(".")) | (fourth_last == ord(","))).any())


def were_typed_as_text(cells: Column) -> bool:
    """Tell whether some cell cannot be a stored number, whose text always has a point and no trailing zero."""
    return bool(arrow_values.matches(cells, r"^[-+−]?\d[\d.]*(,\d+|\.\d\d0)$").any())


def problem(cell: str, beside: str = "") -> str:
    """Explain a cell that can be read either way: the cause, a line break, and the setting for each reading."""
    mark, other = (",", ".") if "," in cell else (".", ",")
    digits = cell.replace("−", "-")
    return (
        f"{cell!r}{beside and f' beside {beside!r}'}, where the {_NAMES[mark]} could set off decimals or thousands.\n"
        f"Pass {option(decimal=_NAMES[other])} if it means {digits.replace(mark, '')}, "
        f"or {option(decimal=_NAMES[mark])} if it means {float(digits.replace(mark, '.')):g}"
    )


def is_text(column: Column) -> bool:
    """Tell whether a column holds text. A column of a numeric type has no decimal mark to doubt."""
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind)


def texts(column: Column) -> Column:
    """Return the cells trimmed, but otherwise as written. Treating them as names could take the zeros off `12.000`."""
    return pc.utf8_trim_whitespace(arrow_values.as_text(column).fill_null(""))


def _first(cells: Column, pattern: str) -> str:
    row = pc.index(pc.match_substring_regex(cells, pattern), True).as_py()
    return cells[row].as_py() if row >= 0 else ""
