"""The pass that finds what some picks leave uncovered: those elements, each with all sets that could still cover it."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, NamedTuple

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.hashing import mix
from maxcov_transforms.batches.index import KeyIndex, by_key, first_sights
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.scans import by_element
from maxcov_transforms.scans.by_element import Pairs, SliceTask, Slicing, Tagged
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task
from maxcov_transforms.sketches.open_elements import OpenElements, Sample

_BARRED, _TAKEN, _SPARE, _FREE = range(4)
"""What a set is to the pass. A spare one is listed only for the elements that the free ones cannot cover."""
_ROW = np.dtype([("id", "<u8"), ("cost", "<i8"), ("share", "<f4"), ("role", "i1"), ("op", "i1")], align=True)


def _no_ids() -> Array:
    return np.zeros(0, np.uint64)


@dataclass(frozen=True)
class Wanted:
    """Which open elements the driver asks for. The rare ones that its fractional cover misses most come first."""

    room: int = 0
    """In entries, for all slices together."""
    seed: int = 0
    known: Array = field(default_factory=_no_ids)
    """The signatures that it has already."""
    ids: Array = field(default_factory=_no_ids)
    shares: Array = field(default_factory=lambda: np.zeros(0, np.float32))
    """How much of each of those sets the fractional cover takes."""
    enough: float = 0.95
    """An element is not asked for if the shares of its holders add up to this part of its demand."""
    heavy: float = 1
    """An element that is worth less matters that much less."""
    core: Array = field(default_factory=_no_ids)
    """If there are any, all other sets are spare."""
    forces: bool = False
    """Name the sets that have no alternative, in place of the elements that show it."""


class _Tally(NamedTuple):
    """For each element of a bucket."""

    holders: Array
    """A row for each role."""
    shares: Array
    signatures: Array
    """A row for the spare holders and one for the free ones."""


@dataclass
class ResidualTotals(Summaries):
    universe: int = 0
    """What all live sets cover."""
    elements: int = 0
    has_left_out: bool = False
    """Some open elements that were wanted did not fit in the room."""


@dataclass(frozen=True)
class Residual(Scan[ResidualTotals]):
    """Yields each slice's open elements."""

    slicing: Slicing
    depth: int
    ids_repeat: bool
    """A set may have several rows, which add up to whether it holds an element."""
    taken: Array = field(default_factory=_no_ids)
    excluded: Array = field(default_factory=_no_ids)
    most_cost: int | None = None
    wanted: Wanted = field(default_factory=Wanted)

    @cached_property
    def _indexes(self) -> dict[str, KeyIndex]:
        lists = {"taken": self.taken, "excluded": self.excluded, "shared": self.wanted.ids, "core": self.wanted.core}
        return {name: KeyIndex(ids) for name, ids in (lists | {"known": self.wanted.known}).items()}

    def blank(self) -> ResidualTotals:
        return ResidualTotals()

    def run(self, task: Task, batches: Iterator[Batch], found: ResidualTotals) -> Iterator[Fields]:
        assert isinstance(task, SliceTask)
        sample = Sample(self.wanted.room // self.slicing.slices)
        forced = KeyIndex()
        table = np.zeros(0, _ROW)
        with tempfile.TemporaryFile() as file:
            for pairs in by_element.buckets(self.slicing, task.universe_slice, self._numbered(batches, file)):
                if not len(table):
                    file.flush()
                    table = np.asarray(np.memmap(file, _ROW, "r+"))
                self._look_at(_netted(pairs, table) if self.ids_repeat else pairs, table, sample, forced, found)
            if self.wanted.room:
                yield _stored(sample.kept(), forced.keys.view(np.int64), table)
        found.has_left_out |= bool(sample.limit < np.inf)

    def _numbered(self, batches: Iterator[Batch], file: IO[bytes]) -> Iterator[Tagged]:
        """What is known of each row goes into the file, and its number there is its tag."""
        count = 0
        for batch in batches:
            found = {name: index.find(batch.set_ids) for name, index in self._indexes.items() if name != "known"}
            rows = np.zeros(len(batch), _ROW)
            rows["id"] = batch.set_ids
            rows["op"] = batch.ops
            rows["cost"] = 1 if batch.costs is None else batch.costs
            rows["share"] = np.append(self.wanted.shares, 0)[found["shared"]]
            is_barred = (found["excluded"] >= 0) | ~batch.affordable(self.most_cost)
            is_spare = (found["core"] < 0) & (len(self.wanted.core) > 0)
            rows["role"] = np.select([found["taken"] >= 0, is_barred, is_spare], [_TAKEN, _BARRED, _SPARE], _FREE)
            file.write(rows.tobytes())
            yield Tagged(batch.sets, np.arange(len(batch)), np.arange(count, count + len(batch), dtype=np.int32))
            count += len(batch)

    def _look_at(self, pairs: Pairs, table: Array, sample: Sample, forced: KeyIndex, found: ResidualTotals) -> None:
        index = KeyIndex(room=len(pairs.keys))
        numbers = index.add(pairs.keys)
        values = self.weighting.values(index.keys)
        found.elements += len(index)
        live = np.bincount(numbers, minlength=len(index)) if self.depth > 1 else np.ones(len(index), np.int64)
        found.universe += int(values @ np.minimum(live, self.depth))
        if not self.wanted.room:
            return

        count = len(index)
        tally = _Tally(np.zeros((4, count), np.int32), np.zeros(count, np.float32), np.zeros((2, count), np.uint64))
        roles = _count(numbers, pairs.tags, table, tally)
        _, taken, spare, free = tally.holders
        demands = np.minimum(min(self.depth, 2**31 - 1) - taken, spare + free) * (values > 0)
        if self.wanted.forces:
            is_tight = (demands > 0) & (demands == spare + free)
            forced.add(pairs.tags[is_tight[numbers] & (roles >= _SPARE)].astype(np.uint64))
            demands[is_tight] = 0

        rows = np.flatnonzero((demands > 0) & (tally.shares < self.wanted.enough * demands))
        needs_spare = free < demands
        signatures = tally.signatures[1, rows] + tally.signatures[0, rows] * needs_spare[rows]
        signatures += demands[rows].astype(np.uint64)
        chances = hashing.mixed(signatures, np.uint64(self.wanted.seed)) * 2.0**-64
        holders = (free + spare * needs_spare)[rows]
        priorities = chances * holders / (demands[rows] - tally.shares[rows])
        priorities /= np.minimum(values[rows], self.wanted.heavy)
        is_kept = (priorities < sample.limit) & (self._indexes["known"].find(signatures) < 0)
        rows = rows[is_kept]

        least_role = np.full(count, _FREE + 1, np.int8)
        least_role[rows] = _FREE - needs_spare[rows]
        listed = np.flatnonzero(roles >= least_role[numbers])
        lists, firsts = by_key(numbers[listed].astype(np.uint64), pairs.tags[listed])
        lists = Ragged(lists.offsets, lists.values.astype(np.int32)).take(np.argsort(numbers[listed[firsts]]))
        sample.add(OpenElements(signatures[is_kept], values[rows], demands[rows], priorities[is_kept], lists))


def _netted(pairs: Pairs, table: Array) -> Pairs:
    """One pair for each live set and element of it."""
    elements = KeyIndex(room=len(pairs.keys)).add(pairs.keys).astype(np.uint64)
    sets = KeyIndex().add(table["id"][pairs.tags]).astype(np.uint64)
    numbers = KeyIndex(room=len(sets)).add(elements << np.uint64(32) | sets)
    ops = table["op"][pairs.tags]
    inserts = np.flatnonzero((np.bincount(numbers, ops) > 0)[numbers] & (ops > 0))
    rows = inserts[first_sights(numbers[inserts].astype(np.uint64))]
    return Pairs(pairs.keys[rows], pairs.tags[rows])


def _stored(elements: OpenElements, forced: Array, table: Array) -> Fields:
    index = KeyIndex(forced.view(np.uint64))
    holders = index.add(elements.holders.values.view(np.uint32))
    rows = table[index.keys]
    return elements._asdict() | {
        "offsets": elements.holders.offsets,
        "holders": holders,
        "ids": rows["id"].copy(),
        "costs": rows["cost"].copy(),
        "forced": len(forced),
    }


@kernel
def _count(numbers: Array, tags: Array, table: Array, tally: _Tally) -> Array:
    """Returns the role of each pair's set."""
    holders, shares, signatures = tally
    roles = np.empty(len(numbers), np.int8)
    for at in range(len(numbers)):
        element = np.uint32(numbers[at])
        row = table[np.uint32(tags[at])]
        roles[at] = row.role
        holders[row.role, element] += 1
        if row.role >= _SPARE:
            shares[element] += row.share
            signatures[row.role - _SPARE, element] += mix(row.id + np.uint64(1))
    return roles
