"""Read the elements or the sites of a search in a task."""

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
    """A tag is an int64 with a rank, and the number of the row's shard in its low `SHARD_BITS`. Lower tags win ties.

    Picks rank in their order. Other sites rank by a hash, so that elements which cannot tell some sites apart all list
    the same ones.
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
    """Join small parts until they have at least this many rows."""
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
    """A choice says which rows of the blocks take part."""

    seed: int = 0
    weighting: Weighting = field(default_factory=Weighting)
    """The rows that this weighting drops are left out."""
    share: float = 1
    """This share of the remaining rows is sampled, independently of the weighting's sample."""
    purpose: str = ""
    """Samples for different purposes are independent of each other."""
    picks: Ids | None = None
    always: Ids | None = None
    """No `share` drops the rows with these ids."""

    @cached_property
    def _ranks(self) -> KeyIndex:
        return KeyIndex(self.picks)

    @cached_property
    def _always(self) -> KeyIndex:
        return KeyIndex(self.always)

    def of(self, task: Task, blocks: Sequence[Block]) -> Iterator[Vectors]:
        return (self._among(loaded(task, block.path), block) for block in blocks)

    def marks(self, keys: Keys) -> Array:
        """Mark the keys that both the weighting and the `share` keep."""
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
        """Yield the task's chosen rows. Blocks are joined up to `rows` rows, of which the task takes its piece."""
        assert isinstance(task, BlockTask)
        for vectors in joined(self.of(task, task.blocks), rows):
            start, stop = (len(vectors) * piece // task.pieces for piece in (task.piece, task.piece + 1))
            if start < stop:
                yield vectors.take(slice(start, stop))


def fractions(keys: Keys, seed: int, purpose: str) -> Array:
    """Return a uniform value in [0, 1) for each key."""
    return (hashing.mixed(keys, hashing.salt(seed, "vectors", purpose)) >> np.uint64(11)) * 2.0**-53


@dataclass
class Selected(Summaries):
    rows: int = 0


@dataclass(frozen=True)
class Select(Scan[Selected]):
    """Store the chosen rows as blocks of their own, so that later tasks need not read all the other rows too."""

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
    """This counts the elements by their weight, rounded up. It leaves out those that weigh nothing."""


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
