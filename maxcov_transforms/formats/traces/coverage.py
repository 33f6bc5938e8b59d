"""Read the format `coverage`, which is coverage.py's SQLite file or JSON report with a context for each test.

A test is the set of the lines that it ran, with its setup and teardown. What ran outside any test, such as imports,
belongs to no set. One worker reads a file whole.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats import json_object
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.reading.streams import compression
from maxcov_transforms.formats.reading.values import arrow_values
from maxcov_transforms.formats.reading.values.columns import Column, marks
from maxcov_transforms.formats.traces import hits
from maxcov_transforms.wording import option

SQLITE_MAGIC = b"SQLite format 3\0"
_TABLES = {"coverage_schema", "file", "context", "line_bits", "arc"}
_ROWS_PER_BATCH = 1 << 14
_PHASE = r"\|(setup|run|teardown)$"
_RECORD = "Record with `pytest --cov --cov-context=test`"


@dataclass(frozen=True)
class CoverageData(Details):
    sqlite: bool
    branches: bool

    @property
    def nouns(self) -> tuple[str, str]:
        return hits.nouns(self.branches)


def describe_database(path: str, packed: str | None, options: ReadOptions) -> Layout:
    if options.format not in ("auto", "coverage"):
        raise InputError(
            f"{path} is an SQLite database, not {options.format}.\n"
            f"If it is coverage.py's, leave out {option('format')}. Export any other database as CSV."
        )
    details = CoverageData(sqlite=True, branches=hits.wants_branches(options, path))
    return Layout("coverage", packed, splittable=False, pairs=True, details=details)


def describe(layout: Layout, head: str, path: str, suffix: str, options: ReadOptions) -> Layout:
    if hits.wants_branches(options, path):
        raise InputError(f"{path}: the JSON report has no tests for its branches.\nGive the .coverage file itself.")
    return replace(layout, pairs=True, details=CoverageData(sqlite=False, branches=False))


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    counts.lines = 1
    in_database = split.details(CoverageData).sqlite
    found = _in_database(file, split) if in_database else _in_report(file, split)
    any_hits = False
    any_tests = False
    for contexts, sources, places in found:
        encoded = contexts.dictionary_encode()
        tests = pc.replace_substring_regex(encoded.dictionary, _PHASE, "").take(encoded.indices)
        rows = np.flatnonzero(marks(pc.not_equal(tests, "")))
        any_hits |= len(tests) > 0
        any_tests |= len(rows) > 0
        lines = np.zeros(len(rows), np.int64)
        yield hits.batch(tests.take(rows), sources.take(rows), places.take(rows), lines, split, counts)
    if any_hits and not any_tests:
        raise InputError(f"{split.path}: coverage.py's data does not say which test ran each line.\n{_RECORD}.")


def _in_report(file: IO[bytes], split: Split) -> Iterator[tuple[Column, Column, Column]]:
    report = json_object.parse(file, split)
    try:
        for source, found in report["files"].items():
            lists = pa.array(list(found["contexts"].values()), pa.list_(pa.string()))
            places = pa.array(list(found["contexts"]), pa.string()).take(pc.list_parent_indices(lists))
            yield lists.flatten(), pa.repeat(source, len(places)), places
    except (KeyError, TypeError, AttributeError, UnicodeError, pa.ArrowException):
        raise InputError(
            f"{split.path} is not coverage.py's JSON report with contexts.\n"
            f"{_RECORD}, and give the .coverage file or the output of `coverage json --show-contexts`."
        ) from None


def _in_database(file: IO[bytes], split: Split) -> Iterator[tuple[Column, Column, Column]]:
    with compression.decompressed(file, split.layout.compression, split.path) as stream:
        content = stream.read()
    branches = split.details(CoverageData).branches
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(content)
            _check_tables(database, branches, split.path)
            for contexts, sources, numbits in _rows(database, "line_bits", "numbits"):
                rows, lines = _set_bits(numbits)
                yield contexts.take(rows), sources.take(rows), pa.array(lines)
            for contexts, sources, starts, ends in _rows(database, "arc", "fromno, tono"):
                for numbers in (starts, ends):
                    # A negative number stands for entering or leaving a function.
                    real = pc.greater(pa.array(numbers, pa.int64()), 0)
                    yield contexts.filter(real), sources.filter(real), pa.array(numbers, pa.int64()).filter(real)
                if branches:
                    yield contexts, sources, arrow_values.joined(pa.array(starts), pa.array(ends), between="->")
    except (sqlite3.Error, TypeError, UnicodeError, pa.ArrowException) as error:
        raise InputError(f"{split.path}: the SQLite file is truncated or corrupt ({error}).\nWrite it again.") from None


def _check_tables(database: sqlite3.Connection, branches: bool, path: str) -> None:
    """Refuse a database without coverage.py's tables. Views do not count, since a view could compute for ever."""
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if not tables >= _TABLES:
        raise InputError(f"{path} is an SQLite database, but not coverage.py's.\nExport the table as CSV.")
    if branches and database.execute("SELECT 1 FROM line_bits").fetchone():
        raise InputError(
            f"{path} has no branches.\n{_RECORD} and `--cov-branch`, or leave out {option('element_column')}."
        )


def _rows(database: sqlite3.Connection, table: str, fields: str) -> Iterator[Any]:
    """Yield a table in batches of columns: the contexts and the paths as Arrow arrays, then the fields as tuples."""
    cursor = database.execute(
        f"SELECT context, path, {fields} FROM {table} "
        "JOIN context ON context.id = context_id JOIN file ON file.id = file_id"
    )
    while rows := cursor.fetchmany(_ROWS_PER_BATCH):
        contexts, paths, *others = zip(*rows, strict=True)
        yield pa.array(contexts, pa.large_string()), pa.array(paths, pa.large_string()), *others


def _set_bits(numbits: tuple[bytes, ...]) -> tuple[Array, Array]:
    """Return the row of each bit that is set, and its number within the row."""
    starts = 8 * np.fromiter(chain([0], map(len, numbits)), np.int64).cumsum()
    bits = np.flatnonzero(np.unpackbits(np.frombuffer(b"".join(numbits), np.uint8), bitorder="little"))
    rows = np.searchsorted(starts, bits, "right") - 1
    return rows, bits - starts[rows]
