"""These decorators compile loops with numba, and these intrinsics give them instructions that numba lacks."""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from maxcov_transforms.batches import source_code

Array = NDArray[Any]
Ids = NDArray[np.uint64]
"""A set's id is the same in every batch and every job."""
Keys = NDArray[np.uint64]
"""A key is the 64-bit number of an element."""
Rows = NDArray[np.signedinteger[Any]]
"""A row is a set's position in a pool or a batch, and is valid only until the pool or batch changes."""
signed: Any = np.int64
"""Kernels use this cast in place of `int`."""
LOW_BITS = np.uint64(0x0101010101010101)
HIGH_BITS = np.uint64(0x8080808080808080)
"""These masks select the lowest and the highest bit of each byte of a word."""
_PLAIN = {"nogil": True, "error_model": "numpy"}
# numba does not document the next two groups of options. docs/architecture.md says what each saves.
_UNWRAPPED = _PLAIN | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_UNCOUNTED = _UNWRAPPED | {"_nrt": False}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function on first use, to run without the GIL, and cache the machine code on disk."""
    # numba notices changes only in the function's own file. It names the cache after the function, so a digest in the
    # name also ends the cache when a helper in another file changes.
    function.__qualname__ += "_" + source_code.digest_with_imports(function.__module__)
    try:
        return numba.njit(cache=True, **_PLAIN)(function)
    except RuntimeError:  # The installation is read-only, and no folder for a cache can be written.
        return numba.njit(**_PLAIN)(function)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call, which saves building its Python wrapper."""
    return numba.njit(**_UNWRAPPED)(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper that allocates nothing, without reference counting.

    Counting the references to a tuple of arrays can cost more than the helper's own work.
    """
    return numba.njit(**_UNCOUNTED)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile like `inner` and inline into every caller, for loops where even passing the arguments is too slow."""
    return numba.njit(forceinline=True, **_UNCOUNTED)(function)


@intrinsic
def load_word(_context: Any, data: Any, position: Any) -> Any:
    """Return the eight bytes at `data[position]` as a little-endian uint64. The caller keeps them in bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, 8), align=1)

    return numba.uint64(data, numba.int64), generate


@intrinsic
def store_word(_context: Any, data: Any, position: Any, word: Any) -> Any:
    """Write a uint64 to the eight bytes at `data[position]`, which the caller keeps in bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments, 8), align=1)
        return context.get_dummy_value()

    return numba.none(data, numba.int64, numba.uint64), generate


@intrinsic
def bytes_between(_context: Any, data: Any, position: Any, least: Any, most: Any) -> Any:
    """Return a bit for each of the 64 bytes at `data[position]`, which is set if the byte is from `least` to `most`.

    LLVM turns this into whichever vector instructions the processor has.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), 64)
        address = builder.bitcast(_address(context, builder, signature, arguments, 64), vector.as_pointer())

        def repeated(byte: Any) -> Any:
            first = builder.insert_element(vector(None), byte, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 64)(None))

        lowest, highest = map(repeated, arguments[2:])
        above_lowest = builder.sub(builder.load(address, align=1), lowest)
        return builder.bitcast(builder.icmp_unsigned("<=", above_lowest, builder.sub(highest, lowest)), ir.IntType(64))

    return numba.uint64(data, numba.int64, numba.uint8, numba.uint8), generate


def _address(context: Any, builder: Any, signature: Any, arguments: Any, width: int) -> Any:
    """Return `data[position]` as a pointer to a word. If numba checks bounds, `width` bytes have to fit there."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    if numba.config.BOUNDSCHECK:
        last = builder.add(arguments[1], arguments[1].type(width - 1))
        cgutils.do_boundscheck(context, builder, last, array.nitems)
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), ir.IntType(64).as_pointer())


@intrinsic
def prefetch(_context: Any, array: Any, position: Any) -> Any:
    """Start to bring `array[position]` into the cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        for_reading, into_every_level, as_data = map(cgutils.int32_t, (0, 3, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, for_reading, into_every_level, as_data])
        return context.get_dummy_value()

    return numba.none(array, numba.uint64), generate


@intrinsic
def trailing_zeros(_context: Any, word: Any) -> Any:
    """Count the zero bits below the lowest one bit. Zero has 64."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return numba.int64(numba.uint64), generate


@intrinsic
def count_ones(_context: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.uint64), generate


def reuse_freed_memory() -> None:
    """Allocate and free one large block, so that glibc keeps freed memory for later arrays.

    How much glibc keeps depends on the largest block so far, up to 32 MB. Without such a block, the arrays of every
    batch go back to the system and are faulted in again.
    """
    np.empty(31 << 20, np.uint8)


def release_freed_memory() -> None:
    """Return freed memory to the system. Otherwise each thread's heap keeps it, and no other thread can use it."""
    with suppress(OSError, AttributeError, TypeError):  # Only glibc has malloc_trim.
        ctypes.CDLL(None).malloc_trim(0)
