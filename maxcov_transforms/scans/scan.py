"""The two halves of a pass: the `Scan` that the driver sends, and the `Findings` that come back."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from importlib import import_module
from typing import Any

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.sketches.distinct import DistinctCount
from maxcov_transforms.sketches.l0 import L0Sketch
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.sketches.urns import Histogram

Task = dict[str, Any]
"""A worker's unit of work, as JSON: the split to parse or the shards to read."""

_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (DistinctCount, Histogram, L0Sketch)}


@dataclass
class Findings:
    """Named summaries that merge, and short JSON notes. The order of merging does not matter."""

    summaries: dict[str, Any] = field(default_factory=dict)
    notes: list[dict[str, Any]] = field(default_factory=list)

    def histogram(self, name: str) -> Histogram:
        return self.summaries.setdefault(name, Histogram())

    def sketch(self, name: str, max_bytes: int = 0, seed: int = 0) -> L0Sketch:
        return self.summaries.setdefault(name, L0Sketch(max_bytes, seed))

    def noted(self, kind: str) -> list[dict[str, Any]]:
        """The notes of one kind, in the order of their tasks."""
        return sorted((note for note in self.notes if note["kind"] == kind), key=lambda note: note["task"])

    def merge(self, other: "Findings") -> None:
        """Add `other`, and keep parts of it: the caller gives it up."""
        self.notes += other.notes
        for name, summary in other.summaries.items():
            if self.summaries.setdefault(name, summary) is not summary:
                self.summaries[name].merge(summary)

    def to_fields(self) -> dict[str, Any]:
        summaries = [[name, type(each).__name__, each.to_fields()] for name, each in sorted(self.summaries.items())]
        return {"summaries": summaries, "notes": self.notes}

    @classmethod
    def from_fields(cls, stored: dict[str, Any]) -> "Findings":
        return cls({name: _KINDS[kind].from_fields(each) for name, kind, each in stored["summaries"]}, stored["notes"])


@dataclass(frozen=True)
class Scan:
    """What to do with each batch. A subclass lives in the module of its own name, and has fields that pack."""

    weighting: Weighting

    def run(self, task: Task, batches: Iterator[Batch], findings: Findings) -> Iterator[Batch]:
        """Add one task's batches to `findings`, and yield the sets that the driver should be able to read."""
        for batch in batches:
            if kept := self.observe(batch, findings):
                yield kept

    def observe(self, batch: Batch, findings: Findings) -> Batch | None:
        return None

    def to_fields(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return values | {"lens": self.weighting.to_fields(), "kind": type(self).__name__}

    @staticmethod
    def from_fields(stored: dict[str, Any]) -> "Scan":
        values: dict[str, Any] = stored | {"lens": Weighting.from_fields(stored["lens"])}
        kind = values.pop("kind")
        return getattr(import_module(f"{__package__}.{kind.lower()}"), kind)(**values)
