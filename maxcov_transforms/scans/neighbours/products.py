"""Multiply many unit vectors with many others, as fast as the processor allows. No answer depends on the method.

AVX2 multiplies and adds pairs of 16-bit integers in one step, which takes about 0.6 of BLAS's time for floats.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils
from numba.extending import intrinsic

from maxcov_transforms.batches import cosines
from maxcov_transforms.batches.kernel import Array, kernel

_FINEST_SCALE = 32_000
_PRODUCTS_AT_ONCE = 1 << 21
"""With fewer products in one call, BLAS spends its time on rearranging the right-hand rows."""


@cache
def _processor_has(feature: str) -> bool:
    is_for_this_processor = numba.config.CPU_NAME is None and numba.config.ENABLE_AVX
    try:
        return bool(is_for_this_processor and binding.get_host_cpu_features().get(feature))
    except RuntimeError:  # LLVM cannot list the processor's features on every system.
        return False


_LANES, _REGISTERS, _ROWS = (16, 4, 6) if _processor_has("avx512bw") else (8, 2, 6)
"""The sums of `_ROWS` rows times one panel of `_PANEL` other rows fill most of the processor's registers."""
_PANEL = _LANES * _REGISTERS
_ROWS_AT_ONCE = 16 * _ROWS


def has_integer_products() -> bool:
    return _processor_has("avx2")


def margin_of(width: int) -> float:
    """Return the most by which a product can differ from the cosine. Rounding moves a vector by up to √width / 2."""
    moved = width**0.5 / 2 / _FINEST_SCALE * has_integer_products()
    return cosines.margin(width) + 2.01 * moved + moved**2


def tiles(units: Array, others: Array, scale: int = _FINEST_SCALE) -> Iterator[tuple[int, Array]]:
    """Yield the products of a few rows at a time, with the number of the first row. Each tile overwrites the last.

    Numbers that are multiples of 1 / `scale` are not rounded.
    """
    in_integers = has_integer_products() and len(others) >= _PANEL
    step = min(len(units), _ROWS_AT_ONCE if in_integers else max(1, _PRODUCTS_AT_ONCE // len(others)))
    room = np.empty((step + _ROWS, len(others)), np.float32)
    panels = _panels(_in_pairs(others, len(others), scale)) if in_integers else None
    for first in range(0, len(units), step):
        rows = units[first : first + step]
        if in_integers:
            _multiply(_in_pairs(rows, len(rows) + -len(rows) % _ROWS, scale), panels, np.float32(scale**-2), room)
        else:
            np.matmul(rows, others.T, out=room[: len(rows)])
        yield first, room[: len(rows)]


@kernel
def _in_pairs(units: Array, rows: int, scale: int) -> Array:
    """Round the vectors to int16, pad them to `rows` rows, and view each two numbers as one int32."""
    width = units.shape[1]
    rounded = np.zeros((rows, width + width % 2), np.int16)
    for row in range(len(units)):
        for at in range(width):
            rounded[row, at] = np.int32(np.rint(units[row, at] * np.float32(scale)))
    return rounded.view(np.int32)


@kernel
def _panels(pairs: Array) -> Array:
    """Arrange the rows in panels of `_PANEL` rows side by side. The last panel overlaps the one before it."""
    count, steps = pairs.shape
    panels = np.empty((-(-count // _PANEL), steps, _PANEL), np.int32)
    for number in range(len(panels)):
        first = min(number * _PANEL, count - _PANEL)
        for row in range(_PANEL):
            for step in range(steps):
                panels[number, step, row] = pairs[first + row, step]
    return panels


@kernel
def _multiply(pairs: Array, panels: Array, factor: np.float32, products: Array) -> None:
    count, steps = products.shape[1], pairs.shape[1]
    for number in range(len(panels)):
        first = min(number * _PANEL, count - _PANEL)
        for row in range(0, len(pairs), _ROWS):
            _block(pairs[row], panels[number], steps, factor, products[row, first:], count)


@intrinsic
def _block(_context: Any, rows: Any, panel: Any, steps: Any, factor: Any, products: Any, stride: Any) -> Any:
    """Multiply `_ROWS` rows by one panel. `rows` and `products` each point to the first of consecutive rows."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, out = (
            context.make_array(signature.args[at])(context, builder, arguments[at]).data for at in (0, 1, 4)
        )
        ints, floats = ir.VectorType(cgutils.int32_t, _LANES), ir.VectorType(ir.FloatType(), _LANES)

        def address(start: Any, row: Any, length: Any, column: Any) -> Any:
            row, length, column = (cgutils.intp_t(n) if isinstance(n, int) else n for n in (row, length, column))
            return builder.gep(start, [builder.add(builder.mul(row, length), column)])

        def repeated(value: Any, kind: Any) -> Any:
            first = builder.insert_element(kind(None), value, cgutils.int32_t(0))
            return builder.shuffle_vector(first, first, ints(None))

        def widened(pairs: Any) -> Any:
            halves = builder.bitcast(pairs, ir.VectorType(ir.IntType(16), 2 * _LANES))
            return builder.sext(halves, ir.VectorType(cgutils.int32_t, 2 * _LANES))

        sums = {each: cgutils.alloca_once(builder, ints) for each in product(range(_ROWS), range(_REGISTERS))}
        for total in sums.values():
            builder.store(ints(None), total)
        with cgutils.for_range(builder, arguments[2]) as loop:
            starts = (address(right, loop.index, _PANEL, part * _LANES) for part in range(_REGISTERS))
            others = [widened(builder.load(builder.bitcast(each, ints.as_pointer()), align=4)) for each in starts]
            for row in range(_ROWS):
                own = widened(repeated(builder.load(address(left, row, arguments[2], loop.index)), ints))
                for part, other in enumerate(others):
                    # LLVM knows this sum of even and odd products as one instruction.
                    terms = builder.mul(own, other)
                    halves = (ints(list(range(start, 2 * _LANES, 2))) for start in (0, 1))
                    step = builder.add(*(builder.shuffle_vector(terms, terms, each) for each in halves))
                    builder.store(builder.add(builder.load(sums[row, part]), step), sums[row, part])
        for (row, part), total in sums.items():
            scaled = builder.fmul(builder.sitofp(builder.load(total), floats), repeated(arguments[3], floats))
            target = address(out, row, arguments[5], part * _LANES)
            builder.store(scaled, builder.bitcast(target, floats.as_pointer()), align=4)
        return context.get_dummy_value()

    return numba.none(rows, panel, numba.int64, numba.float32, products, numba.int64), generate
