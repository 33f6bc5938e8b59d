"""A record is a dataclass. It is stored as plain values in a container, and nothing is pickled.

Records carry no versions. Caches are keyed by a digest of the code, so only the code that wrote a record reads it.

The container of every stored file is the magic, the header's length as 8 bytes, a JSON header, then each array, raw
and little-endian, on a 16-byte boundary.
"""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache, partial
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import DamagedError

MAGIC = b"maxcov\x00\x01"
"""The last byte is the container's version."""
Fields = dict[str, Any]
"""A stored record consists of JSON values and arrays."""
Record = TypeVar("Record")
_SUBCLASS = "$class"
_SCALARS = frozenset({str, int, float, bool, type(None)})


def to_fields(record: Any, tagged: bool = False) -> Fields:
    stored = {}
    for name in _restorers(record.__class__):
        value = getattr(record, name)
        stored[name] = value if type(value) in _SCALARS else _plain(value, tagged)
    return stored


def to_tagged(record: Any) -> Fields:
    """Return the fields with the name of each record's class, from which `from_fields` restores subclasses."""
    return to_fields(record, tagged=True) | tag_of(record)


def tag_of(record: Any) -> Fields:
    return {_SUBCLASS: type(record).__name__}


def kind_of(base: type[Record], stored: Mapping[str, Any]) -> type[Record]:
    """Return the subclass that the stored record's tag names, or `base` if it has no tag."""
    return _member(base, stored.get(_SUBCLASS, base.__name__))  # type: ignore[arg-type]


def from_fields(kind: type[Record], stored: Mapping[str, Any]) -> Record:
    kind = kind_of(kind, stored)
    values = {}
    for name, restore in _restorers(kind).items():  # type: ignore[arg-type]
        if name in stored:
            value = stored[name]
            values[name] = value if restore is None or value is None else restore(value)
    return kind(**values)


def pack(fields: Mapping[str, Any]) -> list[bytes | memoryview]:
    """Return the pieces of a file that holds JSON values and arrays, also inside lists and dicts."""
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
    """Undo `pack`. The arrays are views of `buffer`, so it has to be writable if kernels are to take them.

    Unless it `is_whole`, the buffer holds only the start of a file, and arrays that do not end within it are None.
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


@cache
def _restorers(kind: Any) -> dict[str, Callable[[Any], Any] | None]:
    """Map each field's name to the function that restores its value, or to None if it is stored as it is.

    The answer is cached, since a job over many files has records for each of them.
    """
    return {each.name: _restorer(each.type) for each in fields(kind) if each.metadata.get("stored", True)}


def _plain(value: Any, tagged: bool) -> Any:
    if isinstance(value, tuple):
        return [_plain(item, tagged) for item in value]
    if not is_dataclass(value):
        return value
    return to_tagged(value) if tagged else to_fields(value)


def _restorer(hint: Any) -> Callable[[Any], Any] | None:
    if get_origin(hint) is UnionType:
        return _restorer(get_args(hint)[0])
    if get_origin(hint) is tuple:
        restore = _restorer(get_args(hint)[0])
        if restore is None:
            return tuple
        return lambda items: tuple(None if item is None else restore(item) for item in items)
    return partial(from_fields, hint) if isinstance(hint, type) and is_dataclass(hint) else None


@cache
def _member(base: Any, name: str) -> Any:
    return next(each for each in _family(base) if each.__name__ == name)


def _family(kind: type[Record]) -> Iterator[type[Record]]:
    yield kind
    for subclass in kind.__subclasses__():
        yield from _family(subclass)
