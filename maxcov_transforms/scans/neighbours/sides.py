"""The elements or the sites of a search, as a task reads them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from maxcov_transforms.batches import hashing, set_ids
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, Ids, Keys
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.formats.raw.vector_blocks import Block
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import BlockTask, Task
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.sketches.urns import Histogram

SHARD_BITS = 32


@dataclass(frozen=True)
class Vectors:
    keys: Keys
    tags: Array
    """int64: a rank, and in the low `SHARD_BITS` the number of the row's shard. A tie goes to the lower tag.

    Picks rank in their order. Other sites rank by a hash, so that elements which cannot tell them apart list the same.
    """
    values: Array

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, rows: Array | slice) -> "Vectors":
        return Vectors(self.keys[rows], self.tags[rows], self.values[rows])

    @classmethod
    def concat(cls, parts: Sequence["Vectors"]) -> "Vectors":
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("keys", "tags", "values")))

    def in_steps(self, rows: int) -> Iterator["Vectors"]:
        return (self.take(slice(start, start + rows)) for start in range(0, len(self), rows))


def loaded(task: Task, path: str) -> Fields:
    assert isinstance(task, BlockTask) and task.load is not None
    return task.load(path)


def joined(parts: Iterable[Vectors], rows: int) -> Iterator[Vectors]:
    """Small parts, until they have so many rows."""
    waiting: list[Vectors] = []
    for part in filter(len, parts):
        waiting.append(part)
        if sum(map(len, waiting)) >= rows:
            yield Vectors.concat(waiting)
            waiting = []
    if waiting:
        yield Vectors.concat(waiting)


@dataclass(frozen=True)
class Choice:
    """Which rows of the blocks take part."""

    seed: int = 0
    weighting: Weighting = field(default_factory=Weighting)
    """Those that it drops do not."""
    share: float = 1
    """Of the rest, a sample that does not depend on the weighting's."""
    purpose: str = ""
    """Samples for different purposes do not depend on each other."""
    picks: Ids | None = None
    always: Ids | None = None
    """The ids of the rows that no `share` drops."""

    @cached_property
    def _ranks(self) -> KeyIndex:
        return KeyIndex(self.picks)

    @cached_property
    def _always(self) -> KeyIndex:
        return KeyIndex(self.always)

    def of(self, task: Task, blocks: Sequence[Block]) -> Iterator[Vectors]:
        return (self._among(loaded(task, block.path), block) for block in blocks)

    def marks(self, keys: Keys) -> Array:
        """On the keys that are in the samples."""
        are_drawn = fractions(keys, self.seed, f"for {self.purpose}") < self.share
        if self.always is not None:
            are_drawn |= self._always.find(set_ids.ids_from_keys(keys)) >= 0
        return (self.weighting.values(keys) > 0) & are_drawn

    def _among(self, stored: Fields, block: Block) -> Vectors:
        keys = stored["keys"]
        are_chosen = self.marks(keys)
        if self.picks is None:
            ranks = (fractions(keys, self.seed, "ties") * 2**31).astype(np.int64)
        else:
            ranks = self._ranks.find(set_ids.ids_from_keys(keys)).astype(np.int64)
            are_chosen &= ranks >= 0
        vectors = Vectors(keys, stored.get("tags", ranks << SHARD_BITS | block.number), stored["values"])
        return vectors if are_chosen.all() else vectors.take(are_chosen)

    def of_task(self, task: Task, rows: int) -> Iterator[Vectors]:
        """At least so many rows at a time, and then the rest."""
        assert isinstance(task, BlockTask)
        for vectors in joined(self.of(task, task.blocks), rows):
            start, stop = (len(vectors) * piece // task.pieces for piece in (task.piece, task.piece + 1))
            if start < stop:
                yield vectors.take(slice(start, stop))


def fractions(keys: Keys, seed: int, purpose: str) -> Array:
    """A uniform value in [0, 1) for each key."""
    return (hashing.mixed(keys, hashing.salt(seed, "vectors", purpose)) >> np.uint64(11)) * 2.0**-53


@dataclass
class Selected(Summaries):
    rows: int = 0


@dataclass(frozen=True)
class Select(Scan[Selected]):
    """Stores the chosen rows as blocks of their own, so that later tasks need not read all others too."""

    choice: Choice
    block_rows: int

    def blank(self) -> Selected:
        return Selected()

    def run(self, task: Task, batches: Iterator[Batch], found: Selected) -> Iterator[Fields]:
        for vectors in self.choice.of_task(task, self.block_rows):
            found.rows += len(vectors)
            yield vars(vectors)


@dataclass
class ElementWeights(Summaries):
    total: int = 0
    rounded: Histogram = field(default_factory=Histogram)
    """How many elements have each weight above 0, rounded up."""


@dataclass(frozen=True)
class WeighElements(Scan[ElementWeights]):
    def blank(self) -> ElementWeights:
        return ElementWeights()

    def run(self, task: Task, batches: Iterator[Batch], found: ElementWeights) -> Iterator[Batch]:
        assert isinstance(task, BlockTask)
        weights = self.weighting.weights.of(
            np.concatenate([loaded(task, each.ids_path)["keys"] for each in task.blocks])
        )
        weights = weights[weights > 0]
        found.total += int(weights.sum())
        found.rounded.update(urns.rounded_up(weights), np.ones(len(weights), np.int64))
        return iter(())
