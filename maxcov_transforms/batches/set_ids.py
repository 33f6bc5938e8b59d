"""A set is identified by a number below 2^61 − 1, and by a fingerprint of its contents."""

import numpy as np
from numpy import uint64

from maxcov_transforms.batches import keys
from maxcov_transforms.batches.hashing import PRIME, mix, multiply, salt, to_field
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged

_HASHED = uint64(1 << 60)


def named_ids(names: Ragged) -> Array:
    return ids_from_keys(keys.text_keys(names))


def ids_from_keys(name_keys: Array) -> Array:
    """Turn the keys of the user's names into ids. Integer names keep their order, which breaks ties."""
    return np.where(name_keys < _HASHED, name_keys, _HASHED + name_keys % (PRIME - _HASHED))


def polynomial_ids(sets: Ragged, seed: int) -> Array:
    """Return the paper's id for unnamed sets: the product of (r − u) over the elements u, at a seeded point r."""
    return _products(sets.offsets, sets.values, salt(seed, "set id") % PRIME)


def fingerprints(sets: Ragged) -> Array:
    """Hash each set's contents to 64 bits, whatever the order of its elements."""
    return _hash_sums(sets.offsets, sets.values)


@kernel
def _products(offsets: Array, elements: Array, point: np.uint64) -> Array:
    ids = np.empty(len(offsets) - 1, np.uint64)
    for row in range(len(ids)):
        product = uint64(1)
        for element in elements[offsets[row] : offsets[row + 1]]:
            product = multiply(product, to_field(point + PRIME - to_field(uint64(element))))
        ids[row] = product
    return ids


@kernel
def _hash_sums(offsets: Array, elements: Array) -> Array:
    sums = np.empty(len(offsets) - 1, np.uint64)
    for row in range(len(sums)):
        span = elements[offsets[row] : offsets[row + 1]]
        total = uint64(0)
        for i in range(len(span)):
            total += mix(uint64(span[i]) + uint64(0x9E3779B97F4A7C15))
        sums[row] = total
    return sums
