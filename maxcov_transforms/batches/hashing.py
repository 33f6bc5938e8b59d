"""This module has a fast 64-bit mixer, and arithmetic in the field of the prime 2^61 − 1."""

import mmh3
import numpy as np
from numpy import uint64

from maxcov_transforms.batches.kernel import Array, helper, kernel

PRIME = uint64((1 << 61) - 1)


def salt(seed: int, *purpose: object) -> np.uint64:
    """Derive an independent 64-bit value for each use of one seed."""
    return uint64(mmh3.hash64(":".join(map(str, (seed, *purpose))), signed=False)[0])


@helper
def mix(word: np.uint64) -> np.uint64:
    """Apply MurmurHash3's finaliser, a bijection in which every input bit affects every output bit."""
    word = (word ^ (word >> uint64(33))) * uint64(0xFF51AFD7ED558CCD)
    word = (word ^ (word >> uint64(33))) * uint64(0xC4CEB9FE1A85EC53)
    return word ^ (word >> uint64(33))


@kernel
def mixed(words: Array, salted: np.uint64) -> Array:
    """Return a salted hash of each word."""
    hashes = np.empty(len(words), np.uint64)
    for i in range(len(words)):
        hashes[i] = mix(mix(uint64(words[i]) ^ salted) + salted)
    return hashes


@helper
def to_field(word: np.uint64) -> np.uint64:
    word = (word & PRIME) + (word >> uint64(61))
    return word - PRIME if word >= PRIME else word


@helper
def multiply(left: np.uint64, right: np.uint64) -> np.uint64:
    """Multiply two field elements by their 32-bit halves, using that 2^61 = 1 in the field."""
    low_bits = uint64(0xFFFFFFFF)
    left_high = left >> uint64(32)
    left_low = left & low_bits
    right_high = right >> uint64(32)
    right_low = right & low_bits
    middle = left_high * right_low + left_low * right_high
    low = left_low * right_low
    total = (left_high * right_high << uint64(3)) + (middle >> uint64(29)) + ((middle << uint64(32)) & PRIME)
    return to_field(total + (low & PRIME) + (low >> uint64(61)))


@helper
def inverse(value: np.uint64) -> np.uint64:
    """Return value^(p − 2), which is the inverse by Fermat's little theorem."""
    result = uint64(1)
    exponent = PRIME - uint64(2)
    while exponent:
        if exponent & uint64(1):
            result = multiply(result, value)
        value = multiply(value, value)
        exponent >>= uint64(1)
    return result
