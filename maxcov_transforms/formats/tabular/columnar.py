"""Open a Parquet or Arrow file, and read its columns in batches of bounded size.

A split of a Parquet file takes the row groups that start in it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import IO, Any

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.values import arrow_values, nested
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.formats.tabular import arrow_files, int96
from maxcov_transforms.formats.tabular.arrow_files import ArrowFile
from maxcov_transforms.formats.tabular.long_texts import column as long_texts

MAGIC = b"PAR1"
_SAMPLE_BYTES = 4 << 20
_READ_BYTES = 1 << 20
"""Arrow reads this much of each column at a time. Otherwise it holds a row group whole, however large that is."""
_ALONE_BYTES = 32 << 20
"""A row group is read on its own if it unpacks to more than this."""
_UNEVENNESS = 8
"""A batch is sized in rows. In a large row group it leaves room for lists of this many times the mean length."""
_VALUES_PER_BATCH = 1 << 20
_MOST_CELLS_PER_BATCH = 1 << 23


def is_parquet(start: bytes, path: str) -> bool:
    has_the_mark = start.startswith(MAGIC) and not start.decode("latin-1").isprintable()
    return has_the_mark or path.lower().endswith(".parquet")


def is_columnar(start: bytes, path: str) -> bool:
    """Return whether this is a Parquet or Arrow file, which `opened` can read."""
    return is_parquet(start, path) or arrow_files.is_arrow(start, path)


def format_name(start: bytes, path: str) -> str:
    """Return "Parquet" or "Arrow". The file's content counts for more than its name."""
    return "Parquet" if is_parquet(start, "" if arrow_files.is_arrow(start, "") else path) else "Arrow"


@contextmanager
def opened(file: IO[bytes], path: str) -> Iterator[Any]:
    file.seek(0)
    name = format_name(file.read(16), path)
    try:
        if name == "Arrow":
            yield ArrowFile(file)
        else:
            yield int96.ParquetFile(file, page_checksum_verification=True, buffer_size=_READ_BYTES, pre_buffer=False)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        if getattr(error, "errno", None):
            raise
        cause = str(error).strip().splitlines()[0]
        raise InputError(f"{path}: the {name} file is truncated or corrupt ({cause}).\nWrite it again.") from None


def first_rows(table: Any, names: list[str], rows: int, at_any_cost: bool) -> list[Column]:
    """Return the first rows of the named columns.

    The list is empty if the file has no rows, or if its first row group is too large and `at_any_cost` is off.
    """
    if isinstance(table, ArrowFile):
        return next((_named(batch, names) for batch in table.iter_batches(rows, names)), [])
    groups: list[int] = []
    size = 0
    held = 0
    for number in range(table.num_row_groups):
        group = table.metadata.row_group(number)
        size += _size(group)
        if held >= rows or (size > _SAMPLE_BYTES and (held or not at_any_cost)):
            break
        groups.append(number)
        held += group.num_rows
    return next(_columns(table, rows, groups, names), []) if groups else []


def is_costly_to_sample(table: Any) -> bool:
    """Return whether the first row group is so large that only one of the input's files is sampled."""
    if isinstance(table, ArrowFile):
        return False
    return table.num_row_groups > 0 and _size(table.metadata.row_group(0)) > _SAMPLE_BYTES


def rows_before(file: IO[bytes], split: Split) -> int:
    """Count the rows in a Parquet file's earlier splits. An Arrow file does not tell them, so it gives 0."""
    with opened(file, split.path) as table:
        if isinstance(table, ArrowFile) or not split.start:
            return 0
        earlier = _groups_of(table, replace(split, start=0, stop=split.start))
        return sum(table.metadata.row_group(number).num_rows for number in earlier)


def read_columns(
    file: IO[bytes], split: Split, counts: RowCounts, names: list[str], most_bytes: int | None = None
) -> Iterator[tuple[list[Column], Array]]:
    """Yield the named columns with the numbers of their rows in the split. `most_bytes` roughly limits a batch."""
    with opened(file, split.path) as table:
        for found in chain.from_iterable(map(_in_slices, _of_split(file, table, split, names, most_bytes))):
            lines = np.arange(len(found[0])) + counts.lines
            counts.lines += len(lines)
            yield found, lines


def _of_split(
    file: IO[bytes], table: Any, split: Split, names: list[str], most_bytes: int | None
) -> Iterator[list[Column]]:
    if isinstance(table, ArrowFile):
        rows = min(_VALUES_PER_BATCH, _MOST_CELLS_PER_BATCH // len(names))
        yield from (_named(batch, names) for batch in table.iter_batches(rows, names, split.start, split.stop))
        return
    groups = [table.metadata.row_group(number) for number in range(table.num_row_groups)]
    # Small row groups share their batches. A large one is read alone, so that its batches suit its own rows.
    for _, run in groupby(_groups_of(table, split), lambda number: number if _is_read_alone(groups[number]) else None):
        yield from _of_groups(file, table, list(run), names, most_bytes)


def _groups_of(table: Any, split: Split) -> list[int]:
    sizes = [_size(table.metadata.row_group(number)) for number in range(table.num_row_groups)]
    starts = np.cumsum(sizes) - sizes
    return np.flatnonzero((starts >= split.start) & (starts < (split.stop or np.inf))).tolist()


def read_all_columns(file: IO[bytes], table: Any, split: Split, most_bytes: int) -> Iterator[list[Column]]:
    """Yield every column of the rows that `read_columns` gives of a Parquet file, as stored, so they can be copied."""
    names = table.schema_arrow.names
    for number in _groups_of(table, split):
        group = table.metadata.row_group(number)
        rows = max(1, most_bytes * group.num_rows // max(1, group.total_byte_size, 8 * len(names) * _values(group)))
        batches = partial(table.iter_batches, rows, row_groups=[number], use_threads=False)
        if len(set(names)) < len(names) or not (own := _long_texts(file, table, group, names)):
            yield from (batch.columns for batch in batches())
        else:
            yield from _side_by_side(
                [own.get(name) or map(itemgetter(name), batches(columns=[name])) for name in names]
            )


def _in_slices(found: list[Column]) -> Iterator[list[Column]]:
    """Cut up a batch that many long lists in a row have made large, since each later step would copy it."""
    lists = [arrow_values.list_sizes(column) for column in found if arrow_values.is_list(column.type)]
    if not lists:
        yield found
        return
    sizes = np.sum(lists, axis=0)
    firsts = np.flatnonzero(np.diff((sizes.cumsum() - sizes) // _VALUES_PER_BATCH, prepend=-1))
    for first, stop in pairwise([*firsts.tolist(), len(sizes)]):
        yield [column[first:stop] for column in found]


def _is_read_alone(group: Any) -> bool:
    return max(group.total_byte_size, 8 * _values(group)) > _ALONE_BYTES


def _values(group: Any) -> int:
    return max(chunk.num_values for chunk in _chunks(group))


def _of_groups(
    file: IO[bytes], table: Any, numbers: list[int], names: list[str], most_bytes: int | None
) -> Iterator[list[Column]]:
    groups = list(map(table.metadata.row_group, numbers))
    rows = sum(group.num_rows for group in groups)
    values = sum(map(_values, groups))
    batch_rows = min(_VALUES_PER_BATCH, _MOST_CELLS_PER_BATCH // len(names)) * rows // max(values, 1)
    if most_bytes:
        batch_rows = min(batch_rows, most_bytes * rows // max(1, sum(group.total_byte_size for group in groups)))
    if values > rows and _is_read_alone(groups[0]):
        batch_rows //= _UNEVENNESS
    batch_rows = max(1, batch_rows)
    own = _long_texts(file, table, groups[0], names) if len(groups) == 1 else {}
    if not own:
        return _columns(table, batch_rows, numbers, names)
    others = {name: _column(table, batch_rows, numbers, name) for name in names if name not in own}
    return _side_by_side([(own | others)[name] for name in names])


def _long_texts(file: IO[bytes], table: Any, group: Any, names: list[str]) -> dict[str, Iterator[Column]]:
    """Return readers for those of the named columns that would take too much memory in Arrow's reader."""
    readers = {}
    for at, chunk in enumerate(_chunks(group)):
        if long_texts.is_large(chunk) and (leaf := table.schema.column(at)).name == leaf.path and leaf.name in names:
            kind = table.schema_arrow.field(leaf.name).type
            if long_texts.can_read(chunk, kind):
                readers[leaf.name] = long_texts.read(file, chunk, kind, leaf.max_definition_level > 0)
    return readers


def _column(table: Any, rows: int, groups: list[int], name: str) -> Iterator[Column]:
    return (found for (found,) in _columns(table, rows, groups, [name]))


def _side_by_side(readers: list[Iterator[Column]]) -> Iterator[list[Column]]:
    """Yield the same rows of each column, although the readers give pieces of different lengths."""
    left: list[Column] = [()] * len(readers)
    while True:
        left = [rest if len(rest) else next(reader, ()) for rest, reader in zip(left, readers, strict=True)]
        count = min(map(len, left))
        if not count:
            break
        yield [rest[:count] for rest in left]
        left = [rest[count:] for rest in left]
    if any(map(len, left)):
        raise pa.ArrowInvalid("its columns differ in length")


def _size(group: Any) -> int:
    return sum(chunk.total_compressed_size for chunk in _chunks(group))


def _chunks(group: Any) -> Iterator[Any]:
    return map(group.column, range(group.num_columns))


def _named(batch: Any, names: list[str]) -> list[Column]:
    return [arrow_values.without_views(nested.column(batch, name)) for name in names]


def _columns(table: Any, rows: int, groups: list[int], names: list[str]) -> Iterator[list[Column]]:
    # Older pyarrow reads a UUID as its 16 bytes.
    leaves = map(table.schema.column, range(len(table.schema)))
    uuids = [leaf.path for leaf in leaves if leaf.logical_type.type == "UUID"]
    for batch in table.iter_batches(rows, row_groups=groups, columns=names, use_threads=False):
        found = _named(batch, names)
        for at, name in enumerate(names if uuids else ()):
            if name in uuids or (arrow_values.is_list(found[at].type) and f"{name}.list.element" in uuids):
                found[at] = arrow_values.uuid_text(found[at])
        yield found
