"""Read Arrow's own files: the IPC file (also called Feather) and the stream that Hugging Face's `datasets` saves.

Arrow reads a record batch whole. An IPC file lists its batches, so they can be divided among splits. A stream has no
such list, so one worker reads all of it.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import pyarrow as pa

from maxcov_transforms.formats.reading.values import nested

_FILE_MAGIC = b"ARROW1\0\0"
_STREAM_MAGIC = b"\xff\xff\xff\xff"
_FIRST_FEATHER_MAGIC = b"FEA1"
_SUFFIXES = (".arrow", ".arrows", ".feather")
_BATCH_BYTES = 4 << 20


def is_arrow(start: bytes, path: str) -> bool:
    return start.startswith(_FILE_MAGIC) or is_stream(start) or path.lower().endswith(_SUFFIXES)


def is_stream(start: bytes) -> bool:
    """A stream starts with a marker, followed by the length of its schema, which is a multiple of 8 bytes."""
    length = int.from_bytes(start[4:8], "little")
    return start.startswith(_STREAM_MAGIC) and 0 < length < 1 << 28 and length % 8 == 0


class ArrowFile:
    """This class gives an Arrow file those methods of Arrow's `ParquetFile` that need no row groups."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        file.seek(0)
        start = file.read(len(_FILE_MAGIC))
        if start.startswith(_FIRST_FEATHER_MAGIC):
            raise pa.ArrowInvalid("it is in Feather's version 1, and only version 2 is read")
        self._is_stream = start != _FILE_MAGIC
        self.schema_arrow = self._reader().schema

    def iter_batches(
        self, batch_size: int, columns: Sequence[str], start: int = 0, stop: int | None = None, **_: Any
    ) -> Iterator[Any]:
        """Yield batches of at most `batch_size` rows and a few megabytes, for the split from byte `start` to `stop`."""
        tops = list(dict.fromkeys(nested.top_of(self.schema_arrow, name) for name in columns))
        for table in _gathered(self._stored_batches(tops, start, stop)):
            rows = min(batch_size, 1 + _BATCH_BYTES * len(table) // max(1, table.get_total_buffer_size()))
            for first in range(0, len(table), rows):
                yield from table.slice(first, rows).combine_chunks().to_batches()

    def read(self, columns: Sequence[str] | None = None) -> Any:
        names = self.schema_arrow.names if columns is None else columns
        schema = pa.schema(map(self.schema_arrow.field, names))
        return pa.Table.from_batches(self.iter_batches(_BATCH_BYTES, names), schema)

    def estimated_rows(self) -> int:
        """Estimate the number of rows from the file's size and its first record batch, assuming no compression."""
        first = next(filter(len, self._stored_batches(self.schema_arrow.names, 0, None)), None)
        return 0 if first is None else max(len(first), len(first) * self._file.seek(0, 2) // max(1, first.nbytes))

    def _reader(self, fields: list[int] | None = None) -> Any:
        self._file.seek(0)
        options = pa.ipc.IpcReadOptions(use_threads=False, included_fields=fields)
        return (pa.ipc.open_stream if self._is_stream else pa.ipc.open_file)(self._file, options=options)

    def _stored_batches(self, names: list[str], start: int, stop: int | None) -> Iterator[Any]:
        size = self._file.seek(0, 2)
        reader = self._reader([at for at, name in enumerate(self.schema_arrow.names) if name in names])
        if self._is_stream:
            batches = () if start else reader
        else:
            # Arrow does not tell a batch's byte offset, so a split takes a share of the batches in proportion to its
            # bytes.
            count = reader.num_record_batches
            first, after = (min(count, -(-offset * count // size)) for offset in (start, stop or size))
            batches = map(reader.get_batch, range(first, after))
        return (batch.select(names) for batch in batches)


def _gathered(batches: Iterable[Any]) -> Iterator[Any]:
    """Join small batches into one table, since each later step has a fixed cost per call."""
    held: list[Any] = []
    size = 0
    for batch in filter(len, batches):
        # Arrow trusts the offsets in a file, and would read beyond its buffers for damaged ones.
        batch.validate(full=True)
        own = batch.get_total_buffer_size()
        # A small batch is copied, or it would keep the bytes of its unused columns alive, and those may be images.
        held.append(batch if own > _BATCH_BYTES else _copied(batch))
        size += own
        if size > _BATCH_BYTES:
            yield pa.Table.from_batches(held)
            held, size = [], 0
    if held:
        yield pa.Table.from_batches(held)


def _copied(batch: Any) -> Any:
    return pa.record_batch([pa.concat_arrays([column]) for column in batch.columns], schema=batch.schema)
