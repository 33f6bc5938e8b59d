"""This module maps text to 64-bit keys. Stored shards hold these keys, so the mapping may never change.

A plain decimal integer (at most 18 digits, no sign, no leading zero) is its own key. The key of any other text is the
first half of its MurmurHash3 x64-128, with the top bit set. A caller of `token_key` has to apply `normal_form` first.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy import uint64

from maxcov_transforms.batches import normal_form, spellings
from maxcov_transforms.batches.hashing import mix
from maxcov_transforms.batches.kernel import HIGH_BITS, Array, helper, inlined, kernel, load_word
from maxcov_transforms.batches.ragged import Ragged

PADDING = 64
"""Kernels read whole words and vectors, so this many bytes must follow the last token in its buffer."""
ZEROS = uint64(0x3030303030303030)
"""This word has the ASCII digit 0 in each byte."""

_TEXT_BIT = uint64(1 << 63)
_LEAST_HASHED = uint64(10**18)
_BLOCK = 256
_C1 = uint64(0x87C37B91114253D5)
_C2 = uint64(0x4CF5AD432745937F)


def text_keys(texts: Ragged) -> Array:
    """Return the key of the normal form of each row of UTF-8 bytes. The caller has to trim the rows."""
    normal = normal_form.of_rows(texts)
    keys = _text_keys(np.concatenate([normal.values, np.zeros(PADDING, np.uint8)]), normal.offsets)
    if spellings.are_wanted():
        unchanged = keys.copy()
        spellings.note(lambda: (unchanged, texts))
    return keys


def note_texts(texts: Callable[[], Ragged]) -> None:
    """Report texts to `spellings`. Code that makes keys without `text_keys` has to call this."""

    def spelled() -> tuple[Array, Ragged]:
        found = texts()
        return text_keys(found), found

    spellings.note(spelled)


def keys_of(texts: Sequence[str]) -> Array:
    return text_keys(Ragged.from_texts([text.strip() for text in texts]))


def integer_keys(numbers: Array) -> Array:
    """Return the key of each integer's decimal text."""
    return rekeyed(numbers.astype(np.uint64), numbers.dtype != np.uint64)


@kernel
def rekeyed(numbers: Array, is_signed: bool) -> Array:
    """Do `integer_keys` in place.

    All texts of a block are written before any is read, so the processor does not stall.
    """
    words = np.zeros((_BLOCK + 1) * 3, np.uint64)
    text = words.view(np.uint8)
    starts = np.empty(_BLOCK, np.int64)
    spots = np.empty(_BLOCK, np.int64)
    for first in range(0, len(numbers), _BLOCK):
        count = 0
        for at in range(first, min(first + _BLOCK, len(numbers))):
            spots[count] = at
            count += numbers[at] >= _LEAST_HASHED
        for slot in range(count):
            number = numbers[spots[slot]]
            size = uint64(0) - number if is_signed and number >= _TEXT_BIT else number
            words[3 * slot] = size // uint64(10**16)
            words[3 * slot + 1] = size // uint64(10**8) % uint64(10**8)
            words[3 * slot + 2] = size % uint64(10**8)
            starts[slot] = 24 * slot + 4 + (size < uint64(10**19))
        for at in range(3 * count):
            words[at] = _eight_digits(words[at])
        for slot in range(count):
            if is_signed and numbers[spots[slot]] >= _TEXT_BIT:
                while text[starts[slot]] == 48:
                    starts[slot] += 1
                starts[slot] -= 1
                text[starts[slot]] = 45
        for slot in range(count):
            numbers[spots[slot]] = token_key(text, starts[slot], 24 * slot + 24)
    return numbers


@inlined
def _eight_digits(number: np.uint64) -> np.uint64:
    """Return the ASCII codes of a number's eight digits, with the first in the lowest byte.

    Each step splits the digits of all lanes in half at once.
    """
    high = (number & uint64(0x7FFFFFF)) * uint64(109_951_163) >> uint64(40)
    fours = high | number - high * uint64(10_000) << uint64(32)
    high = fours * uint64(10_486) >> uint64(20) & uint64(0x7F0000007F)
    twos = high | fours - high * uint64(100) << uint64(16)
    high = twos * uint64(103) >> uint64(10) & uint64(0xF000F000F000F)
    return high | twos - high * uint64(10) << uint64(8) | ZEROS


@kernel
def _text_keys(data: Array, offsets: Array) -> Array:
    keys = np.empty(len(offsets) - 1, np.uint64)
    for i in range(len(keys)):
        keys[i] = token_key(data, offsets[i], offsets[i + 1])
    return keys


@inlined
def token_key(data: Array, start: int, stop: int) -> np.uint64:
    """Return the key of `data[start:stop]`."""
    length = stop - start
    if 0 < length <= 18 and 48 + (length > 1) <= data[start] <= 57:
        # The first step takes the digits that do not fill a word.
        digits = (load_word(data, start) ^ ZEROS) << uint64(-8 * length & 63)
        others = non_digits(digits)
        number = joined(digits)
        at = start + (length - 1) % 8 + 1
        while at < stop and not others:
            digits = load_word(data, at) ^ ZEROS
            others = non_digits(digits)
            number = number * uint64(10**8) + joined(digits)
            at += 8
        if not others:
            return number
    first = uint64(0)
    second = uint64(0)
    while stop - start >= 16:
        first = _rotate(first ^ _rotate(load_word(data, start) * _C1, 31) * _C2, 27) + second
        first = first * uint64(5) + uint64(0x52DCE729)
        second = _rotate(second ^ _rotate(load_word(data, start + 8) * _C2, 33) * _C1, 31) + first
        second = second * uint64(5) + uint64(0x38495AB5)
        start += 16
    return _finished_hash(first, second, load_word(data, start), load_word(data, start + 8), uint64(length))


@inlined
def short_text_key(low: np.uint64, high: np.uint64, length: np.uint64) -> np.uint64:
    """Return the key of a text that has under 16 bytes and is not a number, without a branch.

    `low` and `high` are the two words at the start of the text.
    """
    return _finished_hash(uint64(0), uint64(0), low, high, length)


@inlined
def _finished_hash(
    first: np.uint64, second: np.uint64, low: np.uint64, high: np.uint64, length: np.uint64
) -> np.uint64:
    """Finish the hash. `low` and `high` start with the bytes that are left after the last full block of 16."""
    partial = (uint64(1) << (length & uint64(7)) * uint64(8)) - uint64(1)
    if length & uint64(8):
        high &= partial
    else:
        low &= partial
        high = uint64(0)
    first ^= _rotate(low * _C1, 31) * _C2 ^ length
    second ^= _rotate(high * _C2, 33) * _C1 ^ length
    first += second
    return (mix(first) + mix(second + first)) | _TEXT_BIT


@inlined
def non_digits(digits: np.uint64) -> np.uint64:
    """Take a word xor `ZEROS`, and set the high bit of its first byte that is not a digit, and of no earlier byte."""
    return ((digits + uint64(0x7676767676767676)) | digits) & HIGH_BITS


@inlined
def joined(digits: np.uint64) -> np.uint64:
    """Return the number that eight digits spell, with the first in the lowest byte.

    The digits are joined in twos, then in fours, then in eights.
    """
    digits = (digits * uint64(10) + (digits >> uint64(8))) & uint64(0x00FF00FF00FF00FF)
    digits = (digits * uint64(100) + (digits >> uint64(16))) & uint64(0x0000FFFF0000FFFF)
    return (digits & uint64(0xFFFF)) * uint64(10_000) + (digits >> uint64(32))


@helper
def _rotate(word: np.uint64, bits: int) -> np.uint64:
    return (word << uint64(bits)) | (word >> uint64(64 - bits))
