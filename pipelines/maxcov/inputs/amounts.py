"""Weights or costs, from a file or from memory, as checked chunks of rows."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov.inputs import amount_columns, frames, side_files
from maxcov.inputs.amount_columns import NUMBER, Kind, Places
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.reading import cells, columns, header, scores, text
from maxcov_transforms.formats.reading.columns import Column
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split

_CHUNK_ROWS = 1 << 18
_LAST_GAP = (r"(?m)[ \t]+(\S+)[ \t]*$", "\t\\1")
_EVERY_GAP = (r"(\S)[ \t]+", "\\1\t")
RawRows = Iterator[tuple[Column, Column, Array]]
"""Owners, amounts as they were given, and 0-based lines."""


@dataclass(frozen=True)
class Rows:
    names: Column
    keys: Array
    amounts: Array
    """float64, finite and not negative."""
    lines: Array


@dataclass(frozen=True)
class Table:
    """Can be iterated more than once."""

    kind: Kind
    source: str
    unit: str
    raw: Callable[[], RawRows]

    def __iter__(self) -> Iterator[Rows]:
        marks = _DecimalMarks()
        for names, given, lines in self.raw():
            keys, named = columns.keys(names)
            rows = Rows(names, keys, marks.numbers(given), lines)
            bad = ~named | ~np.isfinite(rows.amounts) | (rows.amounts < 0)
            if bad.any():
                raise self._bad_row(rows, given, int(bad.argmax()))
            yield rows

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
    """`given` is a path, a mapping, a Series or a data frame; `wanted` names two of its columns."""
    if not isinstance(given, str | os.PathLike):
        yield Table(kind, f"the {kind.noun}s", "item", partial(_in_memory, given, kind, wanted))
        return
    path = os.fspath(given)
    with side_files.opened(path) as file:
        if side_files.is_parquet(file):
            yield Table(kind, path, "row", partial(_in_parquet, file, path, kind, wanted))
        else:
            yield Table(kind, path, "line", partial(_in_text, file, path, kind, wanted, encoding))


def _in_memory(given: Any, kind: Kind, wanted: tuple[str, str] | None) -> RawRows:
    if frames.is_frame(given):
        frame = frames.Frame(given)
        places = amount_columns.among(frame.names, wanted, kind, f"the data frame of {kind.noun}s")
        names = frame.column(places.owner)
        amounts = frame.column(places.amount)
    elif wanted is not None:
        raise InputError(f"{kind.columns_flag} is for a file or a data frame. Leave it out.")
    elif isinstance(given, Mapping):
        names = frames.names_from(list(given))
        amounts = columns.from_values(list(given.values()))
    elif hasattr(given, "items"):
        pairs = list(given.items())
        names = frames.names_from([name for name, _ in pairs])
        amounts = columns.from_values([amount for _, amount in pairs])
    else:
        raise InputError(
            f"--{kind.noun}s must be a file or a mapping from {kind.owner} to {kind.noun}, "
            f"not a {type(given).__name__}."
        )
    yield names, amounts, np.arange(len(names))


def _in_parquet(file: IO[bytes], path: str, kind: Kind, wanted: tuple[str, str] | None) -> RawRows:
    with side_files.parquet(file, path) as table:
        names = table.schema_arrow.names
        places = amount_columns.among(names, wanted, kind, path)
        owner = names[places.owner]
        amount = names[places.amount]
        index = (table.schema_arrow.pandas_metadata or {}).get("index_columns")
        if wanted is None and index == [amount]:
            # pandas stores its index last.
            owner, amount = amount, owner
        done = 0
        for found in table.iter_batches(_CHUNK_ROWS, columns=[owner, amount], use_threads=False):
            yield found.column(owner), found.column(amount), np.arange(done, done + len(found))
            done += len(found)


def _in_text(file: IO[bytes], path: str, kind: Kind, wanted: tuple[str, str] | None, encoding: str | None) -> RawRows:
    head, layout = side_files.text_head(file, path, encoding)
    split = Split(path, layout, ReadOptions())
    sample = header.sample(head, ReadOptions(), "", regular=True)
    file.seek(0)
    # Titles may outnumber the rows of a short file.
    if sample.width > 1 or (sample.rows and len(sample.rows[-1]) > 1 and sample.delimiter != "\t"):
        chunks = cells.read(file, split, RowCounts(), sample.delimiter)
    else:
        gaps = _LAST_GAP if wanted is None else _EVERY_GAP
        sample = header.sample(_with_tabs(head, gaps), ReadOptions(delimiter="\t"), "", regular=True)
        chunks = _spaced_cells(file, split, gaps)
    places = amount_columns.in_sample(sample, wanted, kind, path)
    for found in chunks:
        if len(found):
            yield _data_rows(found, places, kind)


def _with_tabs(lines: str | bytes, gaps: tuple[str, str]) -> str:
    return pc.replace_substring_regex(pa.scalar(lines, pa.large_string()), *gaps).as_py()


def _spaced_cells(file: IO[bytes], split: Split, gaps: tuple[str, str]) -> Iterator[cells.Cells]:
    counts = RowCounts()
    for chunk in text.chunks(file, split, counts):
        lines = chunk.tobytes().replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        tabbed = np.frombuffer(bytearray(_with_tabs(lines, gaps).encode()), np.uint8)
        found, used, closed_lines, all_lines = cells.split_cells(tabbed, "\t", True, counts.lines)
        if used < len(tabbed) - PADDING:
            raise RowError(counts.lines + closed_lines, "a quote is never closed.\nClose it.")
        counts.lines += all_lines
        yield found


def _data_rows(found: cells.Cells, places: Places, kind: Kind) -> tuple[Column, Column, Array]:
    names = columns.from_texts(found.column(places.owner))
    amounts = columns.from_texts(found.column(places.amount))
    is_data = found.lines >= places.first_line
    starts = found.texts.offsets[found.rows[:-1]]
    marked = np.flatnonzero(found.texts.values[starts] == ord("#"))
    is_data[marked] &= pc.match_substring_regex(amounts.take(marked), NUMBER).to_numpy(zero_copy_only=False)

    is_wrong = found.misquoted
    if found.widths.max() > places.width:
        is_wrong = is_wrong | (Ragged(found.rows, found.texts.sizes).sums(found.filled_from(places.width)) > 0)
    for row in np.flatnonzero(is_wrong & is_data)[:1]:
        if places.width == 2:
            raise RowError(int(found.lines[row]), f"the row is not two cells.\n{kind.advice}")
        raise RowError(int(found.lines[row]), f"the row is not {places.width} cells.\nMend it, or quote its cells.")
    if is_data.all():
        return names, amounts, found.lines
    return names.filter(is_data), amounts.filter(is_data), found.lines[is_data]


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
        self._commas |= scores.has_decimal_commas(words)
        words = pc.if_else(pc.match_substring_regex(words, NUMBER), words, "nan")
        return scores.of_column(words, self._commas).values


def _text(column: Column, row: int) -> str:
    return columns.strings(column.slice(row, 1))[0].as_py()
