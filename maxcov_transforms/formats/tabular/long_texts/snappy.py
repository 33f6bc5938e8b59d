"""Unpack a block of Snappy in pieces, which its libraries cannot do.

A block has its unpacked size, followed by literals and by copies of earlier output. It can be cut at any point that no
later copy reaches back across. The usual compressors start afresh after every 64 KiB.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array, inlined, kernel, signed

_LITERAL = 0
_NEAR_COPY = 1
_LONG_LITERAL = 60
"""A literal that is longer has its length in up to four bytes after the tag."""


def pieces(block: Array, size: int, piece_bytes: int) -> Iterator[pa.Buffer]:
    """Yield the block's `size` unpacked bytes in pieces. Arrow checks each piece, and raises if it is corrupt."""
    if size <= piece_bytes:
        yield _unpacked(block, size)
        return
    cuts = _cuts(block, size, piece_bytes)
    for (start, written), (stop, end) in pairwise([*cuts.tolist(), (len(block), size)]):
        yield _unpacked(np.concatenate([_varint(end - written), block[start:stop]]), end - written)


def _unpacked(block: Array, size: int) -> pa.Buffer:
    # Arrow would leave the end of the output unwritten if the block said that it is shorter.
    if not np.array_equal(block[: len(start := _varint(size))], start):
        raise pa.ArrowInvalid("a page is not as large as its header says")
    return pa.decompress(block, size, "snappy")


def _varint(number: int) -> Array:
    groups = [number >> shift & 127 for shift in range(0, max(1, number.bit_length()), 7)]
    return np.array([group | 128 for group in groups[:-1]] + groups[-1:], np.uint8)


@kernel
def _cuts(block: Array, size: int, piece_bytes: int) -> Array:
    """Return where each piece starts in the block and in the output."""
    cuts = np.zeros((size // piece_bytes + 1, 2), np.int64)
    at = 0
    while at < len(block) and block[at] & 128:
        at += 1
    at += 1
    cuts[0, 0] = at
    last = 0
    written = 0
    while at < len(block) and written < size:
        if written >= cuts[last, 1] + piece_bytes:
            last += 1
            cuts[last, 0] = at
            cuts[last, 1] = written
        tag = signed(block[at])
        kind, length = tag & 3, (tag >> 2) + 1
        if kind == _LITERAL:
            width = max(0, length - _LONG_LITERAL)
            length = _number(block, at + 1, width) + 1 if width else length
            at += 1 + width + length
        else:
            width = 1 << (kind - 1)
            back = _number(block, at + 1, width)
            if kind == _NEAR_COPY:
                length = (tag >> 2 & 7) + 4
                back += tag >> 5 << 8
            while last and written - back < cuts[last, 1]:
                last -= 1
            at += 1 + width
        written += length
    return cuts[: last + 1]


@inlined
def _number(block: Array, at: int, width: int) -> int:
    number = 0
    for step in range(min(width, len(block) - at)):
        number |= signed(block[at + step]) << 8 * step
    return number
