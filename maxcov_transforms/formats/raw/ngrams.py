"""From texts to the keys of their distinct n-grams.

An n-gram has the key of its own text, with one space between words. So a file of weights can name it.
"""

import re
import sys
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.batch import without_repeats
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
from maxcov_transforms.batches.keys import PADDING, note_texts, token_key
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import ReadOptions

_LONGEST = 100
_CASED_BELOW = 0x20000
_MOST_FOLDED = 3
"""The characters that one folds to, and the most by which its bytes multiply."""
_SPACE = 32
_DIGITS, _CAPITALS, _SMALL_LETTERS, _UNDERSCORE = (tuple(ends) for ends in (b"09", b"AZ", b"az", b"__"))


class Grams(NamedTuple):
    sets: Ragged
    tokens: Array
    """Their number in each text."""
    are_undecodable: Array
    have_nul: Array


class _Alphabet(NamedTuple):
    in_token: Array
    """For each code point."""
    ascii: Array
    """What each of those bytes is written as."""
    folds: Array
    """For each code point that may have a case, what it folds to, with zeros after."""
    by_character: bool


class _Tokens(NamedTuple):
    text: Array
    """The tokens in a row, and after each word a space."""
    starts: Array
    """Of each token, and last the end."""
    firsts: Array
    """Each text's first token, and last their number."""
    are_undecodable: Array
    have_nul: Array


def lengths(given: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d+)\s*(?:-\s*(\d+)\s*)?", given)
    if found and 1 <= int(found[1]) <= int(found[2] or found[1]) <= _LONGEST:
        return int(found[1]), int(found[2] or found[1])
    raise InputError(f"--ngrams {given} is no length from 1 to {_LONGEST}. Write it like 3, or for several like 1-3.")


def of(texts: Ragged, options: ReadOptions) -> Grams:
    """Of UTF-8."""
    assert options.ngrams is not None
    least, most = lengths(options.ngrams)
    alphabet = _alphabet(options.tokens == "characters", options.ignore_case)
    room = len(texts.values) * (_MOST_FOLDED if options.ignore_case else 1) + len(texts) + PADDING
    marks = np.zeros((2, len(texts)), np.bool_)
    # Pages that are never written cost no memory.
    tokens = _Tokens(np.empty(room, np.uint8), np.empty(room, np.int64), np.zeros(len(texts) + 1, np.int64), *marks)
    _cut(texts.values, texts.offsets, alphabet, tokens)
    counts = np.diff(tokens.firsts)
    sizes = (counts - np.arange(least - 1, most)[:, None]).clip(0).sum(axis=0)
    sets = Ragged.from_sizes(sizes, np.empty(int(sizes.sum()), np.uint64))
    gap = int(not alphabet.by_character)
    _hash(tokens, least, most, gap, sets.values)
    note_texts(lambda: Ragged.concat([_spelled(tokens, length, gap) for length in range(least, most + 1)]))
    return Grams(without_repeats(sets), counts, tokens.are_undecodable, tokens.have_nul)


def _spelled(tokens: _Tokens, length: int, gap: int) -> Ragged:
    """All runs of that many tokens, also across the ends of texts."""
    starts = tokens.starts[: tokens.firsts[-1] + 1]
    return Ragged.from_spans(tokens.text, starts[:-length], starts[length:] - gap)


@cache
def _alphabet(by_character: bool, ignore_case: bool) -> _Alphabet:
    in_token = np.ones(sys.maxunicode + 1, np.bool_)
    if not by_character:
        # This is how Python's `re` defines \w.
        in_token = np.strings.isalnum(np.arange(sys.maxunicode + 1, dtype=np.uint32).view("<U1"))
        in_token[ord("_")] = True
    characters = map(chr, range(_CASED_BELOW if ignore_case else 0))
    folds = np.array(list(map(str.casefold, characters)), f"<U{_MOST_FOLDED}").view(np.uint32).reshape(-1, _MOST_FOLDED)
    written = folds[:128, 0] if ignore_case else np.arange(128)
    return _Alphabet(in_token, np.where(in_token[:128], written, _SPACE).astype(np.uint8), folds, by_character)


@kernel
def _cut(data: Array, offsets: Array, alphabet: _Alphabet, tokens: _Tokens) -> None:
    in_token, ascii, folds, by_character = alphabet
    text, starts, firsts, are_undecodable, have_nul = tokens
    joins = uint64(not by_character)
    end = uint64(0)
    count = uint64(0)
    for row in range(len(offsets) - 1):
        at = uint64(offsets[row])
        stop = uint64(offsets[row + 1])
        in_word = uint64(0)
        least_byte = 1
        while at < stop:
            eight = load_word(data, at) if joins and at + uint64(8) <= stop else uint64(0)
            if not (eight | eight - LOW_BITS) & HIGH_BITS:  # They are ASCII, and none is NUL.
                gap, letters, length = _first_word(eight, len(folds) > 0)
                text[end] = _SPACE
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
                # All is written and then kept or not, as a branch would be mispredicted at each word.
                is_kept = uint64(in_token[byte])
                text[end] = ascii[byte]
                starts[count] = end
                count += is_kept & ~in_word
                end += is_kept | in_word
                in_word = is_kept & joins
                least_byte = min(least_byte, byte)
                at += uint64(1)
                continue
            code, width = _decoded(data, at, stop)
            at += uint64(width)
            are_undecodable[row] |= code < 0
            for part in range(_MOST_FOLDED if 0 <= code < len(folds) else 1):
                folded = folds[code, part] if 0 <= code < len(folds) else code
                if folded > 0 and in_token[folded]:
                    starts[count] = end
                    count += uint64(1) - in_word
                    end = _encoded(folded, text, end)
                    in_word = joins
                elif folded:
                    text[end] = _SPACE
                    end += in_word
                    in_word = uint64(0)
        text[end] = _SPACE
        end += in_word
        have_nul[row] = least_byte == 0
        firsts[row + 1] = count
    starts[count] = end


@inlined
def _first_word(eight: np.uint64, ignore_case: bool) -> tuple[np.uint64, np.uint64, np.uint64]:
    """In eight ASCII bytes: how many come before a word, the bytes from there on, and how many of those are its."""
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
    """The high bit of each ASCII byte that lies in this range."""
    return (eight + uint64(128 - ends[0]) * LOW_BITS) & ~(eight + uint64(127 - ends[1]) * LOW_BITS) & HIGH_BITS


@inlined
def _decoded(data: Array, at: np.uint64, stop: np.uint64) -> tuple[int, int]:
    """The code point and its bytes; or −1 and 1 where there is no valid UTF-8."""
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
    """Returns the new end."""
    width = _width_of(code)
    text[end] = code if width == 1 else (0xF00 >> width & 0xFF) | code >> 6 * (width - 1)
    for step in range(1, width):
        text[end + uint64(step)] = 0x80 | (code >> 6 * (width - 1 - step) & 0x3F)
    return end + uint64(width)


@kernel
def _hash(tokens: _Tokens, least: int, most: int, gap: int, keys: Array) -> None:
    text, starts, firsts, _, _ = tokens
    count = uint64(0)
    for row in range(len(firsts) - 1):
        stop = firsts[row + 1]
        for first in range(firsts[row], stop - least + 1):
            for after in range(first + least, min(first + most, stop) + 1):
                keys[count] = token_key(text, starts[uint64(first)], starts[uint64(after)] - gap)
                count += uint64(1)
