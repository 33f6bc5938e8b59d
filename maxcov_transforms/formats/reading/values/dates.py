"""Parse dates as spreadsheets write them, such as 31/01/2025 23:59, 1/31/25 11:59 PM and 31-Jan-2025.

Arrow reads ISO 8601, in `columns.orders`. Its `strptime` does not serve for these spellings: it takes 30 February for 2
March and the year 45 for 2045, and it reads no fractions of a second.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.reading.values.arrow_values import TEXT, Column, matches

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_WORDS = [*(f"{number:0{digits}}" for digits in (1, 2) for number in range(1, 13)), *_MONTHS]
_CLOCK = (
    r"(?:(?:,? +|t)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r"[ \x{202f}]?(?P<half>am|pm)?)?(?: ?(?:utc|gmt|z))?$"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAMED_MONTH = r"(?P<month>[a-z]{3})[a-z]*\.?"
_WEEKDAY = r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_CLEAR_FORMS = (
    r"^(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    rf"{_WEEKDAY}(?P<day>\d\d?)\.?[-/ ]?{_NAMED_MONTH}[-/ ]?{_YEAR}",
    rf"{_WEEKDAY}{_NAMED_MONTH} (?P<day>\d\d?),? {_YEAR}",
    r"^(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?" + _YEAR,
)
_DAY_FIRST = r"^(?P<day>\d\d?)[-/](?P<month>\d\d?)[-/]" + _YEAR
_MONTH_FIRST = r"^(?P<month>\d\d?)[-/](?P<day>\d\d?)[-/]" + _YEAR
_FIRST_YEAR_OF_1900S = 30
"""Spreadsheets read the year 29 as 2029, and 30 as 1930."""


def day_comes_first(words: Column) -> bool | None:
    """Tell from the days above 12 whether these dates have the day first.

    Return None if they show neither order, or both.
    """
    day_first = matches(words, r"^(1[3-9]|[23]\d)[-/]\d\d?[-/]\d\d").any()
    month_first = matches(words, r"^\d\d?[-/](1[3-9]|[23]\d)[-/]\d\d").any()
    return None if day_first == month_first else bool(day_first)


def parse(words: Column, day_first: bool | None) -> tuple[Array, Array, Array]:
    """Return (seconds, billionths) for each word, a mask of those that were read, and a mask of the ambiguous ones."""
    words = pc.utf8_lower(words)
    by_day, fits_day_first = _in_form(words, _DAY_FIRST)
    by_month, fits_month_first = _in_form(words, _MONTH_FIRST)
    ambiguous = np.zeros(len(words), np.bool_)
    if day_first is None:
        ambiguous = fits_day_first & fits_month_first & (by_day[:, 0] != by_month[:, 0])
        found = np.where(fits_day_first[:, None], by_day, by_month)
        known = (fits_day_first | fits_month_first) & ~ambiguous
    elif day_first:
        found = by_day
        known = fits_day_first
    else:
        found = by_month
        known = fits_month_first
    for form in _CLEAR_FORMS:
        if not known.all():
            moments, fits = _in_form(words, form)
            found[fits] = moments[fits]
            known |= fits
    return found, known, ambiguous


def _in_form(words: Column, form: str) -> tuple[Array, Array]:
    parts = pc.extract_regex(words, form + _CLOCK)

    def text(name: str) -> Column:
        return pc.struct_field(parts, name).fill_null("")

    def number(name: str) -> Array:
        return pc.utf8_lpad(text(name), 1, "0").cast(pa.int64()).to_numpy()

    year = number("year")
    century = np.where(year < _FIRST_YEAR_OF_1900S, 2000, 1900)
    year = np.where(matches(text("year"), r"^\d{4}$"), year, century + year)
    month_word = pc.index_in(text("month"), pa.array(_MONTH_WORDS, TEXT)).fill_null(-1).to_numpy()
    month = ((year - 1970) * 12 + month_word % 12).astype("datetime64[M]")
    day = month.astype("datetime64[D]") + (number("day") - 1)
    hour = number("hour")
    hour = np.where(matches(text("half"), "m"), hour % 12, hour) + 12 * matches(text("half"), "pm")
    minute = number("minute")
    second = number("second")
    fits = (month_word >= 0) & (day.astype("datetime64[M]") == month) & (hour < 24) & (minute < 60) & (second <= 60)
    seconds = day.astype(np.int64) * 86_400 + hour * 3600 + minute * 60 + second
    billionths = pc.utf8_rpad(text("fraction"), 9, "0").cast(pa.int64()).to_numpy()
    return np.column_stack([seconds, billionths]), fits
