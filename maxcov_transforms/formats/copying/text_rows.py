"""Copy rows of a text file byte for byte. A row is a line, or several lines if a quoted cell spans them."""

import bz2
import codecs
import io
import lzma
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property, partial
from itertools import islice
from typing import IO, Any, NamedTuple

import numpy as np
import zstandard
from isal import igzip

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.copying.copier import Copier, Form, Write, pieces_of
from maxcov_transforms.formats.reading.cells import cutting, delimited_text, line_columns
from maxcov_transforms.formats.reading.layout import Delimited, RowCounts
from maxcov_transforms.formats.reading.streams import compression, encoding, json_arrays, text

COMPRESSORS: dict[str, Callable[[Any], Any]] = {
    "gzip": lambda out: igzip.GzipFile("", "wb", 2, out, mtime=0),
    "bzip2": lambda out: bz2.open(out, "wb"),  # noqa: SIM115
    "xz": lambda out: lzma.open(out, "wb", preset=1),  # noqa: SIM115
    "zstd": lambda out: zstandard.open(out, "wb", closefd=False),
}
"""Each compresses at a fast level. Streams of each kind can be joined end to end."""
_LINE_ENDS = (b"\r\n", b"\n", b"\r")


class _Rows(NamedTuple):
    """Row i is `chunk[bounds[i]:bounds[i + 1]]`."""

    chunk: Array
    bounds: Array


class TextRows(Copier):
    can_be_compressed = True

    def rows(self) -> Iterator[tuple[Any, Array]]:
        is_array = getattr(self.split.layout.details, "in_array", False)
        as_lines = partial(json_arrays.AsLines, path=self.split.path) if is_array else None
        first_row = 0 if self.split.start else self._lines_of_the_head
        counts = RowCounts()
        open_row = np.zeros(0, np.uint8)
        for chunk in text.chunks(self.file, self.split, counts, rewritten_by=as_lines, checked=False):
            if len(open_row):
                chunk = np.concatenate([open_row, chunk])
            # The last line of a file may lack its end, and must not borrow one from the padding.
            offsets = np.minimum(line_columns.with_their_ends(chunk).offsets, len(chunk) - PADDING)
            starts, closed = self._starts_of_rows(chunk, len(offsets) - 1)
            starts = starts[starts + counts.lines >= first_row]
            open_row = chunk[offsets[closed] : -PADDING]
            if len(starts):
                yield _Rows(chunk, offsets[np.append(starts, closed)]), starts + counts.lines
            counts.lines += closed

    @contextmanager
    def writing(self, out: IO[bytes], form: Form) -> Iterator[Write]:
        codec = self._codec
        head, line_end = self._top
        with COMPRESSORS[form.compression](out) if form.compression else nullcontext(out) as stream:

            def put(content: bytes) -> None:
                lacks_its_end = content.removeprefix(codecs.BOM_UTF8) and not content.endswith(_LINE_ENDS)
                if lacks_its_end and not form.is_last:
                    content += line_end
                stream.write(content if codec == "utf-8" else content.decode(errors="replace").encode(codec, "replace"))

            def write(rows: _Rows, marks: Array) -> None:
                put(Ragged.from_spans(rows.chunk, rows.bounds[:-1][marks], rows.bounds[1:][marks]).values.tobytes())

            put(head if form.is_first else b"")
            yield write

    def columns(self) -> object:
        details = self.split.layout.details
        return self._codec, getattr(details, "delimiter", None), getattr(details, "columns", None)

    @classmethod
    def joined(cls, parts: Iterator[IO[bytes]], path: str) -> Iterator[bytes]:
        for part in parts:
            yield from pieces_of(part)

    def _starts_of_rows(self, chunk: Array, lines: int) -> tuple[Array, int]:
        """Return the lines that do not continue a quoted cell, and the number of lines before an unfinished row."""
        details = self.split.layout.details
        if not isinstance(details, Delimited) or self.split.options.quotes is False or ord('"') not in chunk:
            return np.arange(lines), lines
        marked = cutting.as_one_byte(chunk, details.delimiter, quoting=True)
        cut = delimited_text.split_cells(marked, details.delimiter, quoting=True, first_line=0, empty_rows=True)
        ends = np.zeros(cut.used_lines + 1, np.int64)
        ends[cut.cells.lines + 1] = cut.cells.lines + cut.cells.spans
        every = np.arange(cut.used_lines)
        return every[np.maximum.accumulate(ends[:-1]) <= every], cut.used_lines

    @property
    def _lines_of_the_head(self) -> int:
        details = self.split.layout.details
        return details.skip if isinstance(details, Delimited) else 0

    @cached_property
    def _top(self) -> tuple[bytes, bytes]:
        """Return the text above the first row, as UTF-8 with any byte-order mark, and the file's line end."""
        codec = self._codec
        with self._from_the_start() as plain:
            # Latin-1 leaves each byte as it is, and this class splits lines as the readers do.
            lines = io.TextIOWrapper(encoding.as_utf8(plain, codec), "latin-1", newline="")
            head = "".join(islice(lines, self._lines_of_the_head)).encode("latin-1")
            start = head or lines.readline(text.CHUNK_BYTES).encode("latin-1")
            lines.detach()
        mark = codecs.BOM_UTF8 if start.startswith(codecs.BOM_UTF8) else b""
        return head or mark, next(filter(start.endswith, _LINE_ENDS), b"\n")

    @cached_property
    def _codec(self) -> str:
        """Return the encoding with its byte order, so that it neither drops a byte-order mark nor adds one."""
        name = self.split.layout.encoding
        if name not in ("utf-16", "utf-32"):
            return name
        with self._from_the_start() as plain:
            return f"{name}-le" if plain.read(2) == codecs.BOM_UTF16_LE else f"{name}-be"

    @contextmanager
    def _from_the_start(self) -> Iterator[Any]:
        with compression.decompressed(self.file, self.split.layout.compression, self.split.path) as plain:
            yield plain
        self.file.seek(0)
