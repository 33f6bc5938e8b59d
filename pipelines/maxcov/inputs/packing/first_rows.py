"""Show the input's first rows as the user spelled them. Shards hold only keys, so this reads a file's start again."""

import io
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow as pa

from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.packing.layouts import Source
from maxcov.inputs.packing.packs import Pack
from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.spellings import Spellings
from maxcov_transforms.errors import DamagedError, MaxcovError, RowError
from maxcov_transforms.formats import known as formats
from maxcov_transforms.formats.reading.layout import Layout, ReadOptions, RowCounts, Split
from maxcov_transforms.formats.tabular import columnar
from maxcov_transforms.formats.tabular.matrix.frames import ParquetMatrix
from maxcov_transforms.formats.tabular.parquet import ParquetColumns

ROWS = 5
ELEMENTS = 8
WORDS = 4096
"""This many elements are enough to tell how the elements are spelled."""
_PACKS = 3
"""The first files may have a header and no rows."""
_READ_WHOLE = ("json", "coverage", "orlib", "rail", "files")
_MOST_WHOLE_BYTES = 8 << 20
"""To parse a larger file of those formats twice is too slow for an example."""
_WIDE_PARQUET_ROWS = 64
_STORED = "first_rows.pack"


@dataclass(frozen=True)
class Row:
    op: int
    name: str | None
    """The name is None if the set is known by its line."""
    line: int
    elements: tuple[str, ...]
    more: int
    """This many further elements are left out."""


@dataclass(frozen=True)
class Start:
    rows: tuple[Row, ...] = ()
    words: tuple[str, ...] = ()
    """These are some of the first elements."""


def of_catalogue(catalogue: Catalogue, remember: bool, at_any_price: bool = False) -> Start:
    """Return the input's first rows, each with a name.

    With `remember` they are stored beside the file's shards, so that later runs need not open the file. A large file
    that can only be parsed whole is skipped, unless the rows are wanted `at_any_price`.
    """
    for pack in catalogue.packs[:_PACKS]:
        source = pack.sources[0]
        if _is_slow_to_read(source) and not at_any_price:
            break
        # The jobs have read the file. If it cannot be read now, the answer stands all the same.
        with suppress(MaxcovError, RowError, OSError, pa.ArrowException):
            start = _remembered(pack, catalogue.options) if remember else _of_source(source, catalogue.options)
            if start.rows:
                return _named(start, catalogue.prefixes[source.file.path])
    return Start()


def of_file(file: IO[bytes], layout: Layout, options: ReadOptions, path: str = "") -> Start:
    if isinstance(layout.details, ParquetColumns | ParquetMatrix):
        file = _parquet_head(file, layout.details, is_text=options.ngrams is not None)
    spellings = Spellings()
    batches = spellings.following(formats.read(file, Split(path, layout, options, load=storage.load), RowCounts()))
    return of_batch(next((each for each in batches if len(each.sets.values)), Batch.empty()), spellings)


def of_batch(batch: Batch, spellings: Spellings) -> Start:
    numbers = np.flatnonzero((batch.sets.sizes > 0) | (batch.ops < 0))[:ROWS].tolist()
    # A table may repeat a pair.
    starts = [list(dict.fromkeys(batch.sets[row][:WORDS].tolist())) for row in numbers]
    keys = list(dict.fromkeys(batch.sets.values[:WORDS].tolist() + [key for each in starts for key in each[:ELEMENTS]]))
    texts = spellings.of(np.array(keys, np.uint64))
    words = {key: texts.text(at) for at, key in enumerate(keys)}
    rows = []
    for row, start in zip(numbers, starts, strict=True):
        elements = tuple(words[key] for key in start[:ELEMENTS])
        size = len(start) + len(batch.sets[row][WORDS:])
        name = None if batch.names is None else batch.names.text(row)
        rows.append(Row(int(batch.ops[row]), name, int(batch.places[row]), elements, more=size - len(elements)))
    return Start(tuple(rows), tuple(words.values()))


def _is_slow_to_read(source: Source) -> bool:
    is_read_whole = source.layout.format in _READ_WHOLE and not getattr(source.layout.details, "sqlite", False)
    return is_read_whole and source.file.size > _MOST_WHOLE_BYTES


def _remembered(pack: Pack, options: ReadOptions) -> Start:
    path = f"{pack.folder}/{_STORED}"
    if not pack.fresh:
        with suppress(DamagedError):
            return records.from_fields(Start, storage.load(path))
    start = _of_source(pack.sources[0], options)
    storage.save(path, records.to_fields(start))
    return start


def _of_source(source: Source, options: ReadOptions) -> Start:
    with source.file.open() as file:
        return of_file(file, source.layout, options, source.file.path)


def _named(start: Start, prefix: str) -> Start:
    if start.rows[0].name is not None:
        return start
    return replace(start, rows=tuple(replace(row, name=f"{prefix}{row.line + 1}") for row in start.rows))


def _parquet_head(file: IO[bytes], details: ParquetColumns | ParquetMatrix, is_text: bool) -> IO[bytes]:
    """Return a file of only the first rows, since the reader would take millions at once."""
    positions = [*details.roles.values(), *(details.positions() if isinstance(details, ParquetMatrix) else ())]
    used = [details.columns[at] for at in positions]
    rows = WORDS if isinstance(details, ParquetColumns) and not (details.lists or is_text) else _WIDE_PARQUET_ROWS
    with columnar.opened(file, "") as table:
        first = next(table.iter_batches(rows, columns=used, use_threads=False), None)
    if first is None:
        return file
    head = io.BytesIO()
    with pa.ipc.new_stream(head, first.schema) as writer:
        writer.write(first)
    return head
