"""From text to 64-bit keys. Stored shards hold these keys, so the mapping may never change.

A plain decimal integer (at most 18 digits, no sign, no leading zero) is its own key. Any other text is
the first half of MurmurHash3 x64-128 with the top bit set.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy import uint64

from maxcov_transforms.batches import spellings
from maxcov_transforms.batches.hashing import mix
from maxcov_transforms.batches.kernel import Array, helper, inlined, kernel, load_word
from maxcov_transforms.batches.ragged import Ragged

PADDING = 16
"""Kernels read whole words, so this many bytes must follow the last token in its buffer."""

_TEXT_BIT = uint64(1 << 63)
_LEAST_HASHED = uint64(10**18)
_BLOCK = 256
_C1 = uint64(0x87C37B91114253D5)
_C2 = uint64(0x4CF5AD432745937F)


def text_keys(texts: Ragged) -> Array:
    """The key of each row of UTF-8 bytes, which the caller has trimmed."""
    keys = _text_keys(np.concatenate([texts.values, np.zeros(PADDING, np.uint8)]), texts.offsets)
    if spellings.are_wanted():
        unchanged = keys.copy()
        spellings.note(lambda: (unchanged, texts))
    return keys


def note_texts(texts: Callable[[], Ragged]) -> None:
    """For code that makes keys without `text_keys`."""

    def spelled() -> tuple[Array, Ragged]:
        found = texts()
        return text_keys(found), found

    spellings.note(spelled)


def keys_of(texts: Sequence[str]) -> Array:
    return text_keys(Ragged.from_texts([text.strip() for text in texts]))


def integer_keys(numbers: Array) -> Array:
    """The key of each integer's decimal text."""
    return rekeyed(numbers.astype(np.uint64), numbers.dtype != np.uint64)


@kernel
def rekeyed(numbers: Array, is_signed: bool) -> Array:
    """`integer_keys` in place. A block's texts are all written before any is read, so the processor does not stall."""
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
            is_negative = is_signed and number >= _TEXT_BIT
            size = uint64(0) - number if is_negative else number
            words[3 * slot] = _eight_digits(size // uint64(10**16))
            words[3 * slot + 1] = _eight_digits(size // uint64(10**8) % uint64(10**8))
            words[3 * slot + 2] = _eight_digits(size % uint64(10**8))
            start = 24 * slot + 4 + (size < uint64(10**19))
            if is_negative:
                while text[start] == 48:
                    start += 1
                start -= 1
                text[start] = 45
            starts[slot] = start
        for slot in range(count):
            numbers[spots[slot]] = token_key(text, starts[slot], 24 * slot + 24)
    return numbers


@inlined
def _eight_digits(number: np.uint64) -> np.uint64:
    """Their ASCII codes, the first in the lowest byte. Each step halves the digits of all lanes at once."""
    fours = number // uint64(10_000) | number % uint64(10_000) << uint64(32)
    high = fours * uint64(10_486) >> uint64(20) & uint64(0x7F0000007F)
    twos = high | fours - high * uint64(100) << uint64(16)
    high = twos * uint64(103) >> uint64(10) & uint64(0xF000F000F000F)
    return high | twos - high * uint64(10) << uint64(8) | uint64(0x3030303030303030)


@kernel
def _text_keys(data: Array, offsets: Array) -> Array:
    keys = np.empty(len(offsets) - 1, np.uint64)
    for i in range(len(keys)):
        keys[i] = token_key(data, offsets[i], offsets[i + 1])
    return keys


@inlined
def token_key(data: Array, start: int, stop: int) -> np.uint64:
    """The key of `data[start:stop]`."""
    length = stop - start
    if length == 1 or (1 < length <= 18 and data[start] != 48):
        number = 0
        at = start
        while at < stop and 48 <= data[at] <= 57:
            number = number * 10 + (data[at] - 48)
            at += 1
        if at == stop:
            return uint64(number)
    first = uint64(0)
    second = uint64(0)
    while stop - start >= 16:
        first = _rotate(first ^ _rotate(load_word(data, start) * _C1, 31) * _C2, 27) + second
        first = first * uint64(5) + uint64(0x52DCE729)
        second = _rotate(second ^ _rotate(load_word(data, start + 8) * _C2, 33) * _C1, 31) + first
        second = second * uint64(5) + uint64(0x38495AB5)
        start += 16
    low = load_word(data, start)
    if stop - start >= 8:
        high = load_word(data, start + 8) & ((uint64(1) << uint64(8 * (stop - start - 8))) - uint64(1))
        second ^= _rotate(high * _C2, 33) * _C1
    else:
        low &= (uint64(1) << uint64(8 * (stop - start))) - uint64(1)
    first ^= (_rotate(low * _C1, 31) * _C2) ^ uint64(length)
    second ^= uint64(length)
    first += second
    return (mix(first) + mix(second + first)) | _TEXT_BIT


@helper
def _rotate(word: np.uint64, bits: int) -> np.uint64:
    return (word << uint64(bits)) | (word >> uint64(64 - bits))
