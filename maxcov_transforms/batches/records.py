"""How records are stored: frozen dataclasses as plain values, and those in a container. Nothing is pickled.

The keys of stored work are hashes of these values, so a new or renamed field makes that work stale.

The container of every stored file is the magic, the header's length as 8 bytes, a JSON header, then each array, raw
and little-endian, on a 16-byte boundary.
"""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache, partial
from types import UnionType
from typing import Any, NamedTuple, TypeVar, get_args, get_origin

import numpy as np

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import DamagedError

MAGIC = b"maxcov\x00\x01"
"""The last byte is the container's version."""
Fields = dict[str, Any]
"""A record as it is stored: JSON values and arrays."""
Record = TypeVar("Record")
_SUBCLASS = "$class"
_SCALARS = frozenset({str, int, float, bool, type(None)})


class _Slot(NamedTuple):
    """How one field is stored."""

    name: str
    restore: Callable[[Any], Any] | None
    """None if the stored value is the field's."""


def to_fields(record: Any, tagged: bool = False) -> Fields:
    stored = {}
    for name, _ in _slots(record.__class__):
        value = getattr(record, name)
        stored[name] = value if type(value) in _SCALARS else _plain(value, tagged)
    return stored


def to_tagged(record: Any) -> Fields:
    """The fields with the name of each record's class, from which `from_fields` restores subclasses."""
    return to_fields(record, tagged=True) | tag_of(record)


def tag_of(record: Any) -> Fields:
    return {_SUBCLASS: type(record).__name__}


def kind_of(base: type[Record], stored: Mapping[str, Any]) -> type[Record]:
    """The subclass that the stored record's tag names, or `base` if it has no tag."""
    return _member(base, stored.get(_SUBCLASS, base.__name__))  # type: ignore[arg-type]


def from_fields(kind: type[Record], stored: Mapping[str, Any]) -> Record:
    kind = kind_of(kind, stored)
    values = {}
    for name, restore in _slots(kind):  # type: ignore[arg-type]
        if name in stored:
            value = stored[name]
            values[name] = value if restore is None or value is None else restore(value)
    return kind(**values)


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


@cache
def _slots(kind: Any) -> list[_Slot]:
    """A job over many files has records for each of them, so a class is looked at only once."""
    return [_Slot(each.name, _restorer(each.type)) for each in fields(kind)]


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
