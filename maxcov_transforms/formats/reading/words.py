"""Lines of words apart by white space, as rows of keys. The hottest loop in maxcov."""

from dataclasses import dataclass

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.kernel import Array, kernel, load_word, trailing_zeros
from maxcov_transforms.batches.keys import PADDING, token_key
from maxcov_transforms.batches.ragged import Ragged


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


def split_words(chunk: Array, leading: int = 0, comments: bytes = b"#") -> Words:
    """Parse a chunk from `text.chunks`. The first `leading` words of each line are located, not hashed."""
    length = len(chunk) - PADDING
    # Sized for the worst case. Pages that are never written cost no memory.
    most = length // 2 + 2
    keys, offsets, lines = np.empty(most, np.uint64), np.empty(most, np.int64), np.empty(most, np.int64)
    spans = np.empty((most, leading, 2), np.int32)
    is_comment = np.zeros(256, np.bool_)
    is_comment[list(comments)] = True
    rows, line_count = _split(chunk, length, is_comment, keys, offsets, lines, spans)
    sets = Ragged(offsets[: rows + 1].copy(), keys[: offsets[rows]])
    return Words(sets, lines[:rows].copy(), spans[:rows].astype(np.int64), line_count)


@kernel
def _split(
    data: Array, length: int, is_comment: Array, keys: Array, offsets: Array, lines: Array, spans: Array
) -> tuple[int, int]:
    at, count, rows, line = 0, 0, 0, 0
    offsets[0] = 0
    while at < length:
        while data[at] <= 32 and data[at] != 10 and data[at] != 13:
            at += 1
        if is_comment[data[at]]:
            while data[at] != 10 and data[at] != 13:
                at += 1
        elif data[at] > 32:
            for word in range(spans.shape[1]):
                spans[rows, word, 0] = at
                while data[at] > 32:
                    at += 1
                spans[rows, word, 1] = at
                while data[at] <= 32 and data[at] != 10 and data[at] != 13:
                    at += 1
            while True:
                # Up to seven digits and the byte after them are tested and converted as one word.
                bytes8 = load_word(data, at)
                digits = bytes8 ^ uint64(0x3030303030303030)
                others = ((digits + uint64(0x7676767676767676)) | digits) & uint64(0x8080808080808080)
                width = trailing_zeros(others) >> 3
                after = data[uint64(at + width)]
                if after <= 32 and 0 < width < 8 and (digits & uint64(0xFF) or width == 1):
                    digits <<= uint64(64 - 8 * width)
                    digits = (digits * uint64(2561)) >> uint64(8) & uint64(0x00FF00FF00FF00FF)
                    digits = (digits * uint64(6553601)) >> uint64(16) & uint64(0x0000FFFF0000FFFF)
                    keys[uint64(count)] = (digits * uint64(42949672960001)) >> uint64(32)
                    count += 1
                    at += width
                elif after > 32 or width:
                    start = at
                    while True:
                        bytes8 = load_word(data, at)
                        blanks = (bytes8 - uint64(0x2121212121212121)) & ~bytes8 & uint64(0x8080808080808080)
                        at += trailing_zeros(blanks) >> 3
                        if blanks:
                            break
                    keys[uint64(count)] = token_key(data, start, at)
                    count += 1
                    after = data[uint64(at)]
                if after == 10 or after == 13:
                    break
                at += 1
            lines[rows] = line
            rows += 1
            offsets[rows] = count
        at += 2 if data[at] == 13 and data[at + 1] == 10 else 1
        line += 1
    return rows, line
