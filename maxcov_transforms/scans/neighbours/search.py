"""These passes find each element's pairs and send them to bins by element. See `scans.graded.pairs`."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from maxcov_transforms.batches import bins, cosines
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.formats.raw.vector_blocks import Block
from maxcov_transforms.scans.by_element import bins_of
from maxcov_transforms.scans.neighbours.nearest import Pairs, Wanted, nearest
from maxcov_transforms.scans.neighbours.sides import SHARD_BITS, Choice, joined
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task

WIDTH = 4
ROWS_AT_ONCE = 4096
_PAIRS_AT_ONCE = 1 << 19


@dataclass
class Lists:
    """This holds the best pairs of a few elements, by element and best first. Lists can be merged in any order."""

    length: int = 0
    pairs: Pairs = field(default_factory=Pairs.none)

    @property
    def positions(self) -> Array:
        """Return each pair's position in its list."""
        return np.arange(len(self.pairs.keys)) - self.pairs.keys.searchsorted(self.pairs.keys)

    def where(self, marks: Array) -> "Lists":
        return Lists(self.length, self.pairs.take(marks))

    def add(self, more: Pairs) -> None:
        pairs = Pairs.concat([self.pairs, more])
        self.pairs = pairs.take(np.lexsort((pairs.ids, pairs.tags, -pairs.values, pairs.keys)))
        self.pairs = self.pairs.take(self.positions < self.length)

    def merge(self, other: "Lists") -> None:
        self.add(other.pairs)

    def to_fields(self) -> Fields:
        return {"length": self.length, "pairs": list(self.pairs)}

    @classmethod
    def from_fields(cls, stored: Fields) -> "Lists":
        return cls(stored["length"], Pairs(*stored["pairs"]))


@dataclass
class Neighbours(Summaries):
    pairs: int = 0
    sampled: Lists = field(default_factory=Lists)


@dataclass(frozen=True)
class Outlet:
    """An outlet says where a search sends its pairs."""

    bins: int
    run_bytes: int
    sealed: bool
    sample: Choice | None = None
    """The lists of these elements also go to the driver."""
    by_site: bool = False
    """The bins stand for the sites' blocks, and not for ranges of elements."""


@dataclass(frozen=True)
class SearchScan(Scan[Neighbours]):
    wanted: Wanted
    outlet: Outlet

    def blank(self) -> Neighbours:
        return Neighbours(sampled=Lists(self.wanted.length))

    def run(self, task: Task, batches: Iterator[Batch], found: Neighbours) -> Iterator[Fields]:
        with cosines.one_blas_thread():
            sent = self._sent(self.pairs_of(task, batches), found)
            yield from bins.as_runs(sent, self.outlet.sealed, self.outlet.run_bytes)

    @abstractmethod
    def pairs_of(self, task: Task, batches: Iterator[Batch]) -> Iterator[Pairs]:
        """Yield all pairs of a few elements at a time."""

    @property
    def elements_at_once(self) -> int:
        return max(1, min(ROWS_AT_ONCE, _PAIRS_AT_ONCE // self.wanted.length))

    def _sent(self, parts: Iterator[Pairs], found: Neighbours) -> Iterator[Batch]:
        outlet = self.outlet
        sampled = []
        for pairs in parts:
            found.pairs += len(pairs.keys)
            if outlet.sample:
                sampled.append(pairs.take(outlet.sample.marks(pairs.keys)))
            shards = pairs.tags & (1 << SHARD_BITS) - 1
            columns = (pairs.keys, pairs.ids, pairs.values.view(np.uint64), shards.view(np.uint64))
            yield bins.packed(shards if outlet.by_site else bins_of(pairs.keys, outlet.bins), outlet.bins, columns)
        found.sampled.add(Pairs.concat(sampled))


@dataclass(frozen=True)
class SearchAll(SearchScan):
    """A task compares its elements with every site."""

    elements: Choice
    sites: Choice
    site_blocks: tuple[Block, ...]

    def pairs_of(self, task: Task, batches: Iterator[Batch]) -> Iterator[Pairs]:
        for part in self.elements.of_task(task, ROWS_AT_ONCE):
            for elements in part.in_steps(self.elements_at_once):
                yield nearest(elements, joined(self.sites.of(task, self.site_blocks), ROWS_AT_ONCE), self.wanted)
