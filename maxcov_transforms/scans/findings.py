"""What comes back from a pass: summaries that merge, and short notes."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from maxcov_transforms.batches import records
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.records import Fields, later, stored_as
from maxcov_transforms.formats.reading.layout import RowCounts
from maxcov_transforms.sketches.distinct import DistinctCount
from maxcov_transforms.sketches.history_sample import HistorySample
from maxcov_transforms.sketches.l0 import L0Sketch
from maxcov_transforms.sketches.largest_holders import LargestHolders
from maxcov_transforms.sketches.nominees import Nominees
from maxcov_transforms.sketches.price_cuts import PriceCuts
from maxcov_transforms.sketches.quotas.leaders import Leaders
from maxcov_transforms.sketches.urns import Histogram


@dataclass(frozen=True)
class Note:
    task: int


@dataclass(frozen=True)
class Part(Note):
    """A task stored sets in the job's folder."""

    name: str
    size: int = field(metadata=stored_as("bytes"))


@dataclass(frozen=True)
class ShardFile:
    name: str
    size: int = field(metadata=stored_as("bytes"))
    is_run: bool = later(False)
    last_order: int | None = later(None)
    """The first part of its rows' latest order, if that is known."""
    has_id_file: bool = later(False)
    """Its rows add to their sets, and their ids are stored beside it to see whether any repeats."""


@dataclass(frozen=True)
class Parsed(Note):
    """A split was read to its end. `task` is the number of the split."""

    shards: tuple[ShardFile, ...]
    counts: RowCounts


@dataclass(frozen=True)
class Fault(Note):
    """An error that no retry can mend."""

    error: str = field(metadata=stored_as("type"))
    arguments: tuple[Any, ...] = field(metadata=stored_as("args"))

    def is_a(self, kind: type[Exception]) -> bool:
        return self.error == kind.__name__


@dataclass(frozen=True)
class StreamEnd(Note):
    """How a single-pass algorithm went."""

    looks_sorted: bool = field(metadata=stored_as("sorted"))
    estimate: int
    stride: int
    stored: int


@dataclass(frozen=True)
class Orders(Note):
    """The earliest and the latest order among some changes."""

    first: tuple[int, ...]
    last: tuple[int, ...]


_NOTES: dict[str, type[Note]] = {"part": Part, "parsed": Parsed, "fault": Fault, "stream": StreamEnd, "orders": Orders}
Summary = DistinctCount | Histogram | HistorySample | L0Sketch | LargestHolders | Leaders | Nominees | PriceCuts
_SUMMARIES: dict[str, type[Summary]] = {
    "Census": DistinctCount,
    "Histogram": Histogram,
    "HistorySample": HistorySample,
    "L0Sketch": L0Sketch,
    "LargestHolders": LargestHolders,
    "Leaders": Leaders,
    "Nominees": Nominees,
    "PriceCuts": PriceCuts,
}
_STORED_NAMES = {kind: name for name, kind in (_NOTES | _SUMMARIES).items()}
Kind = TypeVar("Kind", bound=Note)


@dataclass
class Findings:
    """The order of merging does not matter."""

    summaries: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def histogram(self, name: str) -> Histogram:
        return self.summaries.setdefault(name, Histogram())

    def count(self, name: str, amount: int) -> None:
        """Add to a plain sum, which `histogram(name).total` gives."""
        self.histogram(name).update(np.zeros(1, np.int64), np.array([amount], np.int64))

    def sketch(self, name: str, max_bytes: int = 0, seed: int = 0) -> L0Sketch:
        return self.summaries.setdefault(name, L0Sketch(max_bytes, seed))

    def nominees(self, room: int = 0) -> Nominees:
        return self.summaries.setdefault("nominees", Nominees(room))

    def price_cuts(self, room: int = 0) -> PriceCuts:
        return self.summaries.setdefault("price cuts", PriceCuts(room))

    def noted(self, kind: type[Kind]) -> list[Kind]:
        """The notes of one kind, in the order of their tasks."""
        return sorted((note for note in self.notes if isinstance(note, kind)), key=lambda note: note.task)

    def merge(self, other: "Findings") -> None:
        """Add `other`, and keep parts of it: the caller gives it up."""
        self.notes += other.notes
        for name, summary in other.summaries.items():
            if self.summaries.setdefault(name, summary) is not summary:
                self.summaries[name].merge(summary)

    def to_fields(self) -> Fields:
        named = sorted(self.summaries.items())
        return {
            "summaries": [[name, _STORED_NAMES[type(each)], each.to_fields()] for name, each in named],
            "notes": [{"kind": _STORED_NAMES[type(note)]} | records.to_fields(note) for note in self.notes],
        }

    @classmethod
    def from_fields(cls, stored: Fields) -> "Findings":
        summaries = {name: _SUMMARIES[kind].from_fields(each) for name, kind, each in stored["summaries"]}
        notes = [records.from_fields(_NOTES[note["kind"]], note) for note in stored["notes"]]
        return cls(summaries, notes)


def note_orders(batch: Batch, findings: Findings) -> None:
    if batch.orders is None or not len(batch):
        return
    wholes, billionths = batch.orders.T
    first = (int(wholes.min()), int(billionths[wholes == wholes.min()].min()))
    last = (int(wholes.max()), int(billionths[wholes == wholes.max()].max()))
    findings.notes.append(Orders(0, first, last))
