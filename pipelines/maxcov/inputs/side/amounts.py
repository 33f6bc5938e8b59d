"""The values of a `key, value` table as numbers: weights or costs."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov.inputs.side import key_values
from maxcov.inputs.side.key_value_columns import NUMBER, Kind
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.reading.values import columns, number_text, yes_no_scores
from maxcov_transforms.formats.reading.values.columns import Column


@dataclass(frozen=True)
class Rows:
    names: Column
    keys: Array
    amounts: Array
    """float64, finite and not negative."""
    lines: Array


@dataclass
class Table:
    """Can be iterated more than once."""

    kind: Kind
    source: str
    unit: str
    raw: Callable[[], key_values.RawRows]
    _first_given: Column | None = None

    def __iter__(self) -> Iterator[Rows]:
        marks = _DecimalMarks()
        for names, given, lines in self.raw():
            if self._first_given is None:
                self._first_given = given
            keys, named = columns.keys(names)
            rows = Rows(names, keys, marks.numbers(given), lines)
            bad = ~named | ~np.isfinite(rows.amounts) | (rows.amounts < 0)
            if bad.any():
                raise self._bad_row(rows, given, int(bad.argmax()))
            yield rows

    def doubts(self) -> list[str]:
        """About the first rows, once those have been read."""
        if self._first_given is None or self._first_given.type not in (pa.string(), pa.large_string()):
            return []
        return number_text.points_for_thousands(self.source, self._first_given)

    def repeated(self, line: int, earlier: int) -> InputError:
        """For an owner that has two different amounts."""
        rows = next(rows for rows in self if line in rows.lines)
        name = _text(rows.names, int(np.searchsorted(rows.lines, line)))
        problem = f"{name!r} has had another {self.kind.noun} in {self.unit} {earlier + 1}.\nKeep one of them."
        return RowError(line, problem).in_file(self.source, self.unit)

    def _bad_row(self, rows: Rows, given: Column, row: int) -> InputError:
        name = _text(rows.names, row)
        amount = f"the {self.kind.noun} {_text(given, row)!r:.60}"
        if not name:
            problem = f"{amount} has no {self.kind.owner}.\n{self.kind.advice}"
        elif rows.amounts[row] < 0:
            problem = f"{amount} of {name!r:.60} is negative.\n{self.kind.least}"
        elif re.match(NUMBER, _text(given, row)) and re.search("[.,]", _text(given, row)):
            problem = f"{amount} of {name!r:.60} could have decimals or thousands.\nWrite numbers like 1234.5."
        else:
            problem = f"{amount} of {name!r:.60} is not a number.\nWrite it like 2 or 0.5."
        return RowError(int(rows.lines[row]), problem).in_file(self.source, self.unit)


@contextmanager
def opened(given: Any, kind: Kind, wanted: tuple[str, str] | None, encoding: str | None) -> Iterator[Table]:
    with key_values.opened(given, kind, wanted, encoding) as found:
        yield Table(kind, *found)


class _DecimalMarks:
    """A column has decimal commas from the first chunk on that shows one."""

    def __init__(self) -> None:
        self._commas = False

    def numbers(self, given: Column) -> Array:
        """float64, with NaN for what is no number. A float32 goes by its text, in which 0.1 is a tenth."""
        if pa.types.is_integer(given.type) or pa.types.is_float64(given.type):
            return given.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        words = columns.strings(given)
        if not self._commas:
            with suppress(pa.ArrowInvalid):
                return words.cast(pa.float64()).to_numpy()
        self._commas |= yes_no_scores.has_decimal_commas(words)
        words = pc.if_else(pc.match_substring_regex(words, NUMBER), words, "nan")
        return yes_no_scores.of_column(words, self._commas).values


def _text(column: Column, row: int) -> str:
    return columns.strings(column.slice(row, 1))[0].as_py()
