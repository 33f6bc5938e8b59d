"""Copy rows of a Parquet or Arrow file, keeping its schema and its metadata."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.copying.copier import Copier, Form, Write
from maxcov_transforms.formats.reading.values import arrow_values
from maxcov_transforms.formats.tabular import arrow_files, columnar

_BATCH_BYTES = 4 << 20
_MOST_BATCH_ROWS = 1 << 20
_GROUP_BYTES = 16 << 20
"""This is the size of a row group that is written. Each thread holds one for each output."""
_LONG_BYTES = 256
"""A column's values count as long above this mean size. Ids and words are shorter."""
_VALUES_IN_A_BATCH = 16
_CODECS = {"UNCOMPRESSED": "none", "GZIP": "gzip", "BROTLI": "brotli", "LZ4": "lz4", "ZSTD": "zstd"}

WriteTable = Callable[[Any], None]


class _TableRows(Copier):
    def rows(self) -> Iterator[tuple[Any, Array]]:
        first = 0
        with columnar.opened(self.file, self.split.path):
            for found in self._columns():
                yield list(map(arrow_values.without_views, found)), np.arange(len(found[0])) + first
                first += len(found[0])

    @contextmanager
    def writing(self, out: IO[bytes], form: Form) -> Iterator[Write]:
        """Collect the marked rows before writing them, so that a few picks do not make tiny row groups."""
        schema = self._table.schema_arrow
        waiting: list[Any] = []
        size = 0

        def write(columns: list[Any], marks: Array) -> None:
            nonlocal size
            if marks.any():
                chosen = columns if marks.all() else [column.filter(marks) for column in columns]
                waiting.append(pa.Table.from_arrays(chosen, schema=schema))
                size += waiting[-1].nbytes
            if size >= _GROUP_BYTES:
                write_table(pa.concat_tables(waiting))
                waiting.clear()
                size = 0

        with self._writer(out) as write_table:
            yield write
            if waiting:
                write_table(pa.concat_tables(waiting))

    def columns(self) -> object:
        return self._table.schema_arrow

    @cached_property
    def _table(self) -> Any:
        with columnar.opened(self.file, self.split.path) as table:
            return self._as_stored(table)

    def _as_stored(self, table: Any) -> Any:
        return table

    @abstractmethod
    def _columns(self) -> Iterator[list[Any]]: ...

    @abstractmethod
    def _writer(self, out: IO[bytes]) -> AbstractContextManager[WriteTable]: ...


class ParquetRows(_TableRows):
    def _as_stored(self, table: Any) -> Any:
        # In nanoseconds, Spark's INT96 times would wrap around outside the years 1677 to 2262.
        options = {"coerce_int96_timestamp_unit": "us", "buffer_size": 1 << 20, "pre_buffer": False}
        return pq.ParquetFile(self.file, metadata=table.metadata, page_checksum_verification=True, **options)

    def _columns(self) -> Iterator[list[Any]]:
        return columnar.read_all_columns(self.file, self._table, self.split, _BATCH_BYTES)

    @contextmanager
    def _writer(self, out: IO[bytes]) -> Iterator[WriteTable]:
        with pq.ParquetWriter(out, self._table.schema_arrow, **_parquet_options(self._table)) as writer:
            yield writer.write_table


def _parquet_options(table: Any) -> dict[str, Any]:
    """Return the options that store a copy as this file is stored, judging by its first row group."""
    leaves = map(table.schema.column, range(len(table.schema)))
    options: dict[str, Any] = {"use_deprecated_int96_timestamps": any(each.physical_type == "INT96" for each in leaves)}
    if not table.num_row_groups:
        return options
    chunks = list(map(table.metadata.row_group(0).column, range(len(table.schema))))
    options["compression"] = _CODECS.get(chunks[0].compression, "snappy")
    short = [each.path_in_schema for each in chunks if each.total_uncompressed_size <= _LONG_BYTES * each.num_values]
    if len(short) < len(chunks):
        # A dictionary and statistics would copy long texts several times, and Arrow ends a page only after a batch.
        options |= {"use_dictionary": short, "write_statistics": short, "write_batch_size": _VALUES_IN_A_BATCH}
    return options


class ArrowRows(_TableRows):
    def _columns(self) -> Iterator[list[Any]]:
        names = self._table.schema_arrow.names
        batches = self._table.iter_batches(_MOST_BATCH_ROWS, names, self.split.start, self.split.stop)
        return (batch.columns for batch in batches)

    @contextmanager
    def _writer(self, out: IO[bytes]) -> Iterator[WriteTable]:
        self.file.seek(0)
        new = pa.ipc.new_stream if arrow_files.is_stream(self.file.read(16)) else pa.ipc.new_file
        earlier: list[Any] = []

        def write_table(table: Any) -> None:
            # A file's dictionaries may only grow, so each one extends the one before.
            unified = pa.concat_tables([*earlier, table]).unify_dictionaries()
            writer.write_table(unified.slice(len(earlier)))
            earlier[:] = [unified.slice(len(unified) - 1)]

        options = pa.ipc.IpcWriteOptions(emit_dictionary_deltas=True, use_threads=False)
        with new(out, self._table.schema_arrow, options=options) as writer:
            yield write_table
