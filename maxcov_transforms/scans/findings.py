"""A pass returns its findings: the scan's result, and the job's own short notes and counts."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from maxcov_transforms.batches import records
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.formats.raw.vector_blocks import Block
from maxcov_transforms.formats.reading.layout import RowCounts
from maxcov_transforms.scans.sharing import Sharing
from maxcov_transforms.scans.summaries import Summaries


@dataclass(frozen=True)
class Note:
    task: int


@dataclass(frozen=True)
class Part(Note):
    """A task stored sets in the job's folder."""

    name: str
    size: int


@dataclass(frozen=True)
class ShardFile:
    name: str
    size: int
    is_run: bool = False
    last_order: int | None = None
    """This is the whole-number part of the latest order among the shard's rows, if they have orders."""
    has_id_file: bool = False
    """The shard's rows add to their sets, and their ids are stored beside it to be checked for repeats."""


@dataclass(frozen=True)
class Parsed(Note):
    """A split was read to its end. `task` is the number of the split."""

    shards: tuple[ShardFile, ...]
    counts: RowCounts


@dataclass(frozen=True)
class VectorsRead(Note):
    """A split of vectors was read to its end. `task` is the number of the split."""

    counts: RowCounts
    width: int
    """The width is 0 if the split has no vector."""
    first_line: int


@dataclass(frozen=True)
class StoredBlock(Note):
    block: Block
    number_bytes: int


@dataclass(frozen=True)
class Fault(Note):
    """A task met an error that no retry can mend."""

    error: str
    arguments: tuple[Any, ...]

    def is_a(self, kind: type[Exception]) -> bool:
        return self.error == kind.__name__


class Notes(list[Note]):
    def merge(self, other: "Notes") -> None:
        self.extend(other)

    def to_fields(self) -> Fields:
        return {"notes": list(map(records.to_tagged, self))}

    @classmethod
    def from_fields(cls, stored: Fields) -> "Notes":
        return cls(records.from_fields(Note, note) for note in stored["notes"])


@dataclass
class LastOrder:
    """This holds the latest order among some changes. It is empty if they have no orders."""

    order: tuple[int, ...] = ()

    def update(self, batch: Batch) -> None:
        if batch.orders is not None and len(batch):
            wholes, billionths = batch.orders.T
            self.order = max(self.order, (int(wholes.max()), int(billionths[wholes == wholes.max()].max())))

    def merge(self, other: "LastOrder") -> None:
        self.order = max(self.order, other.order)

    def to_fields(self) -> Fields:
        return records.to_fields(self)

    @classmethod
    def from_fields(cls, stored: Fields) -> "LastOrder":
        return records.from_fields(cls, stored)


@dataclass
class Replayed(Summaries):
    """The shuffle learns this while it replays the changes of each set."""

    idle_deletes: int = 0
    """This many deletes met no live set."""
    has_shared_pairs: bool = False
    """The input is a database's log, and its table has had several rows with one pair."""
    last: LastOrder = field(default_factory=LastOrder)


Kind = TypeVar("Kind", bound=Note)
Found_co = TypeVar("Found_co", bound=Summaries, covariant=True)


@dataclass
class Findings(Summaries, Generic[Found_co]):
    found: Found_co
    """This is the scan's own result."""
    notes: Notes = field(default_factory=Notes)
    rows_read: int = 0
    replayed: Replayed = field(default_factory=Replayed)
    gathered: Sharing | None = None
    """Only a job that makes condensed shards fills this in."""

    def noted(self, kind: type[Kind]) -> list[Kind]:
        """Return the notes of one kind, in the order of their tasks."""
        return sorted((note for note in self.notes if isinstance(note, kind)), key=lambda note: note.task)
