"""This hash is γ-wise independent: a random polynomial with γ coefficients (section 6.1 of the paper).

A batch serves as the paper's buffer, so its distinct keys are evaluated together. Horner's rule costs γ for each key.
Multipoint evaluation costs polylog γ, but its constant is so large that it wins only at high degrees.
"""

from functools import lru_cache
from importlib.util import find_spec

import numpy as np

from maxcov_transforms.batches.hashing import PRIME, multiply, salt, to_field
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, kernel

MULTIPOINT_FROM = 1 << 15
"""From this degree on, multipoint evaluation is faster. `make bench-paper` measures both methods."""


@lru_cache(maxsize=2)
def coefficients(count: int, seed: int) -> Array:
    """Draw the coefficients of the polynomial, lowest power first."""
    return np.random.default_rng(salt(seed, "polynomial")).integers(PRIME, size=count, dtype=np.uint64)


def fractions(keys: Array, independence: int, seed: int) -> Array:
    """Hash each key to [0, 1). Both methods give the same values, so workers may differ in what is installed."""
    index = KeyIndex()
    numbers = index.add(keys)
    fast = min(independence, len(index)) >= MULTIPOINT_FROM and find_spec("flint") is not None
    values = (by_multipoint if fast else by_horner)(coefficients(independence, seed), index.keys % PRIME)
    return (values >> np.uint64(8))[numbers] * 2.0**-53


def by_multipoint(polynomial: Array, points: Array) -> Array:
    """Evaluate the points in groups that are as large as the number of coefficients."""
    import flint

    evaluate = flint.fmpz_mod_poly_ctx(int(PRIME))(polynomial.tolist()).multipoint_evaluate
    groups = (points[start : start + len(polynomial)].tolist() for start in range(0, len(points), len(polynomial)))
    return np.concatenate([points[:0], *(np.fromiter(map(int, evaluate(group)), np.uint64) for group in groups)])


@kernel
def by_horner(polynomial: Array, points: Array) -> Array:
    """Evaluate a block of points at a time, which lets the compiler use vector instructions."""
    values = np.zeros(len(points), np.uint64)
    for start in range(0, len(points), 512):
        block = values[start : start + 512]
        at = points[start : start + 512]
        for power in range(len(polynomial) - 1, -1, -1):
            coefficient = polynomial[power]
            for i in range(len(block)):
                block[i] = to_field(multiply(block[i], at[i]) + coefficient)
    return values
