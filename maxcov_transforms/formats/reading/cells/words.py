"""Lines of words apart by white space, as rows of keys. The hottest loop in maxcov."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.kernel import Array, helper, kernel, load_word, trailing_zeros
from maxcov_transforms.batches.keys import PADDING, note_texts, token_key
from maxcov_transforms.batches.ragged import Ragged

_LINE_FEED = 10
_RETURN = 13
_SPACE = 32
"""It and all bytes below it are white space."""
_HIGH_BITS = uint64(0x8080808080808080)


@dataclass(frozen=True)
class Words:
    """A row for each line that is neither blank nor a comment."""

    keys: Ragged
    """Of the words after the leading ones, with repeats."""
    lines: Array
    """Each row's 0-based line in the chunk."""
    spans: Array
    """[row, leading word] is the word's (start, stop) in the chunk; empty if the line ends before it."""
    line_count: int


class _Output(NamedTuple):
    keys: Array
    offsets: Array
    lines: Array
    spans: Array


def split_words(chunk: Array, leading: int = 0, comments: bytes = b"#") -> Words:
    """Parse a chunk from `text.chunks`. The first `leading` words of each line are located, not hashed."""
    length = len(chunk) - PADDING
    # Sized for the worst case. Pages that are never written cost no memory.
    most = length // 2 + 2
    output = _Output(
        keys=np.empty(most, np.uint64),
        offsets=np.empty(most, np.int64),
        lines=np.empty(most, np.int64),
        spans=np.empty((most, leading, 2), np.int32),
    )
    is_comment = np.zeros(256, np.bool_)
    is_comment[list(comments)] = True
    rows, line_count = _split(chunk, length, is_comment, output)
    note_texts(lambda: _all_words(chunk))
    sets = Ragged(output.offsets[: rows + 1].copy(), output.keys[: output.offsets[rows]])
    return Words(sets, output.lines[:rows].copy(), output.spans[:rows].astype(np.int64), line_count)


def _all_words(chunk: Array) -> Ragged:
    edges = np.flatnonzero(np.diff(chunk > _SPACE, prepend=False))
    return Ragged.from_spans(chunk, edges[::2].copy(), edges[1::2].copy())


@kernel
def _split(data: Array, length: int, is_comment: Array, output: _Output) -> tuple[int, int]:
    keys, offsets, lines, spans = output
    at = 0
    count = 0
    rows = 0
    line = 0
    offsets[0] = 0
    while at < length:
        at = _after_spaces(data, at)
        if is_comment[data[at]]:
            while not _ends_line(data[at]):
                at += 1
        elif data[at] > _SPACE:
            for word in range(spans.shape[1]):
                spans[rows, word, 0] = at
                at = _word_end(data, at)
                spans[rows, word, 1] = at
                at = _after_spaces(data, at)
            while True:
                # Up to seven digits and the byte after them are tested and converted as one word.
                digits = load_word(data, at) ^ uint64(0x3030303030303030)
                width = _leading_digits(digits)
                after = data[uint64(at + width)]
                if after <= _SPACE and 0 < width < 8 and (digits & uint64(0xFF) or width == 1):
                    keys[uint64(count)] = _number(digits, width)
                    count += 1
                    at += width
                elif after > _SPACE or width:
                    start = at
                    at = _word_end(data, at)
                    keys[uint64(count)] = token_key(data, start, at)
                    count += 1
                    after = data[uint64(at)]
                if _ends_line(after):
                    break
                at += 1
            lines[rows] = line
            rows += 1
            offsets[rows] = count
        if data[at] == _RETURN and data[at + 1] == _LINE_FEED:
            at += 1
        at += 1
        line += 1
    return rows, line


@helper
def _ends_line(byte: int) -> bool:
    return (byte == _LINE_FEED) | (byte == _RETURN)


@helper
def _after_spaces(data: Array, at: int) -> int:
    while data[uint64(at)] <= _SPACE and not _ends_line(data[uint64(at)]):
        at += 1
    return at


@helper
def _word_end(data: Array, at: int) -> int:
    while True:
        bytes8 = load_word(data, at)
        blanks = (bytes8 - uint64(0x2121212121212121)) & ~bytes8 & _HIGH_BITS
        at += trailing_zeros(blanks) >> 3
        if blanks:
            return at


@helper
def _leading_digits(digits: np.uint64) -> int:
    """How many of the first bytes are below ten."""
    others = ((digits + uint64(0x7676767676767676)) | digits) & _HIGH_BITS
    return trailing_zeros(others) >> 3


@helper
def _number(digits: np.uint64, width: int) -> np.uint64:
    """Joins the first `width` digits in twos, in fours and in eights."""
    digits <<= uint64(64 - 8 * width)
    digits = (digits * uint64(2561)) >> uint64(8) & uint64(0x00FF00FF00FF00FF)
    digits = (digits * uint64(6553601)) >> uint64(16) & uint64(0x0000FFFF0000FFFF)
    return (digits * uint64(42949672960001)) >> uint64(32)
