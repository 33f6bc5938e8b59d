"""Turn lines of words that are separated by white space into rows of keys. These are the hottest loops in maxcov.

Finding the words and converting them are separate steps. No word then waits for the one before, and both steps use
vector instructions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64

from maxcov_transforms.batches import normal_form
from maxcov_transforms.batches.kernel import (
    HIGH_BITS,
    Array,
    bytes_between,
    count_ones,
    inlined,
    kernel,
    load_word,
    store_word,
    trailing_zeros,
)
from maxcov_transforms.batches.keys import PADDING, ZEROS, non_digits, note_texts, short_text_key, token_key
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.reading.cells import comments as hash_marks
from maxcov_transforms.formats.reading.layout import RowCounts, Split
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.reading.values import whole_numbers

_LINE_FEED = 10
_RETURN = 13
_HASH_MARK = 35
_SPACE = 32
"""The space and all bytes below it count as white space."""
_MOST_STARTS = 4
"""At most this many words start within eight bytes."""
_BITS = np.arange(256)[:, None] >> np.arange(8) & 1
_FIRST_ONES = np.argsort(-_BITS, kind="stable")[:, :_MOST_STARTS].astype(np.int32).view(np.uint64)
"""For each byte, this has the positions of its first four one bits, in two pairs.

Positions that it lacks are arbitrary.
"""
_BLOCK = 512
"""This many words stay in the fastest cache between the loops over them."""
_FEW = 8
"""Hashing a whole block pays if more than one word in this many starts with no digit."""
_UNSETTLED = uint64(2**64 - 1)


@dataclass(frozen=True)
class Words:
    """Holds a row for each line that is neither blank nor a comment."""

    keys: Ragged
    """These are the keys of the words after the leading ones, with repeats."""
    lines: Array
    """This is each row's 0-based line in the split."""
    starts: Array
    """This is the position of each row's first word in the chunk."""
    spans: Array
    """`spans[row, word]` is a leading word's (start, stop) in the chunk.

    It is empty if the line ends before the word.
    """


class _Rows(NamedTuple):
    offsets: Array
    lines: Array
    starts: Array
    spans: Array


class _Block(NamedTuple):
    """Holds each word's first eight bytes, its next eight, and its length up to 16."""

    lows: Array
    highs: Array
    lengths: Array


def prepared(chunk: Array, split: Split, counts: RowCounts) -> Array:
    """Check a chunk that `text.chunks` has not checked, blank out its comments, and put it in Unicode's normal form.

    The same array is returned, unless normalising may have moved words.
    """
    is_plain = _is_plain(chunk, len(chunk) - PADDING)
    if not is_plain:
        text.clean(chunk[:-PADDING], counts.lines, split.layout.encoding, plain_spaces=True)
        hash_marks.blank_out(chunk, split, counts)
    if split.layout.dialect.whole_numbers:
        whole_numbers.blank_out_zeros(chunk)
    return chunk if is_plain or not normal_form.may_change(chunk) else normal_form.of_bytes(chunk)


def split_words(
    chunk: Array, counts: RowCounts, leading: int = 0, comments: bytes = b"#", narrow: bool = False
) -> Words:
    """Parse a chunk from `text.chunks`, and count its lines.

    The first `leading` words of each line are located, not hashed. With `narrow`, keys are uint32 if all fit.
    """
    length = len(chunk) - PADDING
    # Sized for the worst case. Pages that are never written cost no memory.
    starts = np.empty(length // 2 + 1 + _MOST_STARTS, np.int32)
    line_ends = np.empty(length + 1, np.int32)
    line_count = _find_words(chunk, length, starts, line_ends)

    is_comment = np.zeros(256, np.bool_)
    is_comment[list(comments)] = True
    rows = _Rows(
        offsets=np.empty(line_count + 1, np.int64),
        lines=np.empty(line_count, np.int64),
        starts=np.empty(line_count, np.int64),
        spans=np.empty((line_count, leading, 2), np.int64),
    )
    count = _make_rows(chunk, starts, line_ends[:line_count], is_comment, rows)

    lines = rows.lines[:count] + counts.lines
    counts.lines += line_count

    starts = starts[: rows.offsets[count]]
    keys: Array = np.empty(len(starts) if narrow else 0, np.uint32)
    if not (narrow and _convert(chunk, starts, np.empty(0, np.uint64), keys)):
        keys = np.empty(len(starts), np.uint64)
        _convert(chunk, starts, keys, np.empty(0, np.uint32))
    note_texts(lambda: _all_words(chunk))
    return Words(Ragged(rows.offsets[: count + 1], keys), lines, rows.starts[:count], rows.spans[:count])


def _all_words(chunk: Array) -> Ragged:
    edges = np.flatnonzero(np.diff(chunk > _SPACE, prepend=False))
    return Ragged.from_spans(chunk, edges[::2].copy(), edges[1::2].copy())


@kernel
def _is_plain(data: Array, length: int) -> bool:
    """Tell whether the chunk is ASCII without NUL or `#`. Most chunks are, and need no other check."""
    odd = uint64(0)
    for at in range(0, length, 64):
        odd |= ~bytes_between(data, at, 1, 127) | bytes_between(data, at, _HASH_MARK, _HASH_MARK)
    return not odd


@kernel
def _find_words(data: Array, length: int, starts: Array, line_ends: Array) -> int:
    """Note where each word starts, and for each line the number of words up to its end. Return the number of lines."""
    start_bytes = starts.view(np.uint8)
    words = 0
    lines = 0
    in_words = returns = uint64(0)
    for at in range(0, length, 64):
        follows_word = in_words >> uint64(63)
        in_words = bytes_between(data, at, _SPACE + 1, 255)
        firsts = in_words & ~(in_words << uint64(1) | follows_word)

        follows_return = returns >> uint64(63)
        returns = bytes_between(data, at, _RETURN, _RETURN)
        ends = returns | bytes_between(data, at, _LINE_FEED, _LINE_FEED) & ~(returns << uint64(1) | follows_return)
        while ends and at + trailing_zeros(ends) < length:
            line_ends[lines] = words + count_ones(firsts & (ends ^ (ends - uint64(1))))
            lines += 1
            ends &= ends - uint64(1)

        # Four starts are always stored, and spare ones are overwritten later. A loop of varying length is mispredicted.
        for skip in range(0, 64, 8):
            eight = firsts >> uint64(skip) & uint64(0xFF)
            in_both_halves = uint64(at + skip) * uint64(0x100000001)
            store_word(start_bytes, 4 * words, _FIRST_ONES[eight, 0] + in_both_halves)
            store_word(start_bytes, 4 * words + 8, _FIRST_ONES[eight, 1] + in_both_halves)
            words += count_ones(eight)
    if length and data[length - 1] != _LINE_FEED and data[length - 1] != _RETURN:
        line_ends[lines] = words
        lines += 1
    return lines


@kernel
def _make_rows(data: Array, starts: Array, line_ends: Array, is_comment: Array, rows: _Rows) -> int:
    """Take comments and leading words out of `starts`, and return the number of rows."""
    offsets, lines, row_starts, spans = rows
    count = 0
    kept = 0
    word = 0
    offsets[0] = 0
    for line in range(len(line_ends)):
        end = line_ends[line]
        if word < end and not is_comment[data[starts[word]]]:
            row_starts[count] = stop = starts[word]
            for column in range(spans.shape[1]):
                start = stop
                if word < end:
                    start = starts[word]
                    stop = _word_end(data, start)
                    word += 1
                spans[count, column, 0] = start
                spans[count, column, 1] = stop
            if kept < word:
                for moved in range(end - word):
                    starts[uint64(kept + moved)] = starts[uint64(word + moved)]
            kept += end - word
            lines[count] = line
            count += 1
            offsets[count] = kept
        word = end
    return count


@kernel
def _convert(data: Array, starts: Array, wide: Array, narrow: Array) -> bool:
    """Fill whichever array of keys is not empty. Return False at a key that does not fit into 32 bits."""
    block = _Block(np.empty(_BLOCK, np.uint64), np.empty(_BLOCK, np.uint64), np.empty(_BLOCK, np.int64))
    scratch = np.empty(_BLOCK, np.uint64)
    for first in range(0, len(starts), _BLOCK):
        last = min(first + _BLOCK, len(starts))
        _convert_block(data, starts[first:last], wide[first:last] if len(wide) else scratch[: last - first], block)
        keys = narrow[first:last]
        seen = uint64(0)
        for word in range(len(keys)):
            keys[word] = scratch[word]
            seen |= scratch[word]
        if seen >> uint64(32):
            return False
    return True


@inlined
def _convert_block(data: Array, starts: Array, keys: Array, block: _Block) -> None:
    """Convert short numbers and short texts together, and the other words one by one.

    The processor overlaps the iterations of short loops better than those of one long loop.
    """
    lows, highs, lengths = block
    for word in range(len(keys)):
        lows[word] = load_word(data, starts[word])
    texts = 0
    for word in range(len(keys)):
        texts += lows[word] & uint64(0xF0) != uint64(0x30)
    if texts < len(keys):
        for word in range(len(keys)):
            keys[word] = _short_digits(lows[word])
        _join_digits(keys)
    else:
        keys[:] = _UNSETTLED
    if texts * _FEW > len(keys):
        for word in range(len(keys)):
            highs[word] = load_word(data, starts[word] + 8)
        for word in range(len(keys)):
            lengths[word] = _length(lows[word]) if _blanks(lows[word]) else 8 + _length(highs[word])
        for word in range(len(keys)):
            keys[word] = min(keys[word], _short_text(lows[word], highs[word], lengths[word]))
    left = 0
    for word in range(len(keys)):
        left += keys[word] == _UNSETTLED
    for word in range(len(keys) if left else 0):
        if keys[word] == _UNSETTLED:
            keys[word] = token_key(data, starts[word], _word_end(data, starts[word]))


@inlined
def _short_digits(eight: np.uint64) -> np.uint64:
    """Return a word's digits with zeros before them if it is a plain number of up to seven digits, or else
    `_UNSETTLED`.
    """
    digits = eight ^ ZEROS
    bits = uint64(trailing_zeros(non_digits(digits)) & 56)  # Also 0 if all eight are digits.
    ends_there = eight >> bits & uint64(0xFF) <= uint64(_SPACE)
    is_plain = (digits & uint64(0xFF) != uint64(0)) | (bits == uint64(8))
    return digits << (uint64(64) - bits & uint64(63)) if ends_there & is_plain else _UNSETTLED


@inlined
def _join_digits(keys: Array) -> None:
    """Do what `keys.joined` does for each settled word, in halves, since most vector units cannot multiply 64 bits."""
    halves = keys.view(np.uint32)
    for at in range(len(halves)):
        twos = uint32(halves[at] * uint32(10 << 8 | 1)) >> uint32(8) & uint32(0x00FF00FF)
        halves[at] = uint32(twos * uint32(100 << 16 | 1)) >> uint32(16)
    for at in range(len(keys)):
        upper_four = keys[at] & uint64(0xFFFF)
        number = upper_four * uint64(10_000) + (keys[at] >> uint64(32))
        keys[at] = number if upper_four < uint64(1000) else _UNSETTLED


@inlined
def _short_text(low: np.uint64, high: np.uint64, length: int) -> np.uint64:
    """Hash a word of under 16 bytes that cannot be a number, or return `_UNSETTLED`.

    Every number's key is smaller than a hash, so the caller can take the minimum of the two.
    """
    is_short_text = (length < 16) & (non_digits(low ^ ZEROS) != uint64(0))
    return short_text_key(low, high, uint64(length)) if is_short_text else _UNSETTLED


@inlined
def _word_end(data: Array, at: int) -> int:
    while not _blanks(load_word(data, at)):
        at += 8
    return at + _length(load_word(data, at))


@inlined
def _length(eight: np.uint64) -> int:
    return trailing_zeros(_blanks(eight)) >> 3


@inlined
def _blanks(eight: np.uint64) -> np.uint64:
    """Return a word in which the high bit is set in the first byte of white space, and in no byte before it."""
    return (eight - uint64(0x2121212121212121)) & ~eight & HIGH_BITS
