"""Read a pandas, Polars or Arrow table as named Arrow columns."""

import io
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.formats.reading.values import arrow_values, columns, nested
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.reading.values.nested import is_collection

_SEARCH_ROWS = 1 << 18


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and (hasattr(value, "__arrow_c_stream__") or hasattr(value, "iloc"))


def names_from(values: list[Any]) -> Column:
    """Turn nodes, ids or elements into a column.

    A tuple, such as a grid's node, becomes the text that Python prints.
    """
    if any(issubclass(kind, tuple | frozenset) for kind in set(map(type, values))):
        values = [_as_printed(value) if isinstance(value, tuple | frozenset) else value for value in values]
    return columns.from_values(values)


def _as_printed(value: Any) -> str:
    if isinstance(value, frozenset):
        return "{" + ", ".join(sorted(map(_as_printed, value))) + "}"
    if isinstance(value, tuple):
        return "(" + ", ".join(map(_as_printed, value)) + ")"
    return repr(value.item() if isinstance(value, np.generic) else value)


class PickedRows(NamedTuple):
    mask: Array
    has_vague_keys: bool = False
    """The picks' keys are labels of an index that repeats, so they also name rows that were not picked."""


def positions_as_names(count: int) -> Column:
    """Name rows by position where their labels repeat. The `#` keeps a label from being mistaken for such a name."""
    return arrow_values.joined("#", pa.array(np.arange(count)))


def index_repeats(source: Any) -> bool:
    return hasattr(source, "iloc") and not source.index.is_unique


class Frame:
    """This wraps a data frame. A named pandas index counts as a column, unless `with_index` is off."""

    def __init__(self, frame: Any, with_index: bool = True) -> None:
        self.is_pandas = hasattr(frame, "iloc")
        self._given = frame
        if self.is_pandas:
            levels = [level for level, name in enumerate(frame.index.names) if name not in frame.columns]
            self._frame = frame.reset_index(levels) if with_index and levels and any(frame.index.names) else frame
            self.labels = list(self._frame.columns)
        else:
            self._frame = _as_arrow(frame)
            self.labels = self._frame.column_names
        self.names = list(map(str, self.labels))
        self._fields: dict[int, Any] = {}
        self.is_numbered = False
        """The rows are named by their positions instead of the index."""

    def __len__(self) -> int:
        return len(self._frame)

    def add_field(self, name: str) -> None:
        """Add a nested field such as `meta.url` as a column, if the frame has that field and no column of this name."""
        for at, top in enumerate(self.labels):
            if name not in self.names and name.startswith(f"{top}."):
                table = pa.table([self.chunks(at)], [str(top)])
                if name in nested.with_fields(table.schema).names:
                    self._fields[len(self.names)] = nested.column(table, name)
                    self.names.append(name)

    def chunks(self, position: int) -> Any:
        """Return a column, which may be in several pieces."""
        if position in self._fields:
            return self._fields[position]
        return _from_pandas(self._frame.iloc[:, position]) if self.is_pandas else self._frame.column(position)

    def column(self, position: int) -> Column:
        return _in_one_piece(self.chunks(position))

    def index(self, rows: Array) -> list[Any]:
        """Return what the caller finds these rows by: labels in pandas, and positions otherwise."""
        return self._given.index[rows].tolist() if self.is_pandas else rows.tolist()

    def number_rows_if_index_repeats(self) -> None:
        self.is_numbered = index_repeats(self._given)

    def index_column(self) -> Column:
        if self.is_numbered:
            return positions_as_names(len(self))
        index = self._given.index if self.is_pandas else np.arange(len(self))
        return pa.array(index) if index.dtype.kind in "iu" else names_from(index.tolist())

    def rows_with(self, position: int | None, labels: list[str]) -> PickedRows | None:
        """Mark the rows that have one of these texts in a column, or in the index if `position` is None.

        A column of lists gives None.
        """
        column = self.index_column() if position is None else self.chunks(position)
        if columns.is_list(column.type):
            return None
        index = KeyIndex(keys_of(labels))
        mask = np.zeros(len(column), np.bool_)
        for start in range(0, len(column), _SEARCH_ROWS):
            keys, filled = columns.keys(_in_one_piece(column.slice(start, _SEARCH_ROWS)))
            mask[start : start + len(keys)] = filled & (index.find(keys) >= 0)
        return PickedRows(mask, position is None and self.is_numbered)

    def rows_numbered(self, labels: list[str]) -> PickedRows:
        """Mark the rows with these numbers, which count from 1."""
        return PickedRows(np.isin(np.arange(len(self)) + 1, np.array(labels, np.int64)), index_repeats(self._given))

    def values_named(self, position: int | None, labels: list[str]) -> dict[str, Any]:
        """Map these texts to the caller's own values in a column, or in the index if `position` is None."""
        if not labels:
            return {}
        if position is None:
            rows = rows_named(self.index_column(), labels)
            return dict(zip(rows, self.index(np.array(list(rows.values()), np.int64)), strict=True))
        column = self.chunks(position)
        if columns.is_list(column.type):
            items = _in_one_piece(column).flatten()
            return {label: items[row].as_py() for label, row in rows_named(items, labels).items()}
        rows = rows_named(column, labels)
        if self.is_pandas and position not in self._fields:
            return dict(zip(rows, self._frame.iloc[list(rows.values()), position].tolist(), strict=True))
        return {label: column[row].as_py() for label, row in rows.items()}


def rows_named(column: Any, labels: list[str]) -> dict[str, int]:
    """Find a row for each of these distinct texts that has one.

    Picks have many rows, so the search tends to end early.
    """
    index = KeyIndex(keys_of(labels))
    rows = np.full(len(labels), -1)
    for start in range(0, len(column), _SEARCH_ROWS):
        if (rows >= 0).all():
            break
        keys, filled = columns.keys(_in_one_piece(column.slice(start, _SEARCH_ROWS)))
        numbers = index.find(keys)
        found = np.flatnonzero(filled & (numbers >= 0))
        rows[numbers[found]] = start + found
    return {label: row for label, row in zip(labels, rows.tolist(), strict=True) if row >= 0}


def as_parquet(table: Any) -> io.BytesIO:
    file = io.BytesIO()
    pq.write_table(table, file)
    file.seek(0)
    return file


def _in_one_piece(column: Any) -> Column:
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def _as_arrow(frame: Any) -> Any:
    """Polars hands over view types by default, for which older pyarrow has few kernels and no Parquet writer."""
    return frame.to_arrow() if type(frame).__module__.startswith("polars") else pa.table(frame)


def _from_pandas(series: Any) -> Column:
    # The bands that `pandas.cut` makes have no Parquet type, and people know them by their text.
    if str(getattr(series.dtype, "categories", series).dtype).startswith("interval"):
        series = series.astype("category").cat.rename_categories(str)
    with suppress(pa.ArrowException, OverflowError, TypeError):
        found = pa.array(series, from_pandas=True)
        if nested.is_storable(found.type):
            return found
    values = series.tolist()
    lists = [list(each) if is_collection(each) else [each] for each in values]
    if any(isinstance(item, dict) for each in lists for item in each):
        return nested.from_python(values)
    if not any(map(is_collection, values)):
        return columns.from_values(values)
    return pa.array([columns.strings(columns.from_values(each)) for each in lists])
