"""Read a `key, value` table from text, a workbook, Parquet, a mapping or a data frame."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov.inputs import frames
from maxcov.inputs.side import key_value_columns, opening
from maxcov.inputs.side.key_value_columns import NUMBER, Kind, Positions
from maxcov_transforms.batches.batch import LINE_BITS
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.reading.cells import delimited_text, header
from maxcov_transforms.formats.reading.layout import ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.reading.values import columns, decimal_marks
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular import workbook
from maxcov_transforms.formats.tabular.matrix.first_cells import rows_of_the_header

_CHUNK_ROWS = 1 << 18
_LAST_GAP = (r"(?m)[ \t]+(\S+)[ \t]*$", "\t\\1")
_EVERY_GAP = (r"(\S)[ \t]+", "\\1\t")
RawRows = Iterator[tuple[Column, Column, Array]]
"""Each chunk has keys, unparsed values and 0-based lines. The bits above `LINE_BITS` number a line's file."""


@dataclass
class KeyValues:
    source: str
    unit: str
    """Messages call a row by this word, such as "line"."""
    rows: Callable[[], RawRows]
    parts: dict[int, tuple[str, str]] = field(default_factory=dict)
    """This has the name and the `unit` of each file that has been read."""

    def where(self, line: int) -> tuple[str, str, int]:
        """Return a line's file, the word for that file's rows, and the 0-based line within it."""
        part, line = divmod(line, 1 << LINE_BITS)
        return *self.parts.get(part, (self.source, self.unit)), line

    def error(self, line: int, problem: str) -> InputError:
        source, unit, line = self.where(line)
        return RowError(line, problem).in_file(source, unit)

    def repeated(self, line: int, earlier: int, noun: str, advice: str) -> InputError:
        """Return the error for a key that has two different values."""
        names, _, lines = next(rows for rows in self.rows() if line in rows[2])
        name = columns.strings(names.slice(int(np.searchsorted(lines, line)), 1))[0].as_py()
        source, unit, earlier = self.where(earlier)
        place = f"{unit} {earlier + 1}" + ("" if source == self.where(line)[0] else f" of {source}")
        return self.error(line, f"{name!r} has had another {noun} in {place}.\n{advice}")


@contextmanager
def opened(
    given: Any, kind: Kind, wanted: tuple[str, str] | None, encoding: str | None, quotes: bool | None = None
) -> Iterator[KeyValues]:
    """Open a file, a folder, a glob, a mapping, a Series or a data frame as a table.

    `wanted` names the columns of the keys and of the values. If the first name is empty, that column is detected.
    """
    if not isinstance(given, str | os.PathLike):
        yield KeyValues(f"the {kind.noun}s", "item", partial(_in_memory, given, kind, wanted))
        return

    options = ReadOptions(encoding=encoding, quotes=quotes)

    def rows() -> RawRows:
        for number, part in enumerate(parts):
            with part.open() as file:
                if opening.is_parquet(file):
                    unit, chunks = "row", _in_parquet(file, part.shown, kind, wanted)
                elif opening.is_workbook(file, part.shown):
                    unit, chunks = "row", _in_workbook(file, part.shown, kind, wanted)
                else:
                    unit, chunks = "line", _in_text(file, part.shown, kind, wanted, options)
                table.parts[number] = part.shown, unit
                for names, values, lines in chunks:
                    yield names, values, lines + (number << LINE_BITS)

    with opening.parts(os.fspath(given)) as parts:
        table = KeyValues(os.fspath(given), "line", rows)
        yield table


def _in_memory(given: Any, kind: Kind, wanted: tuple[str, str] | None) -> RawRows:
    if frames.is_frame(given):
        frame = frames.Frame(given)
        positions = key_value_columns.among(frame.names, wanted, kind, f"the data frame of {kind.noun}s")
        titles = [frame.names[positions.owner], frame.names[positions.amount]]
        yield _below_the_header(titles, frame.column(positions.owner), frame.column(positions.amount))
        return
    if wanted is not None:
        raise InputError(f"{kind.columns_flag} is for a file or a data frame. Leave it out.")
    if isinstance(given, Mapping):
        keys, values = list(given), list(given.values())
    elif hasattr(given, "items"):
        pairs = list(given.items())
        keys, values = [key for key, _ in pairs], [value for _, value in pairs]
    else:
        raise InputError(
            f"{kind.table_flag} must be a file or a mapping from {kind.owner} to {kind.noun}, "
            f"not a {type(given).__name__}."
        )
    amounts = columns.from_values(values)
    # Numbers of mixed types come as text.
    if kind.is_number and decimal_marks.is_text(amounts) and not any(isinstance(each, str) for each in values):
        amounts = as_numbers(amounts)
    yield frames.names_from(keys), amounts, np.arange(len(keys))


def as_numbers(texts: Column) -> Column:
    """Convert cells that were stored as numbers, whose decimal mark is not in doubt.

    If any is not one, all stay text.
    """
    with suppress(pa.ArrowInvalid):
        return texts.cast(pa.float64())
    return texts


def _below_the_header(titles: list[str], names: Column, values: Column) -> tuple[Column, Column, Array]:
    """Drop further header rows from a table's first chunk. A frame of a Qualtrics export starts with labels and ids."""
    skip = 0
    if decimal_marks.is_text(values):
        top = zip(*(columns.strings(each[:2]).to_pylist() for each in (names, values)), strict=True)
        skip = rows_of_the_header(titles, list(map(list, top)))
    return names[skip:], values[skip:], np.arange(skip, len(names))


def _in_parquet(file: IO[bytes], path: str, kind: Kind, wanted: tuple[str, str] | None) -> RawRows:
    with opening.parquet(file, path) as table:
        names = table.schema_arrow.names
        positions = key_value_columns.among(names, wanted, kind, path)
        owner = names[positions.owner]
        amount = names[positions.amount]
        index = (table.schema_arrow.pandas_metadata or {}).get("index_columns")
        if wanted is None and index == [amount]:
            # pandas stores its index last.
            owner, amount = amount, owner
        done = 0
        for found in table.iter_batches(_CHUNK_ROWS, columns=[owner, amount], use_threads=False):
            pair = found.column(owner), found.column(amount)
            yield (*pair, np.arange(done, done + len(found))) if done else _below_the_header([owner, amount], *pair)
            done += len(found)


def _in_workbook(file: IO[bytes], path: str, kind: Kind, wanted: tuple[str, str] | None) -> RawRows:
    sample, layout = workbook.sample(file, path, None, "table")
    positions = key_value_columns.in_sample(sample, wanted, kind, path)
    for found in workbook.read(file, Split(path, layout, ReadOptions()), RowCounts(), sample.width, empty_rows=False):
        names, values, lines = _data_rows(found, positions, kind)
        are_stored_numbers = kind.is_number and not decimal_marks.were_typed_as_text(values)
        yield names, as_numbers(values) if are_stored_numbers else values, lines


def _in_text(file: IO[bytes], path: str, kind: Kind, wanted: tuple[str, str] | None, options: ReadOptions) -> RawRows:
    head, layout = opening.text_head(file, path, options.encoding)
    split = Split(path, layout, options)
    sample = header.sample(head, options, "", regular=True)
    file.seek(0)
    # Titles may outnumber the rows of a short file.
    if sample.width > 1 or (sample.rows and len(sample.rows[-1]) > 1 and sample.delimiter != "\t"):
        chunks = delimited_text.read(file, split, RowCounts(), sample.delimiter)
    else:
        gaps = _LAST_GAP if wanted is None else _EVERY_GAP
        sample = header.sample(_with_tabs(head, gaps), replace(options, delimiter="\t"), "", regular=True)
        chunks = _spaced_cells(file, split, gaps)
    positions = key_value_columns.in_sample(sample, wanted, kind, path)
    for found in chunks:
        if len(found):
            yield _data_rows(found, positions, kind)


def _with_tabs(lines: str | bytes, gaps: tuple[str, str]) -> str:
    return pc.replace_substring_regex(pa.scalar(lines, pa.large_string()), *gaps).as_py()


def _spaced_cells(file: IO[bytes], split: Split, gaps: tuple[str, str]) -> Iterator[delimited_text.Cells]:
    counts = RowCounts()
    for chunk in text.chunks(file, split, counts):
        lines = chunk.tobytes().replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        tabbed = np.frombuffer(bytearray(_with_tabs(lines, gaps).encode()), np.uint8)
        found, used, closed_lines, all_lines = delimited_text.split_cells(tabbed, "\t", True, counts.lines)
        if used < len(tabbed) - PADDING:
            raise RowError(counts.lines + closed_lines, "a quote is never closed.\nClose it.")
        counts.lines += all_lines
        yield found


def _data_rows(found: delimited_text.Cells, positions: Positions, kind: Kind) -> tuple[Column, Column, Array]:
    names = columns.from_texts(found.column(positions.owner))
    amounts = columns.from_texts(found.column(positions.amount))
    is_data = found.lines >= positions.first_line
    starts = found.texts.offsets[found.rows[:-1]]
    marked = np.flatnonzero(found.texts.values[starts] == ord("#"))
    is_data[marked] &= pc.match_substring_regex(amounts.take(marked), NUMBER if kind.is_number else r"\S").to_numpy(
        zero_copy_only=False
    )

    is_wrong = found.misquoted
    if found.widths.max() > positions.width:
        is_wrong = is_wrong | (Ragged(found.rows, found.texts.sizes).sums(found.filled_from(positions.width)) > 0)
    for row in np.flatnonzero(is_wrong & is_data)[:1]:
        if positions.width == 2:
            raise RowError(int(found.lines[row]), f"the row is not two cells.\n{kind.advice}")
        raise RowError(int(found.lines[row]), f"the row is not {positions.width} cells.\nMend it, or quote its cells.")
    if is_data.all():
        return names, amounts, found.lines
    return names.filter(is_data), amounts.filter(is_data), found.lines[is_data]
