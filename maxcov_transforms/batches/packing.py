"""The container of every stored file: a JSON header, then raw little-endian arrays. Nothing is pickled.

Layout: the magic, the header's length as 8 bytes, the header, then each array on a 16-byte boundary.
"""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.errors import DamagedError

MAGIC = b"maxcov\x00\x01"
"""The last byte is the container's version."""


def pack(fields: Mapping[str, Any]) -> list[bytes | memoryview]:
    """The pieces of a file that holds JSON values and arrays, also inside lists and dicts."""
    arrays: list[Array] = []

    def describe(array: Array) -> Any:
        if isinstance(array, np.generic):
            return array.item()
        arrays.append(np.ascontiguousarray(array))
        return {"$array": array.dtype.str, "shape": array.shape}

    header = json.dumps(fields, default=describe).encode()
    header += b" " * (-len(header) % 16)
    pieces: list[bytes | memoryview] = [MAGIC + len(header).to_bytes(8, "little") + header]
    for array in arrays:
        pieces += [array.reshape(-1).view(np.uint8).data, bytes(-array.nbytes % 16)]
    return pieces


def unpack(buffer: Any, is_whole: bool = True) -> Fields:
    """The inverse of `pack`. Arrays are views of `buffer`, which kernels need to be writable.

    Of a file's first bytes, the arrays that do not end within them are None.
    """
    if bytes(buffer[:8]) != MAGIC:
        raise DamagedError("not a file of this version of maxcov")
    position = 16 + int.from_bytes(buffer[8:16], "little")

    def restore(value: Fields) -> Any:
        nonlocal position
        if "$array" not in value:
            return value
        kind = np.dtype(value["$array"])
        count = math.prod(value["shape"])
        size = count * kind.itemsize
        start = position
        position += size + -size % 16
        if not is_whole and start + size > len(buffer):
            return None
        return np.frombuffer(buffer, kind, count, start).reshape(value["shape"])

    try:
        return json.loads(bytes(buffer[16:position]), object_hook=restore)
    except (ValueError, TypeError, KeyError) as error:
        raise DamagedError(f"cut short or overwritten ({error})") from None
