"""Decode the pages of a column chunk into texts, a few megabytes at a time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array, kernel, signed
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.formats.tabular.long_texts import pages
from maxcov_transforms.formats.tabular.long_texts.pages import Content, Page

_LARGE_BYTES = 32 << 20
"""Arrow needs little memory for a chunk that unpacks to less than this, whatever its pages are."""
_LONG_BYTES = 128
"""Texts count as long above this mean size. Ids and words are shorter, and their pages are small."""
_TYPES = {
    pa.string(): pa.string(),
    pa.large_string(): pa.large_string(),
    pa.string_view(): pa.large_string(),
    pa.binary(): pa.binary(),
    pa.large_binary(): pa.large_binary(),
    pa.binary_view(): pa.large_binary(),
}
"""This maps a column's type to the type of the arrays that `read` yields."""
_ENCODINGS = {"PLAIN", "PLAIN_DICTIONARY", "RLE_DICTIONARY", "RLE", "BIT_PACKED"}
_PLAIN = 0
_BY_DICTIONARY = (2, 8)
_LENGTH_BYTES = 4


class _Spans(NamedTuple):
    """Spans say where some texts start and stop in a page."""

    content: Content
    starts: Array
    stops: Array


def is_large(chunk: Any) -> bool:
    """`chunk` is the metadata of a column in one row group."""
    return chunk.total_uncompressed_size > max(_LARGE_BYTES, _LONG_BYTES * chunk.num_values)


def can_read(chunk: Any, kind: Any) -> bool:
    """`kind` is the column's type in Arrow."""
    is_text = any(kind == each for each in _TYPES)
    return is_text and chunk.compression in pages.CODECS and _ENCODINGS.issuperset(chunk.encodings)


def read(file: IO[bytes], chunk: Any, kind: Any, may_be_null: bool) -> Iterator[Column]:
    """Yield the chunk's texts as arrays. Each ends with the text that takes it past `pages.PIECE_BYTES`."""
    dictionary = None
    for page in pages.of(file, chunk, may_be_null):
        if page.is_dictionary:
            dictionary = _plain(page, page.rows)
            continue
        are_valid = np.ones(page.rows, np.bool_) if page.levels is None else _numbers(page.levels, 1, page.rows) > 0
        count = int(are_valid.sum())
        if page.encoding == _PLAIN or not count:
            texts = _plain(page, count)
        elif page.encoding in _BY_DICTIONARY and dictionary:
            texts = _looked_up(page, count, dictionary)
        else:
            raise pages.corrupt("a page has an encoding that its column does not list")
        starts, stops = np.zeros((2, page.rows), np.int64)
        starts[are_valid], stops[are_valid] = texts.starts, texts.stops
        sizes = stops - starts
        firsts = np.flatnonzero(np.diff((sizes.cumsum() - sizes) // pages.PIECE_BYTES, prepend=-1))
        for first, after in pairwise([*firsts.tolist(), page.rows]):
            some = Ragged.from_spans(texts.content.view(), starts[first:after], stops[first:after])
            yield _as_array(some, are_valid[first:after], _TYPES[kind])


def _as_array(texts: Ragged, are_valid: Array, kind: Any) -> Column:
    """Like Arrow's reader, this does not check for UTF-8. A later step does, which can name the row."""
    large = pa.large_binary() if kind in (pa.binary(), pa.large_binary()) else pa.large_string()
    buffers = (np.packbits(are_valid, bitorder="little"), texts.offsets, texts.values)
    return pa.Array.from_buffers(large, len(texts), list(map(pa.py_buffer, buffers))).cast(kind)


def _plain(page: Page, count: int) -> _Spans:
    """Find the texts of a page in the plain encoding, in which each text follows its length."""
    ends = np.full(count + 1, page.start, np.int64)
    found = 0
    while found < count:
        before, found = found, _find_ends(page.content.view(), ends, found, pages.PIECE_BYTES)
        if found == before:
            raise pages.corrupt("a text ends after its page")
    return _Spans(page.content, ends[:-1] + _LENGTH_BYTES, ends[1:])


def _looked_up(page: Page, count: int, dictionary: _Spans) -> _Spans:
    encoded = page.content.view()[page.start :]
    if not len(encoded) or encoded[0] > 32:
        raise pages.corrupt("a page's indices cannot be read")
    indices = _numbers(encoded[1:], int(encoded[0]), count)
    if indices.max() >= len(dictionary.starts):
        raise pages.corrupt("an index is not in the dictionary")
    return _Spans(dictionary.content, dictionary.starts[indices], dictionary.stops[indices])


def _numbers(encoded: Array, bits: int, count: int) -> Array:
    numbers = np.zeros(count, np.int64)
    if _decode(encoded, bits, numbers) < count:
        raise pages.corrupt("a page has too few values")
    return numbers


@kernel
def _find_ends(data: Array, ends: Array, found: int, most_bytes: int) -> int:
    """Fill in `ends` after the first `found` texts for about `most_bytes`, and return how many texts are found now."""
    at = ends[found]
    limit = min(at + most_bytes, len(data) - _LENGTH_BYTES)
    while found + 1 < len(ends) and at <= limit:
        length = 0
        for step in range(_LENGTH_BYTES):
            length |= signed(data[at + step]) << 8 * step
        at += _LENGTH_BYTES + length
        if at > len(data):
            break
        found += 1
        ends[found] = at
    return found


@kernel
def _decode(data: Array, bits: int, numbers: Array) -> int:
    """Decode Parquet's mix of run lengths and packed bits into an array of zeros. Return the count of numbers."""
    at = count = 0
    while count < len(numbers) and at < len(data):
        header = shift = 0
        while at < len(data) and shift < 35:
            header |= signed(data[at] & 127) << shift
            shift += 7
            at += 1
            if data[at - 1] < 128:
                break
        is_packed = header & 1
        for step in range(min(header >> 1 << 3 * is_packed, len(numbers) - count)):
            first = 8 * at + step * bits * is_packed
            if first + bits > 8 * len(data):
                return count
            for bit in range(first, first + bits):
                numbers[count] |= (signed(data[bit >> 3]) >> (bit & 7) & 1) << bit - first
            count += 1
        at += (header >> 1) * bits if is_packed else (bits + 7) // 8
    return count
