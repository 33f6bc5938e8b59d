"""Parquet tables: a pair a row, or a set a row in a list column. A split takes the row groups that start in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from maxcov_transforms.batches.batch import ADD, Batch
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading import columns, header, rows
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import Details, Layout, ReadOptions, RowCounts, Split

MAGIC = b"PAR1"
_VALUES_PER_BATCH = 1 << 21


@dataclass(frozen=True)
class ParquetColumns(Details):
    parquet: bool
    """Always true. It is part of the stored keys."""
    columns: list[str]
    roles: dict[str, int]
    lists: bool
    """The element column holds a list in each row."""


def describe(file: IO[bytes], path: str, options: ReadOptions) -> Layout:
    with _opened(file, path) as table:
        schema = table.schema_arrow
    roles = header.positions(path, schema.names, options)
    lists = [at for at, kind in enumerate(schema.types) if columns.is_list(kind)]
    if not roles and len(lists) == 1 and len(schema) <= 2:
        roles = {"element": lists[0]} | ({"set": 1 - lists[0]} if len(schema) == 2 else {})
    as_lists = roles.get("element") in lists
    if "element" not in roles or ("set" not in roles and (not as_lists or len(roles) > 1)):
        raise InputError(header.undecided(path, schema.names, text=False))
    details = ParquetColumns(True, schema.names, roles, as_lists)
    warnings = header.cautions(path, schema.names, roles, options, pairs=not as_lists)
    return Layout("table", pairs="set" in roles, details=details, warnings=warnings)


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.details(ParquetColumns)
    names = {role: details.columns[at] for role, at in details.roles.items()}
    with _opened(file, split.path) as table:
        groups = [table.metadata.row_group(number) for number in range(table.num_row_groups)]
        sizes = [sum(group.column(at).total_compressed_size for at in range(group.num_columns)) for group in groups]
        starts = np.cumsum(sizes) - sizes
        ours = np.flatnonzero((starts >= split.start) & (starts < (split.stop or np.inf))).tolist()
        if not ours:
            return
        values = sum(max(groups[each].column(at).num_values for at in range(groups[0].num_columns)) for each in ours)
        batch_rows = max(1, _VALUES_PER_BATCH * sum(groups[each].num_rows for each in ours) // max(values, 1))
        for found in table.iter_batches(batch_rows, ours, list(names.values()), use_threads=False):
            lines = np.arange(found.num_rows) + counts.lines
            counts.lines += found.num_rows
            by_role = {role: found.column(name) for role, name in names.items()}
            batch = (rows.of_lists if details.lists else rows.of_pairs)(by_role, lines, Faults(lines, split, counts))
            if details.lists and "set" in names and "op" not in names and not split.options.upsert:
                # As with pairs, the rows of one id add up.
                batch = replace(batch, ops=np.full(len(batch), ADD, np.int8))
            yield batch


@contextmanager
def _opened(file: IO[bytes], path: str) -> Iterator[Any]:
    try:
        yield pq.ParquetFile(file, page_checksum_verification=True)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        if getattr(error, "errno", None):
            raise
        cause = str(error).strip().splitlines()[0]
        raise InputError(f"{path}: the Parquet file is truncated or corrupt ({cause}).\nWrite it again.") from None
