"""Read the values of a `key, value` table as numbers, for weights or costs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov.inputs.side import key_values
from maxcov.inputs.side.key_value_columns import NUMBER, Kind
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import arrow_values, columns, decimal_marks, scores
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular.matrix import totals


@dataclass(frozen=True)
class Rows:
    names: Column
    keys: Array
    amounts: Array
    """The amounts are float64, finite and not negative."""
    lines: Array


@dataclass
class Table:
    """A table yields its rows in chunks, and can be iterated more than once."""

    kind: Kind
    source: str
    unit: str
    raw: Callable[[], key_values.RawRows]
    parts: dict[int, tuple[str, str]] = field(default_factory=dict)
    decimal: str | None = None
    """This is the decimal mark that --decimal gives."""
    first_name: str = ""
    """This is set once the first row has been read."""
    if_blank: str = ""
    """This advice is added to the error for a row without an amount."""

    @classmethod
    def of(cls, found: key_values.KeyValues, kind: Kind, decimal: str | None) -> "Table":
        return cls(kind, found.source, found.unit, found.rows, found.parts, decimal)

    def __iter__(self) -> Iterator[Rows]:
        spellings = decimal_marks.Spellings()
        for names, given, lines in self.raw():
            self.first_name = self.first_name or (_text(names, 0) if len(names) else "")
            keys, named = columns.keys(names)
            rows = Rows(names, keys, self._numbers(given, spellings), lines)
            bad = ~named | ~np.isfinite(rows.amounts) | (rows.amounts < 0)
            if bad.any():
                # The row of totals below a survey has no weight.
                is_blank_total = totals.are_named(keys) & arrow_values.marks(pc.equal(decimal_marks.texts(given), ""))
                for row in np.flatnonzero(bad & ~is_blank_total)[:1]:
                    raise self._bad_row(rows, given, int(row))
                rows = Rows(columns.take(names, np.flatnonzero(~bad)), keys[~bad], rows.amounts[~bad], lines[~bad])
            yield rows

    def repeated(self, line: int, earlier: int) -> InputError:
        """Return the error for a key that has two different amounts."""
        return self._key_values.repeated(line, earlier, self.kind.noun, "Keep one of them.")

    @property
    def _key_values(self) -> key_values.KeyValues:
        return key_values.KeyValues(self.source, self.unit, self.raw, self.parts)

    def _numbers(self, given: Column, spellings: decimal_marks.Spellings) -> Array:
        """Return float64, with NaN for a cell that is not a number.

        A float32 is read from its text, so 0.1 stays 0.1.
        """
        if pa.types.is_integer(given.type) or pa.types.is_float64(given.type):
            return given.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        words = decimal_marks.texts(given)
        mark: str | None = "."
        if decimal_marks.is_text(given):
            spellings.note(words)
            mark = spellings.mark(self.source, self.decimal)
        if mark != ",":
            with suppress(pa.ArrowInvalid):
                return words.cast(pa.float64()).to_numpy()
        return scores.of_column(pc.if_else(pc.match_substring_regex(words, NUMBER), words, "nan"), mark).values

    def _bad_row(self, rows: Rows, given: Column, row: int) -> InputError:
        name = _text(rows.names, row)
        cell = decimal_marks.texts(given.slice(row, 1))[0].as_py()
        amount = f"the {self.kind.noun} {cell!r:.60}"
        if not name:
            problem = f"{amount} has no {self.kind.owner}.\n{self.kind.advice}"
        elif rows.amounts[row] < 0:
            problem = f"{amount} of {name!r:.60} is negative.\n{self.kind.if_negative}"
        else:
            problem = (
                f"{amount} of {name!r:.60} is not a number.\nWrite it like 2 or 0.5.{'' if cell else self.if_blank}"
            )
        return self._key_values.error(int(rows.lines[row]), problem)


@contextmanager
def opened(
    given: Any,
    kind: Kind,
    wanted: tuple[str, str] | None,
    encoding: str | None,
    decimal: str | None = None,
    quotes: bool | None = None,
) -> Iterator[Table]:
    with key_values.opened(given, kind, wanted, encoding, quotes) as found:
        yield Table.of(found, kind, decimal)


def _text(column: Column, row: int) -> str:
    return columns.strings(column.slice(row, 1))[0].as_py()
