"""Workers store a PCollection of weights or costs in parts, which the first step joins into one table."""

import io
import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import apache_beam as beam
import pyarrow as pa
import pyarrow.parquet as pq
from apache_beam.transforms.window import GlobalWindows

from maxcov.inputs.side import key_value_columns, table_sort
from maxcov.inputs.side.key_value_columns import COSTS, WEIGHTS, Kind
from maxcov.one_job.plan import Plan
from maxcov.running import keywords
from maxcov_transforms import storage
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.write_sets import text_of

KINDS = {"weights": WEIGHTS, "costs": COSTS}
_PART_ROWS = 1 << 18
_PIECE_BYTES = 8 << 20

Part = tuple[bytes, int]
"""A part is given by its path, which need not be UTF-8, and its number of rows."""


class Write(beam.DoFn):
    """Store the items in parts. Only the parts that are emitted are read, so those of a failed bundle do no harm."""

    def __init__(self, plan: Plan, name: str) -> None:
        self._folder = plan.sets_folder
        self._kind = KINDS[name]
        self._wanted = plan.settings.column_pair(f"{self._kind.noun}_columns")

    def start_bundle(self) -> None:
        self._keys: list[str | None] = []
        self._amounts: list[float] = []

    def process(self, item: Any) -> Iterator[Part]:
        key, amount = _as_pair(item, self._kind, self._wanted)
        self._keys.append(text_of(key))
        self._amounts.append(amount)
        if len(self._keys) == _PART_ROWS:
            yield self._flushed()

    def finish_bundle(self) -> Iterator[Any]:
        if self._keys:
            yield GlobalWindows.windowed_value(self._flushed())

    @keywords.in_errors()
    def _flushed(self) -> Part:
        keys = columns.strings(columns.from_values(self._keys))
        table = pa.table([keys, self._amounts], schema=_schema(self._kind))
        content = io.BytesIO()
        pq.write_table(table, content)
        path = f"{self._folder}/data.{secrets.token_hex(8)}.parquet"
        storage.write(path, [content.getbuffer()])
        self.start_bundle()
        return os.fsencode(path), len(table)


def _schema(kind: Kind) -> pa.Schema:
    return pa.schema({kind.owner: pa.large_string(), kind.noun: pa.float64()})


def _as_pair(item: Any, kind: Kind, wanted: tuple[str, str] | None) -> tuple[Any, float]:
    """Return an item's key and number. The fields of a dict or a row are chosen as the columns of a table are."""
    pair = item._asdict() if hasattr(item, "_asdict") else item
    if isinstance(pair, Mapping):
        pair = [pair[name] for name in _fields(tuple(pair), kind, wanted)]
    if isinstance(pair, list | tuple) and len(pair) == 2:
        with suppress(TypeError, ValueError, OverflowError):
            return pair[0], float(text_of(pair[1]))  # type: ignore[arg-type]
    raise InputError(f"{item!r:.200} is not a {kind.noun}. Give ({kind.owner}, number), or a dict or row with both.")


@lru_cache(maxsize=64)
@keywords.in_errors()
def _fields(names: tuple[str, ...], kind: Kind, wanted: tuple[str, str] | None) -> tuple[str, str]:
    positions = key_value_columns.among(list(names), wanted, kind, f"a record of the {kind.noun}s")
    return names[positions.owner], names[positions.amount]


def joined(plan: Plan, name: str, parts: Iterable[Part]) -> Plan:
    """Store the parts as one table, and return a plan in which the setting `name` is the path of that table."""
    kind = KINDS[name]
    stored = sorted(parts)
    if not stored:
        raise InputError(f"the PCollection of {name} is empty.\nCheck where it comes from, or leave it out.")
    tables: Iterable[pa.Table] = (_read(path) for path, _ in stored)
    if sum(rows for _, rows in stored) <= table_sort.MOST_HELD:
        # Sorting keeps --incremental from taking the same rows in another order for a changed table.
        tables = [pa.concat_tables(tables).sort_by(kind.owner)]
    with tempfile.TemporaryFile() as file:
        with pq.ParquetWriter(file, _schema(kind)) as writer:
            for table in tables:
                writer.write_table(table)
        file.seek(0)
        storage.write(plan.table_of(name), iter(lambda: file.read(_PIECE_BYTES), b""))
    changed: dict[str, Any] = {name: plan.table_of(name), f"{kind.noun}_columns": None}
    return replace(plan, settings=replace(plan.settings, **changed))


def _read(path: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(storage.read(os.fsdecode(path)))).read(use_threads=False)
