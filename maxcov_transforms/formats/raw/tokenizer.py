"""Cut UTF-8 texts into tokens, in NFC and perhaps with their case folded."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.kernel import (
    HIGH_BITS,
    LOW_BITS,
    Array,
    inlined,
    kernel,
    load_word,
    signed,
    store_word,
    trailing_zeros,
)
from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.raw import alphabets
from maxcov_transforms.formats.raw.alphabets import AFTER_ASCII, IDEOGRAPH, LETTER, MARK, MOST_FOLDED, SPACE, Alphabet
from maxcov_transforms.formats.reading.layout import ReadOptions

_DIGITS, _CAPITALS, _SMALL_LETTERS, _UNDERSCORE = (tuple(ends) for ends in (b"09", b"AZ", b"az", b"__"))


class Tokens(NamedTuple):
    text: Array
    """This has all tokens one after another, with a space after each word."""
    starts: Array
    """This has the offset of each token in `text`, followed by the end."""
    firsts: Array
    """This has the index of each text's first token, followed by the number of tokens."""
    are_undecodable: Array
    have_nul: Array
    may_compose: Array


def cut(texts: Ragged, options: ReadOptions) -> Tokens:
    """Tokenize the texts. Most are in NFC already, and only those that may not be cost a call to Python."""
    alphabet = alphabets.of(options.tokens, options.ignore_case)
    tokens = _tokens(texts, alphabet)
    rows = np.flatnonzero(tokens.may_compose & ~tokens.are_undecodable)
    given = [texts.text(row) for row in rows.tolist()]
    normal = [alphabets.normal(text, options.ignore_case) for text in given]
    if normal == given:
        return tokens
    order = np.arange(len(texts))
    order[rows] = len(texts) + np.arange(len(rows))
    return _tokens(Ragged.concat([texts, Ragged.from_texts(normal)]).take(order), alphabet)


def _tokens(texts: Ragged, alphabet: Alphabet) -> Tokens:
    most = len(texts.values) * (MOST_FOLDED if len(alphabet.folds) else 1) + len(texts) + PADDING
    marks = np.zeros((3, len(texts)), np.bool_)
    # An ideograph gets spaces around it. Pages that are never written cost no memory.
    text = np.empty(most + len(texts.values), np.uint8)
    tokens = Tokens(text, np.empty(most, np.int64), np.zeros(len(texts) + 1, np.int64), *marks)
    _cut(texts.values, texts.offsets, alphabet, tokens)
    return tokens


@kernel
def _cut(data: Array, offsets: Array, alphabet: Alphabet, tokens: Tokens) -> None:
    kinds, changes, ascii, folds, by_character, by_word = alphabet
    text, starts, firsts, are_undecodable, have_nul, may_compose = tokens
    joins = uint64(not by_character)
    end = uint64(0)
    count = uint64(0)
    for row in range(len(offsets) - 1):
        at = uint64(offsets[row])
        stop = uint64(offsets[row + 1])
        in_word = uint64(0)
        after_ideograph = after_wide = stop
        allowed = changing = np.uint8(0)
        least_byte = 1
        while at < stop:
            eight = load_word(data, at) if by_word and at + uint64(8) <= stop else uint64(0)
            if not (eight | eight - LOW_BITS) & HIGH_BITS:  # All eight bytes are ASCII, and none is NUL.
                gap, letters, length = _first_word(eight, len(folds) > 0)
                text[end] = SPACE
                ends_a_word = in_word & uint64(gap > 0)
                end += ends_a_word
                store_word(text, end, letters)
                starts[count] = end
                count += uint64(length > 0) & ~(in_word ^ ends_a_word)
                in_word = uint64(length > 0)
                end += length
                at += gap + length
                continue
            byte = data[at]
            if byte < 128:
                # Every byte is written, and then kept or overwritten, since a branch would be mispredicted at each
                # word.
                is_kept = uint64(kinds[byte])
                text[end] = ascii[byte]
                starts[count] = end
                count += is_kept & ~in_word
                end += is_kept | in_word
                in_word = is_kept & joins
                least_byte = min(least_byte, byte)
                at += uint64(1)
                continue
            code, width = _decoded(data, at, stop)
            follows_ideograph = at == after_ideograph
            changing |= changes[uint64(max(code, 0)), 0] & (allowed if at == after_wide else AFTER_ASCII)
            allowed = changes[uint64(max(code, 0)), 1]
            at = after_wide = at + uint64(width)
            are_undecodable[row] |= code < 0
            for part in range(MOST_FOLDED if 0 <= code < len(folds) else 1):
                folded = folds[code, part] if 0 <= code < len(folds) else code
                if folded <= 0:
                    break
                kind = kinds[folded]
                if kind == LETTER or (kind == MARK and in_word):
                    starts[count] = end
                    count += uint64(1) - in_word
                    end = _encoded(folded, text, end)
                    in_word = joins
                    continue
                text[end] = SPACE
                end += in_word
                in_word = uint64(0)
                if kind == IDEOGRAPH or (kind == MARK and follows_ideograph):
                    # The ideograph's word is closed at once, so a mark overwrites the space after it.
                    starts[count] = end
                    count += uint64(kind == IDEOGRAPH)
                    end = _encoded(folded, text, end - uint64(kind == MARK))
                    text[end] = SPACE
                    end += uint64(1)
                    after_ideograph = at
        text[end] = SPACE
        end += in_word
        may_compose[row] = changing != 0
        have_nul[row] = least_byte == 0
        firsts[row + 1] = count
    starts[count] = end


@inlined
def _first_word(eight: np.uint64, ignore_case: bool) -> tuple[np.uint64, np.uint64, np.uint64]:
    """Find the first word in eight ASCII bytes. Return its offset, the bytes from there on, and its length."""
    capitals = _within(eight, _CAPITALS)
    in_words = capitals | _within(eight, _SMALL_LETTERS) | _within(eight, _DIGITS) | _within(eight, _UNDERSCORE)
    if ignore_case:
        eight |= capitals >> uint64(2)
    gap = trailing_zeros(in_words) >> 3
    shift = uint64(8 * min(gap, 7))
    length = trailing_zeros(~(in_words >> shift) & HIGH_BITS) >> 3
    return uint64(gap), eight >> shift, uint64(length)


@inlined
def _within(eight: np.uint64, ends: tuple[int, ...]) -> np.uint64:
    """Return the high bit of each ASCII byte that lies in this range."""
    return (eight + uint64(128 - ends[0]) * LOW_BITS) & ~(eight + uint64(127 - ends[1]) * LOW_BITS) & HIGH_BITS


@inlined
def _decoded(data: Array, at: np.uint64, stop: np.uint64) -> tuple[int, int]:
    """Return the code point and its number of bytes, or −1 and 1 if there is no valid UTF-8 here."""
    lead = signed(data[at])
    width = 2 + (lead >= 0xE0) + (lead >= 0xF0)
    if lead < 0xC2 or lead > 0xF4 or at + uint64(width) > stop:
        return -1, 1
    code = lead & (0x7F >> width)
    for step in range(1, width):
        byte = signed(data[at + uint64(step)])
        if byte >> 6 != 2:
            return -1, 1
        code = code << 6 | byte & 0x3F
    if _width_of(code) != width or 0xD800 <= code < 0xE000 or code > 0x10FFFF:
        return -1, 1
    return code, width


@inlined
def _width_of(code: int) -> int:
    return 1 + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000)


@inlined
def _encoded(code: int, text: Array, end: np.uint64) -> np.uint64:
    """Write the code point as UTF-8 at `end`, and return the new end."""
    width = _width_of(code)
    text[end] = code if width == 1 else (0xF00 >> width & 0xFF) | code >> 6 * (width - 1)
    for step in range(1, width):
        text[end + uint64(step)] = 0x80 | (code >> 6 * (width - 1 - step) & 0x3F)
    return end + uint64(width)
