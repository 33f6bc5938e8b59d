"""A scan is what the driver sends to the workers for one pass."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task
from maxcov_transforms.sketches.subsampling import Weighting

Found = TypeVar("Found", bound=Summaries)


@dataclass(frozen=True)
class Scan(ABC, Generic[Found]):
    """A scan says what to do with each batch.

    A subclass needs fields that `records` can store, and an entry in `known`.
    """

    weighting: Weighting
    sees_pairs: ClassVar[bool] = False
    """If this is true, the scan sees rows that add pairs to a set.

    Any other scan meets such a row only if it is its set's only row, and sees it as an insert.
    """
    yields_table_parts: ClassVar[bool] = False
    """Parts of a stored table get a checksum in any work directory, since every reader checks it."""

    @abstractmethod
    def blank(self) -> Found:
        """Return the empty result, from which each worker starts."""

    def run(self, task: Task, batches: Iterator[Batch], found: Found) -> Iterator[Batch | Fields]:
        """Add one task's batches to `found`, and yield what the driver should be able to read."""
        for batch in batches:
            if kept := self.observe(batch, found):
                yield kept

    def observe(self, batch: Batch, found: Found) -> Batch | None:
        return None


@dataclass(frozen=True)
class PlainScan(Scan[Summaries]):
    """This scan has no result. On its own it only lets a job parse or shuffle; a subclass yields what it keeps."""

    def blank(self) -> Summaries:
        return Summaries()
