"""Read a split of a text file as chunks of whole lines."""

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.errors import RowError
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.streams import compression, encoding

CHUNK_BYTES = 2 << 20
"""A chunk and its keys stay in the processor's cache. With smaller ones, threads wait more for the interpreter."""
MAX_LINE_BYTES = 256 << 20
_SEARCH_BYTES = 1 << 16
_LINE_FEED = 10
_OTHER_SPACES = re.compile("|".join("\xa0\u2002\u2003\u2007\u2009\u202f\u3000\ufeff").encode())


def chunks(
    file: IO[bytes],
    split: Split,
    counts: RowCounts,
    plain_spaces: bool = False,
    rewritten_by: Callable[[IO[bytes]], Any] | None = None,
    checked: bool = True,
) -> Iterator[Array]:
    """Yield valid UTF-8 that ends with a line's end, followed by `PADDING` line feeds that are not part of it.

    The caller adds each chunk's lines to `counts` before it asks for the next, so that errors name their line.
    `plain_spaces` turns Unicode's other spaces, and the byte-order marks of joined files, into ASCII spaces.
    `rewritten_by` wraps the stream of UTF-8, for a whole file whose records are not its lines.
    Unless they are `checked`, the bytes may be anything.
    """
    with compression.decompressed_ahead(file, split.layout.compression, split.path) as plain:
        stream = encoding.as_utf8(plain, split.layout.encoding)
        if rewritten_by:
            stream = rewritten_by(stream)
        start = _next_line_start(stream, split.start, split.stop) if split.start else 0
        if start is None:
            return
        if split.start:
            stream.seek(start)
        source = _Range(stream, None if split.stop is None else split.stop - start)
        carried = b""
        at_top = start == 0
        while not source.ended:
            buffer, end = source.read_after(carried)
            cut = end if source.ended else _last_line_end(buffer[:end])
            carried = buffer[cut:end].tobytes()
            if cut:
                has_mark = at_top and buffer[: min(3, cut)].tobytes() == codecs.BOM_UTF8
                skip = 3 if has_mark else 0
                at_top = False
                if checked:
                    clean(buffer[skip:cut], counts.lines, split.layout.encoding, plain_spaces)
                buffer[cut : cut + PADDING] = _LINE_FEED
                yield buffer[skip : cut + PADDING]
            if len(carried) > MAX_LINE_BYTES:
                raise RowError(
                    counts.lines,
                    f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB.\n"
                    "Give a set this large as a table, one (set, element) pair a row.",
                )


def first_byte(file: IO[bytes], split: Split) -> int:
    """Return the position of a split's first chunk in a file of plain UTF-8. The chunks follow without a gap."""
    if split.start:
        return _next_line_start(file, split.start, split.stop) or split.start
    return len(codecs.BOM_UTF8) if file.read(3) == codecs.BOM_UTF8 else 0


def whole(file: IO[bytes], split: Split) -> bytes:
    """Return all of a file as UTF-8, for formats that are one document."""
    parts = []
    counts = RowCounts()
    for chunk in chunks(file, split, counts):
        parts.append(chunk[:-PADDING].tobytes())
        counts.lines += parts[-1].count(b"\n")
    return b"".join(parts)


@dataclass
class _Range:
    """Reads a stream up to the first line feed that is at or after the end of a byte range."""

    stream: Any
    left: int | None
    """This many bytes remain in the range. It is None if the range has no end."""
    ended: bool = False

    def read_after(self, carried: bytes) -> tuple[Array, int]:
        """Read into a new buffer that starts with `carried`. Return the buffer and how far it is filled."""
        wanted = max(CHUNK_BYTES, len(carried))
        if self.left:
            wanted = min(wanted, self.left)
        buffer = np.empty(len(carried) + wanted + 2 * _SEARCH_BYTES, np.uint8)
        end = len(carried)
        buffer[:end] = np.frombuffer(carried, np.uint8)
        if self.left != 0:
            got = self.stream.readinto(buffer[end : end + wanted].data)
            end += got
            self.ended = not got
            if self.left is not None:
                self.left -= got
        if self.left == 0 and not self.ended:
            end = self._finish_line(buffer, end)
        return buffer, end

    def _finish_line(self, buffer: Array, end: int) -> int:
        if buffer[end - 1] == _LINE_FEED:
            self.ended = True
            return end
        rest = self.stream.readline(len(buffer) - end - _SEARCH_BYTES)
        buffer[end : end + len(rest)] = np.frombuffer(rest, np.uint8)
        self.ended = not rest or rest.endswith(b"\n")
        return end + len(rest)


def _next_line_start(stream: IO[bytes], start: int, stop: int | None) -> int | None:
    """Return the position of the first byte in the range that follows a line feed, or None."""
    position = stream.seek(start - 1)
    while (stop is None or position < stop) and (piece := stream.readline(_SEARCH_BYTES)):
        position += len(piece)
        if piece.endswith(b"\n"):
            return position if stop is None or position < stop else None
    return None


def _last_line_end(data: Array) -> int:
    """Return the position after the last line end, or 0.

    A carriage return in the last byte does not count, because its line feed may follow.
    """
    for stop in range(len(data), 0, -_SEARCH_BYTES):
        start = max(0, stop - _SEARCH_BYTES)
        piece = data[start:stop].tobytes()
        found = max(piece.rfind(b"\n"), piece.rfind(b"\r", 0, len(data) - 1 - start))
        if found >= 0:
            return start + found + 1
    return 0


def clean(data: Array, first_line: int, assumed: str, plain_spaces: bool) -> None:
    # As int8, one comparison finds both NUL and every byte outside ASCII.
    if data.view(np.int8).min(initial=1) > 0:
        return
    raw = data.tobytes()
    _check(raw, first_line, assumed)
    if plain_spaces:
        data[:] = np.frombuffer(_OTHER_SPACES.sub(lambda found: b" " * len(found[0]), raw), np.uint8)


def _check(raw: bytes, first_line: int, assumed: str) -> None:
    position = raw.find(b"\0")
    problem = f"{encoding.BINARY}\nCheck that it is the right file. {encoding.UNMARKED}"
    try:
        raw[: position if position >= 0 else None].decode()
    except UnicodeDecodeError as error:
        position = error.start
        problem = encoding.UNDECODABLE.format(assumed)
    if position >= 0:
        raise RowError(first_line + len((raw[:position] + b".").splitlines()) - 1, problem)
