"""Find the few high products in a long row of them, with vector instructions."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from maxcov_transforms.batches.kernel import Array, helper, inlined, inner, trailing_zeros

_STRETCH = 64
"""One test skips this many products if none of them is high enough."""
_GROUPS_AN_ENTRY = 3
"""`threshold_from_groups` uses this many groups for each entry of a list.

About a fifth more cosines are then computed than the list can hold.
"""


@helper
def room_for_groups(products: int, length: int) -> Array:
    return np.empty(min(products, _STRETCH * (1 + _GROUPS_AN_ENTRY * length // _STRETCH)), np.float32)


@inner
def threshold_from_groups(products: Array, maxima: Array, length: int) -> float:
    """Return a value that at least `length` products reach. It is found from the maxima of groups of products."""
    groups = len(maxima)
    if groups <= length:
        return -2.0
    for at in range(groups):
        maxima[at] = products[at]
    for start in range(groups, len(products), groups):
        for at in range(min(groups, len(products) - start)):
            product, most = products[np.uint64(start + at)], maxima[np.uint64(at)]
            maxima[np.uint64(at)] = product if product > most else most
    # Halving needs no branch, and so is several times as fast as a selection.
    low, high = np.float32(-2), np.float32(2)
    for _ in range(18):
        middle = (low + high) * np.float32(0.5)
        above = 0
        for at in range(groups):
            above += maxima[np.uint64(at)] >= middle
        low, high = (middle, high) if above >= length else (low, middle)
    return float(low)


@intrinsic
def _bits_at_least(_context: Any, products: Any, start: Any, threshold: Any) -> Any:
    """Return a bit for each of `_STRETCH` products from `start` on, set if the product reaches the threshold."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats = ir.VectorType(ir.FloatType(), _STRETCH)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        stretch = builder.load(builder.bitcast(builder.gep(data, [arguments[1]]), floats.as_pointer()), align=4)
        first = builder.insert_element(floats(None), arguments[2], ir.IntType(32)(0))
        thresholds = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _STRETCH)(None))
        return builder.bitcast(builder.fcmp_ordered(">=", stretch, thresholds), ir.IntType(_STRETCH))

    return numba.uint64(products, numba.int64, numba.float32), generate


@inlined
def _bits_from(products: Array, start: int, threshold: np.float32) -> np.uint64:
    """Do what `_bits_at_least` does, where the row may end before `_STRETCH` products."""
    if start + _STRETCH <= len(products):
        return _bits_at_least(products, start, threshold)
    bits = np.uint64(0)
    for at in range(len(products) - start):
        bits |= np.uint64(products[start + at] >= threshold) << np.uint64(at)
    return bits


@inner
def at_least(products: Array, threshold: np.float32, found: Array) -> int:
    """Write the positions of the products that reach the threshold into `found`, and return their number."""
    count = 0
    for start in range(0, len(products), _STRETCH):
        bits = _bits_from(products, start, threshold)
        while bits:
            found[np.uint64(count)] = start + trailing_zeros(bits)
            count += 1
            bits &= bits - np.uint64(1)
    return count


@inlined
def next_at_least(products: Array, site: int, threshold: np.float32) -> int:
    """Return the first position from `site` on that reaches the threshold, or the row's length if there is none."""
    for start in range(site, len(products), _STRETCH):
        bits = _bits_from(products, start, threshold)
        if bits:
            return start + trailing_zeros(bits)
    return len(products)
