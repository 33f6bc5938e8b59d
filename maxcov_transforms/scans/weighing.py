"""The workers count the weights for --weight-by frequency and for --like.

The pairs are inverted with a mark in place of their set's id. The marks show which sets are equal, and which belong to
the input of --like.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from maxcov_transforms.batches import bins, set_ids, tables
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import first_sights
from maxcov_transforms.batches.kernel import Array, kernel, signed
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.scans.by_element import Held, Invert, bins_of
from maxcov_transforms.scans.scan import PlainScan, Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import BinTask, Task
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.urns import Histogram

FREQUENCY = "frequency"
LIKE = "like"
TABLE_WIDTH = 2
"""A tuple that is sent to a part of the table is a key and its weight."""
_OF_THE_OTHER_INPUT = np.uint64(2**64 - 1)
_ONE = np.uint64(1)


def marks_of(shard: Batch) -> Array:
    """Return a distinct mark for each row of the shard.

    The first row with given contents gets their fingerprint, which is even. Its copies in this shard get odd marks.
    """
    marks = np.arange(len(shard), dtype=np.uint64) << _ONE | _ONE
    prints = set_ids.fingerprints(shard.sets) << _ONE
    firsts = first_sights(prints)
    marks[firsts] = prints[firsts]
    return marks


@dataclass(frozen=True)
class InvertToWeigh(Invert):
    own_shards: int = 0
    """This many shards belong to the main input. The later ones belong to the input of --like."""

    def holders_of(self, batch: Batch, number: int) -> Array:
        return marks_of(batch) if number < self.own_shards else np.full(len(batch), _OF_THE_OTHER_INPUT)


def weighed(task: BinTask, rows: Batch, by: str) -> tuple[Held, Array]:
    """Return a bin's pairs of the main input, and the weight of each of their elements."""
    held = Held.of(task, rows)
    count = len(held.elements)
    if by == LIKE:
        is_own = held.ids != _OF_THE_OTHER_INPUT
        holders = np.bincount(held.numbers[is_own], minlength=count)
        own = Held(held.elements, holders, held.numbers[is_own], held.ids[is_own], held.senders[is_own])
        return own, (held.holders - holders) * (holders > 0)
    return held, (_unlike_holders(held.numbers, held.holders, held.ids) - 1).clip(0)


@kernel
def _unlike_holders(numbers: Array, holders: Array, marks: Array) -> Array:
    """Count the distinct even marks of each shared element. Each element has its own hash table of the marks seen."""
    starts = np.zeros(len(holders) + 1, np.int64)
    for at, count in enumerate(holders):
        starts[at + 1] = starts[at] + 2 * count * (count > 1)
    seen = np.full(starts[-1], _ONE)
    counts = np.zeros(len(holders), np.int64)
    for at in range(len(numbers)):
        element, mark = np.uint32(numbers[at]), marks[at]
        table = seen[starts[element] : starts[element + 1]]
        if len(table) and not mark & _ONE:
            slot = signed((mark >> np.uint64(32)) * np.uint64(len(table)) >> np.uint64(32))
            while table[slot] != _ONE and table[slot] != mark:
                slot = slot + 1 if slot + 1 < len(table) else 0
            counts[element] += table[slot] != mark
            table[slot] = mark
    return counts


@dataclass
class Weighed(Summaries):
    total: int = 0
    weights: Histogram = field(default_factory=Histogram)
    """This counts the elements by their weight, rounded up. It leaves out those that weigh nothing."""


@dataclass(frozen=True)
class Weigh(Scan[Weighed]):
    """Yield sorted runs with a bin for each part of a table of the positive weights."""

    by: str
    parts: int
    run_bytes: int
    sealed: bool

    def blank(self) -> Weighed:
        return Weighed()

    def run(self, task: Task, batches: Iterator[Batch], found: Weighed) -> Iterator[Fields]:
        assert isinstance(task, BinTask)
        return bins.as_runs((self._sent(task, rows, found) for rows in batches), self.sealed, self.run_bytes)

    def _sent(self, task: BinTask, rows: Batch, found: Weighed) -> Batch:
        held, weights = weighed(task, rows, self.by)
        keys, weights = held.elements[weights > 0], weights[weights > 0]
        found.total += int(weights.sum())
        found.weights.update(urns.rounded_up(weights), np.ones(len(weights), np.int64))
        return bins.packed(bins_of(keys, self.parts), self.parts, (tables.spread(keys), weights.view(np.uint64)))


def first_key(part: int, parts: int) -> int:
    """Return the lowest key that `Weigh` sends to this part."""
    return -(-(part << 32) // parts) << 32


@dataclass(frozen=True)
class Tabulate(PlainScan):
    """Yield a part of the table for each bin that is not empty."""

    yields_table_parts = True

    def run(self, task: Task, batches: Iterator[Batch], found: Summaries) -> Iterator[Fields]:
        for rows in filter(len, batches):
            keys, weights = bins.unpacked(rows, TABLE_WIDTH)
            order = np.argsort(keys)
            yield tables.Columns(keys[order], weights[order].view(np.int64)).to_fields()
