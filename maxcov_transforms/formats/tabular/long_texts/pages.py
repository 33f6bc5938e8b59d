"""Read the pages of a Parquet column chunk. A large page is unpacked into a temporary file."""

import tempfile
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.tabular.long_texts import snappy

CODECS = ("UNCOMPRESSED", "SNAPPY", "GZIP", "ZSTD", "BROTLI")
"""These codecs can be unpacked in pieces."""
PIECE_BYTES = 4 << 20

# These numbers are from parquet.thrift: the types of pages, and the fields of their headers.
_DATA, _DICTIONARY, _DATA_V2 = 0, 2, 3
_OWN_HEADERS = {_DATA: 5, _DICTIONARY: 7, _DATA_V2: 8}
_TYPE, _UNPACKED_BYTES, _STORED_BYTES, _CHECKSUM = 1, 2, 3, 4
_COUNT, _ENCODING, _LEVEL_ENCODING = 1, 2, 3
_V2_ENCODING, _V2_LEVEL_BYTES, _V2_REPETITION_BYTES, _V2_IS_COMPRESSED = 4, 5, 6, 7
_RLE = 3
# These numbers are the types of Thrift's compact protocol that occur in a page's header.
_TRUE, _FALSE, _INTEGERS, _BINARY, _STRUCT = 1, 2, (4, 5, 6), 8, 12
_DEEPEST = 8


class Content:
    """This class holds the unpacked bytes of a page, in memory or in a temporary file."""

    def __init__(self, pieces: Iterable[Any], size: int) -> None:
        self._held = bytearray()
        self._file: IO[bytes] | None = None
        if size <= PIECE_BYTES:
            self._held = bytearray().join(pieces)
        else:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            self._file.writelines(pieces)
            self._file.flush()
        if len(self.view()) != size:
            raise corrupt("a page is not as large as its header says")

    def view(self) -> Array:
        """Return the bytes. Those read from a temporary file count as memory only until this view is dropped."""
        if self._file is None or not self._file.tell():
            return np.frombuffer(self._held, np.uint8)
        return np.asarray(np.memmap(self._file, np.uint8, "c"))

    def __del__(self) -> None:
        if self._file is not None:
            self._file.close()


class Page(NamedTuple):
    is_dictionary: bool
    rows: int
    encoding: int
    levels: Array | None
    """This is the encoded mask of the rows that are not null, or None if all rows have a value."""
    content: Content
    start: int
    """The values start at this offset in the content."""


def corrupt(cause: str) -> Exception:
    """Return the error that Arrow's own reader would raise."""
    return pa.ArrowInvalid(cause)


def of(file: IO[bytes], chunk: Any, may_be_null: bool) -> Iterator[Page]:
    """Yield the pages of a column that is not nested. Other readers may move the file's position between two pages."""
    at = min(chunk.dictionary_page_offset or chunk.data_page_offset, chunk.data_page_offset)
    left = chunk.num_values
    while left:
        file.seek(at)
        header = _struct(file)
        try:
            at = file.tell() + max(0, header[_STORED_BYTES])
            if header[_TYPE] not in _OWN_HEADERS:
                continue
            page = _page(file, header, chunk.compression, may_be_null)
            if page.rows < 0 or page.rows > (len(page.content.view()) if page.is_dictionary else left):
                raise corrupt("a page has too many values")
        except (KeyError, TypeError):
            raise corrupt("a page's header is incomplete") from None
        left -= 0 if page.is_dictionary else page.rows
        yield page


def _page(file: IO[bytes], header: dict[int, Any], codec: str, may_be_null: bool) -> Page:
    kind = header[_TYPE]
    own = header[_OWN_HEADERS[kind]]
    # Version 2 has its levels before the compressed part, and version 1 within it.
    before = _exactly(file, own[_V2_REPETITION_BYTES] + own[_V2_LEVEL_BYTES] if kind == _DATA_V2 else 0)
    stored_bytes, size = header[_STORED_BYTES] - len(before), header[_UNPACKED_BYTES] - len(before)
    stored = _checked_pieces(file, stored_bytes, zlib.crc32(before), header.get(_CHECKSUM))
    is_plain = codec == "UNCOMPRESSED" or not stored_bytes or (kind == _DATA_V2 and own.get(_V2_IS_COMPRESSED) is False)
    content = Content(stored if is_plain else _unpacked(stored, codec, size), size)
    page = Page(
        kind == _DICTIONARY, own[_COUNT], own[_V2_ENCODING if kind == _DATA_V2 else _ENCODING], None, content, 0
    )
    if page.is_dictionary or not may_be_null:
        return page
    if kind == _DATA_V2:
        return page._replace(levels=np.frombuffer(bytearray(before[own[_V2_REPETITION_BYTES] :]), np.uint8))
    if own[_LEVEL_ENCODING] != _RLE:
        raise corrupt("a page marks its nulls in an unknown way")
    start = 4 + int.from_bytes(content.view()[:4].tobytes(), "little")
    return page._replace(levels=content.view()[4:start].copy(), start=start)


def _checked_pieces(file: IO[bytes], size: int, checksum: int, expected: int | None) -> Iterator[bytes]:
    for start in range(0, size, PIECE_BYTES):
        piece = _exactly(file, min(PIECE_BYTES, size - start))
        if expected is not None:
            checksum = zlib.crc32(piece, checksum)
        yield piece
    if expected is not None and checksum != expected % 2**32:
        raise corrupt("a page is not what its checksum says")


def _unpacked(stored: Iterator[bytes], codec: str, size: int) -> Iterator[Any]:
    block = bytearray()
    for piece in stored:
        block += piece
    if codec == "SNAPPY":
        return snappy.pieces(np.frombuffer(block, np.uint8), max(0, size), PIECE_BYTES)
    stream = pa.CompressedInputStream(pa.BufferReader(block), codec.lower())
    return iter(partial(stream.read, PIECE_BYTES), b"")


def _struct(file: IO[bytes], depth: int = 0) -> dict[int, Any]:
    """Read a Thrift struct, and return its integers, booleans and structs by the numbers of their fields."""
    fields: dict[int, Any] = {}
    number = 0
    while byte := _exactly(file, 1)[0]:
        step, kind = divmod(byte, 16)
        number = number + step if step else _zigzag(file)
        if kind in (_TRUE, _FALSE):
            fields[number] = kind == _TRUE
        elif kind in _INTEGERS:
            fields[number] = _zigzag(file)
        elif kind == _BINARY:
            size = _varint(file)
            file.seek(file.tell() + size)
        elif kind == _STRUCT and depth < _DEEPEST:
            fields[number] = _struct(file, depth + 1)
        else:
            raise corrupt("a page's header cannot be read")
    return fields


def _zigzag(file: IO[bytes]) -> int:
    number = _varint(file)
    return number >> 1 ^ -(number & 1)


def _varint(file: IO[bytes]) -> int:
    """Read an integer of at most 35 bits, since no number in a header is larger than a page."""
    number = 0
    for shift in range(0, 35, 7):
        byte = _exactly(file, 1)[0]
        number |= (byte & 127) << shift
        if byte < 128:
            return number
    raise corrupt("a page's header cannot be read")


def _exactly(file: IO[bytes], size: int) -> bytes:
    found = file.read(max(0, size))
    if len(found) != size:
        raise corrupt("a page is cut short")
    return found
