"""These keys carry their element's weight, so that no table of weights has to go with them.

Such a key consists of a serial number, the position of one digit of the weight, and that digit. An element whose weight
has several digits becomes several elements with the same holders, which changes no coverage.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.kernel import Array, kernel

DIGIT_BITS = 21
_SERIAL_SHIFT = DIGIT_BITS + 2
SERIALS = 1 << 64 - _SERIAL_SHIFT
_DIGIT = (1 << DIGIT_BITS) - 1


@dataclass(frozen=True)
class Carried:
    """This summarises the weights that the keys of one input carry."""

    heaviest: int
    total: int


def keys_for(serials: Array, weights: Array) -> Iterator[tuple[Array, Array]]:
    """Yield, for each digit, the positions of the elements that need it, and their keys. All need the first digit."""
    for place in range(max(1, -(-int(weights.max(initial=0)).bit_length() // DIGIT_BITS))):
        digits = weights >> DIGIT_BITS * place & _DIGIT
        rows = np.flatnonzero(digits) if place else np.arange(len(digits))
        yield rows, (serials[rows] << _SERIAL_SHIFT | place << DIGIT_BITS | digits[rows]).view(np.uint64)


def serials_in(keys: Array) -> Array:
    return keys >> uint64(_SERIAL_SHIFT)


@kernel
def weights_in(keys: Array) -> Array:
    weights = np.empty(len(keys), np.int64)
    for at in range(len(keys)):
        key = np.int64(keys[at])
        weights[at] = (key & _DIGIT) << DIGIT_BITS * (key >> DIGIT_BITS & 3)
    return weights
