"""The results of all scans are merged, stored and loaded by the code here."""

from dataclasses import dataclass, fields
from types import UnionType
from typing import Any, Self, TypeVar, get_args, get_origin

from maxcov_transforms.batches import records
from maxcov_transforms.batches.records import Fields


@dataclass
class Summaries:
    """A subclass declares what a scan finds. The order in which results are merged must not matter.

    A field is one of these:
    - an int, which adds up, or a bool, which is true if any worker's is;
    - a sketch: an object with `merge`, `to_fields` and `from_fields`, such as other `Summaries`;
    - a sketch or None, where a worker may not have made it;
    - a tuple of sketches, which merge position by position.
    """

    def merge(self, other: Self) -> None:
        """Add `other` to this result. Parts of `other` may be reused, so the caller must not use it afterwards."""
        for each in fields(self):
            setattr(self, each.name, _merged(getattr(self, each.name), getattr(other, each.name)))

    def to_fields(self) -> Fields:
        return {each.name: _stored(getattr(self, each.name)) for each in fields(self)} | records.tag_of(self)

    @classmethod
    def from_fields(cls, stored: Fields) -> Self:
        kind = records.kind_of(cls, stored)
        return kind(**{each.name: _restored(each.type, stored[each.name]) for each in fields(kind)})


def _merged(ours: Any, theirs: Any) -> Any:
    if ours is None or theirs is None or isinstance(ours, bool):
        return ours or theirs
    if isinstance(ours, int):
        return ours + theirs
    if isinstance(ours, tuple):
        return tuple(_merged(*pair) for pair in zip(ours, theirs, strict=True))
    ours.merge(theirs)
    return ours


def _stored(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_stored, value))
    return value.to_fields() if hasattr(value, "to_fields") else value


def _restored(hint: Any, value: Any) -> Any:
    if value is None or hint in (int, bool):
        return value
    if get_origin(hint) is tuple:
        return tuple(_restored(get_args(hint)[0], item) for item in value)
    if get_origin(hint) is UnionType:
        hint = get_args(hint)[0]
    return (Summaries if isinstance(hint, TypeVar) else hint).from_fields(value)
