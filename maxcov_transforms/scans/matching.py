"""Count the live holders of each row of a stored table, in two passes.

The first looks up each batch, and sorts its counts by the table's parts. The second adds up one part in each task. So
no worker holds a count for every row, and no counts come back in the findings.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from maxcov_transforms.batches import bins, runs, tables
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.scans.scan import PlainScan, Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task

_ROW_BITS = 32


@dataclass
class Matched(Summaries):
    unlisted: int = 0
    """This counts the holders of all keys that the table does not have."""


@dataclass(frozen=True)
class Match(Scan[Matched]):
    """Yield sorted runs with a row for each part of the table.

    Each word has a count of holders in its high bits, and the number of a row of that part in its low bits.
    """

    table: tables.Table
    sealed: bool
    of_sets: bool
    """The table is keyed by the ids of sets, and not by elements."""

    def blank(self) -> Matched:
        return Matched()

    def run(self, task: Task, batches: Iterator[Batch], found: Matched) -> Iterator[Fields]:
        for batch in batches:
            keys, counts = self._holders(batch)
            found.unlisted += int(counts.sum())
            words = {}
            for hits in tables.hits(self.table, keys):
                listed = counts[hits.positions]
                found.unlisted -= int(listed.sum())
                words[hits.part] = (listed << _ROW_BITS | hits.rows).view(np.uint64)
            if words:
                sets = Ragged.from_sizes(np.array(list(map(len, words.values()))), np.concatenate([*words.values()]))
                parts = Batch.of_ids(np.array(list(words), np.uint64))
                yield runs.to_fields(replace(parts, sets=sets), bins.SEED, self.sealed)

    def _holders(self, batch: Batch) -> tuple[Array, Array]:
        """Return the batch's keys in the table's form, and for each its inserts less its deletes."""
        if self.of_sets:
            is_filled = batch.sets.sizes > 0
            return batch.set_ids[is_filled], batch.ops[is_filled].astype(np.int64)
        index = KeyIndex(room=len(batch.sets.values))
        numbers = index.add(batch.sets.values)
        counts = np.bincount(numbers, np.repeat(batch.ops, batch.sets.sizes), len(index))
        return tables.spread(index.keys), counts.astype(np.int64)


@dataclass(frozen=True)
class AddMatches(PlainScan):
    """Yield the "counts" of one part's rows, up to the last row that any batch matched."""

    def run(self, task: Task, batches: Iterator[Batch], found: Summaries) -> Iterator[Fields]:
        counts = np.zeros(0, np.int64)
        for batch in batches:
            words = batch.sets.values.astype(np.uint64, copy=False).view(np.int64)
            rows = words & (1 << _ROW_BITS) - 1
            if (missing := rows.max(initial=-1) + 1 - len(counts)) > 0:
                counts = np.pad(counts, (0, missing))
            np.add.at(counts, rows, words >> _ROW_BITS)
        yield {"counts": counts.clip(0).astype(np.min_scalar_type(counts.max(initial=0)))}
