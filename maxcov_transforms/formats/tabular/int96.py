"""Read Parquet's INT96 times, which Spark, Hive and Impala write.

Arrow gives them either in nanoseconds, which wrap around outside the years 1677 to 2262, or in a coarser unit, which
loses digits. So they are read in both units, and the two readings are combined into text.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from maxcov_transforms.formats.reading.values import arrow_values
from maxcov_transforms.formats.reading.values.arrow_values import Column

_NEGATIVE_TIMES_OF_DAY = re.compile(r"parquet-cpp(?!-arrow version (2[3-9]|[3-9]\d)\.)")
"""Before version 23, Arrow wrote a negative time of day for times before 1970.

In microseconds, Arrow reads such a time one wrap-around (584 years) too late.
"""
_WRAP_MICROSECONDS = 2**64 // 1000


class ParquetFile(pq.ParquetFile):
    """This is Arrow's reader, except that it gives INT96 columns as text."""

    def __init__(self, file: IO[bytes], **options: Any) -> None:
        # One wrapper has one lock, so the two readers do not move each other's position in the file.
        self._shared = pa.PythonFile(file, "r")
        self._options = options
        super().__init__(self._shared, **options)

    @cached_property
    def _in_microseconds(self) -> Any:
        return pq.ParquetFile(self._shared, metadata=self.metadata, coerce_int96_timestamp_unit="us", **self._options)

    def iter_batches(self, batch_size: int, columns: Sequence[str], **options: Any) -> Iterator[Any]:
        batches = super().iter_batches(batch_size, columns=columns, **options)
        if not (times := self._times_among(columns)):
            return batches
        return map(self._exact, batches, self._in_microseconds.iter_batches(batch_size, columns=times, **options))

    def read(self, columns: Sequence[str] | None = None) -> Any:
        columns = self.schema_arrow.names if columns is None else columns
        table = super().read(columns)
        if not (times := self._times_among(columns)):
            return table
        return self._exact(table, self._in_microseconds.read(times))

    def _times_among(self, names: Sequence[str]) -> list[str]:
        leaves = map(self.schema.column, range(len(self.schema)))
        paths = [f"{leaf.path}." for leaf in leaves if leaf.physical_type == "INT96"]
        return [name for name in dict.fromkeys(names) if any(path.startswith(f"{name}.") for path in paths)]

    def _exact(self, rows: Any, coarse: Any) -> Any:
        for name, column in zip(coarse.schema.names, coarse.columns, strict=True):
            at = rows.schema.names.index(name)
            rows = rows.set_column(at, name, self._text(_whole(rows.column(at)), _whole(column)))
        return rows

    def _text(self, nanoseconds: Column, microseconds: Column) -> Column:
        if arrow_values.is_list(nanoseconds.type):
            return arrow_values.with_items(nanoseconds, self._text(nanoseconds.flatten(), microseconds.flatten()))
        if not pa.types.is_timestamp(nanoseconds.type):
            return nanoseconds
        counts = microseconds.cast(pa.int64())
        # The product wraps around as the nanoseconds did.
        rest = pc.subtract(nanoseconds.cast(pa.int64()), pc.multiply(counts, 1000))
        text = arrow_values.moment_text(microseconds, more_digits=pc.utf8_lpad(rest.cast(arrow_values.TEXT), 3, "0"))
        if not _NEGATIVE_TIMES_OF_DAY.match(self.metadata.created_by or ""):
            return text
        within_one_wrap = pc.and_(pc.greater(counts, 0), pc.less_equal(counts, _WRAP_MICROSECONDS))
        return pc.if_else(within_one_wrap, arrow_values.moment_text(nanoseconds), text)


def _whole(column: Any) -> Column:
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
