"""This module computes cosines that are the same on any processor.

BLAS adds in an order that depends on the processor and on the size of its batch. So its products only settle the clear
cases. Any product within `margin` of a decision is computed again, in doubles and in one fixed order.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from maxcov_transforms.batches.kernel import Array, inlined, kernel

TIE = 1e-12
"""A cosine this little below a threshold still counts, so that rounding does not separate a vector from its multiple.
"""
_LANES = 16


def margin(width: int) -> float:
    """Return the most by which a float32 product of two rows from `units` differs from their cosine."""
    return (width + 16) * float(np.finfo(np.float32).eps)


@kernel
def units(values: Array, squares: Array) -> Array:
    """Scale each vector to length 1, as float32."""
    scaled = np.empty(values.shape, np.float32)
    for row in range(len(values)):
        factor = np.float32(1 / np.sqrt(squares[row]))
        for at in range(values.shape[1]):
            scaled[row, at] = np.float32(values[row, at]) * factor
    return scaled


@kernel
def squares_of(values: Array) -> Array:
    squares = np.empty(len(values))
    for row in range(len(values)):
        squares[row] = _product(values, row, values, row)
    return squares


@inlined
def cosine(left: Array, row: int, right: Array, other: int, squares: float) -> float:
    """Return the cosine of two rows, given the product of their squared lengths.

    A vector and its copy get exactly 1.
    """
    return min(1.0, _product(left, row, right, other) / np.sqrt(squares))


@inlined
def _product(left: Array, row: int, right: Array, other: int) -> float:
    width = left.shape[1]
    total = _in_lanes(left, row * width, right, other * width, width // _LANES)
    for at in range(width - width % _LANES, width):
        total += np.float64(left[row, at]) * np.float64(right[other, at])
    return total


@intrinsic
def _in_lanes(_context: Any, left: Any, start: Any, right: Any, other_start: Any, steps: Any) -> Any:
    """Sum `steps` times `_LANES` products. Each lane has its own sum, whatever the processor's vector width."""
    if not (left.is_c_contig and right.is_c_contig):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        doubles = ir.VectorType(ir.DoubleType(), _LANES)

        def loaded(at: int, step: Any) -> Any:
            data = context.make_array(signature.args[at])(context, builder, arguments[at]).data
            lanes = ir.VectorType(context.get_value_type(signature.args[at].dtype), _LANES)
            first = builder.add(arguments[at + 1], builder.mul(step, step.type(_LANES)))
            numbers = builder.load(builder.bitcast(builder.gep(data, [first]), lanes.as_pointer()), align=4)
            return numbers if lanes == doubles else builder.fpext(numbers, doubles)

        sums = cgutils.alloca_once(builder, doubles)
        builder.store(doubles(None), sums)
        with cgutils.for_range(builder, arguments[4]) as loop:
            products = builder.fmul(loaded(0, loop.index), loaded(2, loop.index))
            builder.store(builder.fadd(builder.load(sums), products), sums)
        terms = [builder.extract_element(builder.load(sums), cgutils.int32_t(lane)) for lane in range(_LANES)]
        while half := len(terms) // 2:
            terms = list(map(builder.fadd, terms[:half], terms[half:]))
        return terms[0]

    return numba.float64(left, numba.int64, right, numba.int64, numba.int64), generate


class _OneThread:
    """BLAS has one setting for the whole process. The first task to begin lowers it, and the last one restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tasks = 0
        self._undo = ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._tasks:
                self._undo.enter_context(threadpool_limits(1, "blas"))
            self._tasks += 1
        try:
            yield
        finally:
            with self._lock:
                self._tasks -= 1
                if not self._tasks:
                    self._undo.close()


one_blas_thread = _OneThread()
"""Tasks already keep every core busy, and BLAS's own threads would spend their time waiting for each other."""
