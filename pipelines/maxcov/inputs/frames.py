"""A pandas, Polars or Arrow table, as named Arrow columns."""

from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa

from maxcov_transforms.formats.reading import columns
from maxcov_transforms.formats.reading.columns import Column


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and (hasattr(value, "__arrow_c_stream__") or hasattr(value, "iloc"))


def is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


class Frame:
    """An index of pandas that has a name counts as a column."""

    def __init__(self, frame: Any) -> None:
        self._is_pandas = hasattr(frame, "iloc")
        if self._is_pandas:
            named = [name for name in frame.index.names if name is not None and name not in frame.columns]
            self._frame = frame.reset_index(named) if named else frame
            self.labels = list(self._frame.columns)
        else:
            self._frame = _as_arrow(frame)
            self.labels = self._frame.column_names
        self.names = list(map(str, self.labels))

    def __len__(self) -> int:
        return len(self._frame)

    def column(self, position: int) -> Column:
        column = _from_pandas(self._frame.iloc[:, position]) if self._is_pandas else self._frame.column(position)
        return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column

    def values(self, position: int, rows: list[int]) -> list[Any]:
        """As the caller has them."""
        if self._is_pandas:
            return self._frame.iloc[rows, position].tolist()
        return [self._frame.column(position)[row].as_py() for row in rows]


def _as_arrow(frame: Any) -> Any:
    """Polars hands over view types by default, for which older pyarrow has few kernels and no Parquet writer."""
    return frame.to_arrow() if type(frame).__module__.startswith("polars") else pa.table(frame)


def _from_pandas(series: Any) -> Column:
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        values = series.tolist()
    if not any(map(is_collection, values)):
        return columns.from_values(values)
    lists = [list(each) if is_collection(each) else [each] for each in values]
    return pa.array([columns.strings(columns.from_values(each)) for each in lists])
