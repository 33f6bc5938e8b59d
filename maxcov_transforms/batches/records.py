"""Frozen dataclasses to and from the plain values that `packing` stores.

The keys of stored work are hashes of these values. So a field that is renamed keeps its stored name, and one that is
added later is left out while it has its default.
"""

from collections.abc import Iterator, Mapping
from dataclasses import Field, field, fields, is_dataclass
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

Fields = dict[str, Any]
"""A record as it is stored: JSON values and arrays."""
Record = TypeVar("Record")
_SUBCLASS = "$class"


def later(default: Any) -> Any:
    """A field that a release has stored the record without."""
    return field(default=default, metadata={"later": True})


def stored_as(name: str) -> dict[str, str]:
    """The metadata of a field that is stored under another name."""
    return {"name": name}


def to_fields(record: Any, tagged: bool = False) -> Fields:
    stored = {}
    for each in fields(record):
        value = getattr(record, each.name)
        if not (each.metadata.get("later") and value == each.default):
            stored[_stored_name(each)] = _plain(value, tagged)
    return stored


def to_tagged(record: Any) -> Fields:
    """The fields with the name of each record's class, from which `from_fields` restores subclasses."""
    return to_fields(record, tagged=True) | {_SUBCLASS: type(record).__name__}


def from_fields(kind: type[Record], stored: Mapping[str, Any]) -> Record:
    if _SUBCLASS in stored:
        kind = next(each for each in _family(kind) if each.__name__ == stored[_SUBCLASS])
    values = {}
    for each in fields(kind):  # type: ignore[arg-type]
        if _stored_name(each) in stored:
            values[each.name] = _restored(each.type, stored[_stored_name(each)])
    return kind(**values)


def _stored_name(each: Field[Any]) -> str:
    return each.metadata.get("name", each.name)


def _plain(value: Any, tagged: bool) -> Any:
    if isinstance(value, tuple):
        return [_plain(item, tagged) for item in value]
    if not is_dataclass(value):
        return value
    return to_tagged(value) if tagged else to_fields(value)


def _restored(hint: Any, value: Any) -> Any:
    if value is None:
        return None
    if get_origin(hint) is UnionType:
        return _restored(get_args(hint)[0], value)
    if get_origin(hint) is tuple:
        return tuple(_restored(get_args(hint)[0], item) for item in value)
    if isinstance(hint, type) and is_dataclass(hint):
        return from_fields(hint, value)
    return value


def _family(kind: type[Record]) -> Iterator[type[Record]]:
    yield kind
    for subclass in kind.__subclasses__():
        yield from _family(subclass)
