"""Read a chunk quickly if every line is one pair, with nothing to trim, skip, unescape or refuse.

One loop goes from the bytes to the keys. It gives up at any other chunk, which the general reader then takes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import uint64

from maxcov_transforms.batches import normal_form, spellings
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import by_key
from maxcov_transforms.batches.kernel import HIGH_BITS, LOW_BITS, Array, helper, kernel, load_word, trailing_zeros
from maxcov_transforms.batches.keys import PADDING, keys_of, token_key
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading import rows
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.values.whole_numbers import end_of_integer

ANY_BLANK = 32
"""This delimiter stands for one space or tab. Quotes then mean nothing."""
_LINE_FEED = 10
_RETURN = 13
_QUOTE = ord('"')
_SHORTEST_ROW = 4


@dataclass(frozen=True)
class Shape:
    delimiter: int
    set_position: int
    element_position: int
    skip: int
    """This many lines stand above the data."""
    width: int = 0
    """A row has this many cells. With 0, it may have any number of further cells."""
    header: str = ""
    """This is the name of the sets' column. A row that has it may be a repeat of the header."""
    comments: bytes = b""


class _Found(NamedTuple):
    """Each array has the sets in row 0, and the elements in row 1."""

    keys: Array
    starts: Array
    stops: Array


class _Spelling(NamedTuple):
    """Says which sides have integers that may be written as floats, and holds the keys of the words for a missing
    value.
    """

    whole_sets: bool
    whole_elements: bool
    null: np.uint64
    other_null: np.uint64


def batches(shape: Shape, split: Split, counts: RowCounts, chunk: Array) -> list[Batch] | None:
    """Return the chunk's batches and add its lines to `counts`, or return None if the chunk is not plain."""
    if (not split.start and counts.lines < shape.skip) or spellings.are_wanted() or normal_form.may_change(chunk):
        return None
    length = len(chunk) - PADDING
    most = length // _SHORTEST_ROW + 1
    found = _Found(np.empty((2, most), np.uint64), np.empty((2, most), np.int32), np.empty((2, most), np.int32))
    dialect = split.layout.dialect
    nulls = keys_of(["\\N", "NA" if dialect.bare_na else "\\N"])
    spelling = _Spelling("set" in dialect.whole_numbers, "element" in dialect.whole_numbers, *nulls)
    count = _scan(
        chunk, length, shape.delimiter, shape.set_position, shape.element_position, shape.width, spelling, found
    )
    if count <= 0 or (shape.header and (found.keys[0, :count] == keys_of([shape.header])[0]).any()):
        return None
    first_bytes = chunk[found.starts[int(shape.set_position > 0), :count]] if shape.comments else chunk[:0]
    if any((first_bytes == mark).any() for mark in shape.comments):
        return None
    sides = (0, 1) if split.options.undirected else (0,)
    made = [_batch(chunk, found, count, side, counts.lines) for side in sides]
    counts.lines += count
    return made


def _batch(chunk: Array, found: _Found, count: int, side: int, first_line: int) -> Batch:
    set_keys = found.keys[side, :count]
    sets, firsts = by_key(set_keys, found.keys[1 - side, :count])
    starts, stops = (bounds[side, firsts].astype(np.int64) for bounds in (found.starts, found.stops))
    return rows.adding(sets, firsts + first_line, Ragged.from_spans(chunk, starts, stops), set_keys[firsts])


@kernel
def _scan(
    data: Array,
    length: int,
    delimiter: int,
    set_at: int,
    element_at: int,
    width: int,
    spelling: _Spelling,
    found: _Found,
) -> int:
    """Return the number of rows, or −1 if the chunk is not plain."""
    keys, starts, stops = found
    least_width = width or max(set_at, element_at) + 1
    at = count = cell = 0
    while at < length or cell:
        is_quoted = data[uint64(at)] == _QUOTE and delimiter != ANY_BLANK
        start = at + is_quoted
        stop = _cell_end(data, start, _QUOTE if is_quoted else delimiter)
        if is_quoted and data[uint64(stop)] != _QUOTE:
            return -1
        if (cell == set_at) | (cell == element_at):
            if not _is_trimmed(data, start, stop):
                return -1
            side = uint64(cell == element_at)
            end = stop
            key = token_key(data, start, end)
            if key >> uint64(63):
                if key == spelling.null or key == spelling.other_null:
                    return -1
                if spelling.whole_elements if side else spelling.whole_sets:
                    end = end_of_integer(data, start, end)
                    key = token_key(data, start, end)
            keys[side, uint64(count)] = key
            starts[side, uint64(count)] = start
            stops[side, uint64(count)] = end
        at = stop + is_quoted
        cell += 1
        after = data[uint64(at)]
        at += 1
        if after == delimiter or (delimiter == ANY_BLANK and after == 9):
            continue
        if after == _RETURN:
            after = data[uint64(at)]
            at += 1
        if after != _LINE_FEED or cell < least_width or (width and cell > width):
            return -1
        cell = 0
        count += 1
    return count


@helper
def _cell_end(data: Array, at: int, end: int) -> int:
    """Return the position of the first `end`, control character or quote. With `ANY_BLANK`, quotes do not count."""
    ends = LOW_BITS * uint64(end)
    quotes = LOW_BITS * uint64(end if end == ANY_BLANK else _QUOTE)
    while True:
        word = load_word(data, at)
        hits = _below(word ^ ends, 1) | _below(word ^ quotes, 1) | _below(word, 32)
        at += trailing_zeros(hits) >> 3
        if hits:
            return at


@helper
def _below(word: np.uint64, limit: int) -> np.uint64:
    """The lowest bit set marks the first byte that is below the limit."""
    return (word - LOW_BITS * uint64(limit)) & ~word & HIGH_BITS


@helper
def _is_trimmed(data: Array, start: int, stop: int) -> bool:
    """Unicode has spaces of its own, so a cell that starts or ends outside ASCII is left to the general reader."""
    return (start < stop) & (32 < data[uint64(start)] < 128) & (32 < data[uint64(max(stop - 1, 0))] < 128)
