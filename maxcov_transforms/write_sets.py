"""Write sets from any Beam source as an input for `maxcov solve`."""

import json
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.utils.timestamp import Timestamp

from maxcov_transforms.batches.change import Change, as_change
from maxcov_transforms.formats.reading.values import columns

__all__ = ["Change", "WriteSets", "as_json", "text_of"]


@dataclass
class WriteSets(beam.PTransform):
    """Write sets as `jsonl` files into `folder`, which `maxcov solve FOLDER` reads, and emit the files' names.

    The input is `(id, elements)` pairs, `Change`s, or dicts or rows with the fields of `Change`. Use a new folder for
    each run of your pipeline, because the files of an earlier run would be read too. The files' names tell `solve`
    that their lines are in no particular order.
    """

    folder: str

    def __post_init__(self) -> None:
        super().__init__()

    def expand(self, changes: Any) -> Any:
        return changes | beam.Map(as_json) | beam.io.WriteToText(f"{self.folder.rstrip('/')}/sets", ".jsonl")


def as_json(item: Any) -> str:
    change = as_change(item)
    record = {"id": text_of(change.id), "elements": list(map(text_of, change.elements))}
    return json.dumps(record | {"op": change.op, "order": text_of(change.order)})


def text_of(value: Any) -> str | None:
    return columns.value_text(value.to_utc_datetime(has_tz=True) if isinstance(value, Timestamp) else value)
