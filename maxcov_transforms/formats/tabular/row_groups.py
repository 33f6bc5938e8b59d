"""A Parquet file's columns, some rows at a time. A split takes the row groups that start in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.values import arrow_values
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.formats.tabular import int96

MAGIC = b"PAR1"
_SAMPLE_BYTES = 4 << 20
_READ_BYTES = 1 << 20
"""Of each column. Otherwise Arrow holds a row group whole, however large it is."""
_VALUES_PER_BATCH = 1 << 20
_MOST_CELLS_PER_BATCH = 1 << 23


@contextmanager
def opened(file: IO[bytes], path: str) -> Iterator[Any]:
    try:
        yield int96.ParquetFile(file, page_checksum_verification=True, buffer_size=_READ_BYTES, pre_buffer=False)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        if getattr(error, "errno", None):
            raise
        cause = str(error).strip().splitlines()[0]
        raise InputError(f"{path}: the Parquet file is truncated or corrupt ({cause}).\nWrite it again.") from None


def read(
    file: IO[bytes], split: Split, counts: RowCounts, names: list[str], most_bytes: int | None = None
) -> Iterator[tuple[list[Column], Array]]:
    """The named columns, and the numbers of their rows in the split. `most_bytes` is about a batch's, unpacked."""
    with opened(file, split.path) as table:
        groups = [table.metadata.row_group(number) for number in range(table.num_row_groups)]
        sizes = [sum(chunk.total_compressed_size for chunk in _chunks(group)) for group in groups]
        starts = np.cumsum(sizes) - sizes
        ours = np.flatnonzero((starts >= split.start) & (starts < (split.stop or np.inf))).tolist()
        if not ours:
            return
        values = sum(max(chunk.num_values for chunk in _chunks(groups[each])) for each in ours)
        rows = sum(groups[each].num_rows for each in ours)
        batch_values = min(_VALUES_PER_BATCH, _MOST_CELLS_PER_BATCH // len(names))
        batch_rows = batch_values * rows // max(values, 1)
        if most_bytes:
            batch_rows = min(
                batch_rows, most_bytes * rows // max(1, sum(groups[each].total_byte_size for each in ours))
            )
        for found in _columns(table, max(1, batch_rows), ours, names):
            lines = np.arange(len(found[0])) + counts.lines
            counts.lines += len(lines)
            yield found, lines


def first_rows(table: Any, names: list[str], rows: int, at_any_cost: bool) -> list[Column]:
    """Empty if the file has no rows, or if its first row group is too large to fetch for a look."""
    groups: list[int] = []
    size = 0
    held = 0
    for number in range(table.num_row_groups):
        group = table.metadata.row_group(number)
        size += sum(chunk.total_compressed_size for chunk in _chunks(group))
        if held >= rows or (size > _SAMPLE_BYTES and (held or not at_any_cost)):
            break
        groups.append(number)
        held += group.num_rows
    return next(_columns(table, rows, groups, names), []) if groups else []


def _chunks(group: Any) -> Iterator[Any]:
    return map(group.column, range(group.num_columns))


def _columns(table: Any, rows: int, groups: list[int], names: list[str]) -> Iterator[list[Column]]:
    # Older pyarrow reads a UUID as its 16 bytes.
    leaves = map(table.schema.column, range(len(table.schema)))
    uuids = [leaf.path for leaf in leaves if leaf.logical_type.type == "UUID"]
    for batch in table.iter_batches(rows, row_groups=groups, columns=names, use_threads=False):
        found = [arrow_values.without_views(batch.column(name)) for name in names]
        for at, name in enumerate(names if uuids else ()):
            if name in uuids or (arrow_values.is_list(found[at].type) and f"{name}.list.element" in uuids):
                found[at] = arrow_values.uuid_text(found[at])
        yield found
