"""From any Beam source to an input for `maxcov solve`."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import apache_beam as beam

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values import columns


class Change(NamedTuple):
    """An insert or a delete of a whole set. A delete may leave out the elements."""

    id: Any
    elements: Iterable[Any] = ()
    op: str = "insert"
    order: Any = None
    """A number or a datetime. If changes have one, solve with `--order-column order` and the last change wins."""


@dataclass
class WriteSets(beam.PTransform):
    """In: `(id, elements)` pairs, `Change`s, or dicts with the fields of `Change`. Out: the names of the files.

    Writes `jsonl` files into `folder`, which `maxcov solve FOLDER` reads. Use a new folder for each run of your
    pipeline: files of an earlier run would be read too.
    """

    folder: str

    def __post_init__(self) -> None:
        super().__init__()

    def expand(self, changes: Any) -> Any:
        return changes | beam.Map(as_json) | beam.io.WriteToText(f"{self.folder.rstrip('/')}/sets", ".jsonl")


def as_change(item: Any) -> Change:
    try:
        change = Change(**item) if isinstance(item, dict) else Change(*item)
    except TypeError:
        raise InputError(f"{item!r:.200} is no set. Give (id, elements), a Change, or a dict of its fields.") from None
    is_collection = isinstance(change.elements, Iterable) and not isinstance(change.elements, str | bytes)
    if change.op not in ("insert", "delete") or not is_collection:
        raise InputError(f'{change!r:.200}: the op must be "insert" or "delete", and the elements a collection.')
    return change


def as_json(item: Any) -> str:
    change = as_change(item)
    record = {"id": columns.value_text(change.id), "elements": list(map(columns.value_text, change.elements))}
    return json.dumps(record | {"op": change.op, "order": columns.value_text(change.order)})
