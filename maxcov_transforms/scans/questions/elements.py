"""--output-elements takes two passes. The first sorts the texts and the picks by element, and the second joins them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches import runs, tables
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.best_holders import BestHolders
from maxcov_transforms.batches.index import KeyIndex, first_sights, scored_by_key
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.batches.spellings import Spellings
from maxcov_transforms.formats import element_table
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.scans.scan import PlainScan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import SpellTask, Task

SEED = 0
"""This seeds the hash by which the runs are sorted."""
_RUN_ROWS = 1 << 19
_DIGITS = 12
"""Distances keep this many digits of the radius.

They are computed from scores, so further digits are rounding noise.
"""


def spelled(keys: Array, spellings: Spellings) -> Batch:
    """Return the rows of a `SpellTask` for these keys, which must come from the reader's latest batch."""
    distinct = KeyIndex()
    distinct.add(keys)
    return replace(Batch.of_ids(distinct.keys.copy()), names=spellings.of(distinct.keys))


def of_picks(batch: Batch, ids: Array, places: Array) -> tuple[Array, Array, Array | None]:
    """For each pair of the picks with these ids and positions, return its key, its pick's rank, and any score."""
    ranks = KeyIndex(ids).find(batch.set_ids)
    rows = np.flatnonzero((ranks >= 0) & (places[ranks] == batch.places))
    taken = batch.take(rows)
    return taken.sets.values.astype(np.uint64, copy=False), np.repeat(ranks[rows], taken.sets.sizes), taken.scores


@dataclass(frozen=True)
class Spell(PlainScan):
    """Yield sorted runs with one element a row.

    A `SpellTask` gives its text, and other tasks give its picks and scores.
    """

    ids: Array
    places: Array
    stored: tuple[str, ...]
    """These are digests of the rows that the driver has made, so that different rows give a different job key."""
    sealed: bool
    scores_apart: bool = False
    """The shards with scores have only the pairs that may be best, and the shards without have all pairs.

    Pairs with scores then get ranks beyond those of the picks, so that they are not counted twice.
    """

    def run(self, task: Task, batches: Iterator[Batch], found: Summaries) -> Iterator[Fields]:
        rows = _each_once(batches) if isinstance(task, SpellTask) else map(self._holders, batches)
        return (runs.to_fields(batch, SEED, self.sealed) for batch in rows if len(batch))

    def _holders(self, batch: Batch) -> Batch:
        keys, ranks, scores = of_picks(batch, self.ids, self.places)
        if self.scores_apart:
            ranks, scores = (ranks, np.full(len(keys), -np.inf)) if scores is None else (ranks + len(self.ids), scores)
        holders, scores, firsts = scored_by_key(keys, ranks, scores)
        return replace(Batch.of_ids(keys[firsts]), sets=holders, scores=scores)


def _each_once(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Join the batches into larger ones, within each of which no element repeats."""
    seen = KeyIndex()
    waiting: list[Batch] = []
    for batch in batches:
        known = len(seen)
        waiting.append(batch.where(seen.add(batch.set_ids) >= known))
        if len(seen) >= _RUN_ROWS:
            yield Batch.concat(waiting)
            seen = KeyIndex()
            waiting = []
    yield Batch.concat(waiting)


@dataclass(frozen=True)
class ElementRows(PlainScan):
    """Yield the encoded "content" of some rows of the table."""

    labels: Ragged
    """These are the picks' ids as the user sees them."""
    is_csv: bool
    weight_type: str | None = None
    """This is None if the elements have no weights."""
    weights: tables.Table = ()
    """These are the weights as the user gave them or the workers counted them, by `tables.spread` of the keys."""
    default_weight: float = 1.0
    has_values: bool = False
    radius: float | None = None
    """This is set for places, whose rows also get the distance to the best pick."""
    most_picks: int | None = None
    """If only an element's best pairs are known, its picks are counted up to this number."""

    @cached_property
    def schema(self) -> Any:
        return element_table.schema(self.weight_type, self.has_values, self.radius is not None)

    @cached_property
    def _labels(self) -> columns.Column:
        return columns.from_texts(self.labels)

    def run(self, task: Task, batches: Iterator[Batch], found: Summaries) -> Iterator[Fields]:
        """Join the texts with the picks. The batches with texts have to come first."""
        index = KeyIndex()
        texts = [Ragged.from_texts([])]
        counts = np.zeros(0, np.int64)
        firsts = np.zeros(0, np.int64)
        best = BestHolders()
        for batch in batches:
            if batch.names is not None:
                rows = first_sights(batch.set_ids)
                known = len(index)
                texts.append(batch.names.take(rows[index.add(batch.set_ids[rows]) >= known]))
                counts = np.zeros(len(index), np.int64)
                firsts = np.full(len(index), len(self.labels))
            else:
                numbers = np.repeat(index.find(batch.set_ids), batch.sets.sizes)
                assert (numbers >= 0).all(), "a pick holds an element that the input does not name"
                ranks = batch.sets.values.view(np.int64)
                counts += np.bincount(numbers[ranks < len(self.labels)], minlength=len(index))
                np.minimum.at(firsts, numbers, ranks)
                if batch.scores is not None:
                    best.add(numbers, ranks % len(self.labels), batch.scores)
        found_columns = {
            "element": columns.from_texts(Ragged.concat(texts)),
            "picks": counts.clip(max=self.most_picks or len(self.labels)),
            "first_pick": self._labels.take(pa.array(firsts, mask=counts == 0)),
        }
        if self.weight_type:
            found_columns["weight"] = tables.values_of(self.weights, tables.spread(index.keys), self.default_weight)
        if self.has_values:
            found_columns |= self._of_best_picks(*best.of_first(len(index)))
        table = element_table.of(self.schema, found_columns)
        yield {"content": np.frombuffer(element_table.encoded(table, self.is_csv), np.uint8)}

    def _of_best_picks(self, ranks: Array, scores: Array) -> dict[str, Any]:
        lack_a_pick = scores == -np.inf
        found = {"best_pick": self._labels.take(pa.array(ranks, mask=lack_a_pick)), "value": scores.clip(0)}
        if self.radius is not None:
            distances = (self.radius * (1 - scores.clip(0))).round(_DIGITS - math.ceil(math.log10(self.radius)))
            found["distance"] = pa.array(distances, mask=lack_a_pick)
        return found
