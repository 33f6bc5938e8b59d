"""This pass finds the elements that some picks leave open, each with all the sets that could still cover it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.hashing import mix
from maxcov_transforms.batches.index import KeyIndex, by_key, numbered
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.scans.by_element import Pairs
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task
from maxcov_transforms.sketches.open_elements import OpenElements, Roster, Sample

_BARRED, _TAKEN, _SPARE, _FREE = range(4)
"""Each set has one of these roles. A spare set is listed only for the elements that the free sets cannot cover."""


def _no_ids() -> Array:
    return np.zeros(0, np.uint64)


@dataclass(frozen=True)
class Wanted:
    """This says which open elements the driver asks for. Rare ones that its fractional cover misses most come first."""

    room: int
    """The elements may take this many entries. Within a scan, it is the room of one task."""
    seed: int = 0
    known: Array = field(default_factory=_no_ids)
    """The driver already has the elements with these signatures. A signature is a hash of an element's holders."""
    ids: Array = field(default_factory=_no_ids)
    shares: Array = field(default_factory=lambda: np.zeros(0, np.float32))
    """The fractional cover takes this much of each set of `ids`."""
    enough: float = 0.95
    """An element is left out if its holders' shares add up to this fraction of the picks that it still needs."""
    heavy: float = 1
    """An element that weighs less than this is sampled less often, in proportion."""
    core: Array = field(default_factory=_no_ids)
    """If this is not empty, all sets outside it are spare."""
    forces: bool = False
    """Report the sets that every cover needs, in place of the elements that make them necessary."""


class _Tally(NamedTuple):
    """Each array has a column for each element of a bin."""

    holders: Array
    """This has a row for each role."""
    shares: Array
    signatures: Array
    """This has one row for the spare holders, and one for the free ones."""


@dataclass
class ResidualTotals(Summaries):
    universe: int = 0
    """This is the coverage of all live sets together."""
    elements: int = 0
    has_left_out: bool = False
    """Some open elements that were wanted did not fit in the room."""
    forced: Roster = field(default_factory=Roster)


@dataclass(frozen=True)
class Residual(Scan[ResidualTotals]):
    """Yield each task's open elements."""

    depth: int
    taken: Array
    excluded: Array
    most_cost: int | None
    wanted: Wanted

    @cached_property
    def _named(self) -> tuple[KeyIndex, Array, Array]:
        """Index the sets that the request names, with their roles and shares. The last entry is for any other set."""
        wanted = self.wanted
        index = KeyIndex(np.concatenate([self.taken, self.excluded, wanted.ids, wanted.core]))
        roles = np.full(len(index) + 1, _SPARE if len(wanted.core) else _FREE, np.int8)
        for ids, role in ((wanted.core, _FREE), (self.excluded, _BARRED), (self.taken, _TAKEN)):
            roles[index.find(ids)] = role
        shares = np.zeros(len(roles), np.float32)
        shares[index.find(wanted.ids)] = wanted.shares
        return index, roles, shares

    @cached_property
    def _known(self) -> KeyIndex:
        return KeyIndex(self.wanted.known)

    def blank(self) -> ResidualTotals:
        return ResidualTotals()

    def run(self, task: Task, batches: Iterator[Batch], found: ResidualTotals) -> Iterator[Fields]:
        sample = Sample(self.wanted.room)
        roster = Roster()
        for rows in batches:
            self._look_at(Pairs.of(task, rows), sample, roster, found)
        yield _stored(sample.kept(), roster)
        found.has_left_out |= bool(sample.limit < np.inf)

    def _look_at(self, pairs: Pairs, sample: Sample, roster: Roster, found: ResidualTotals) -> None:
        numbers, elements = numbered(pairs.keys)
        count = len(elements)
        values = self.weighting.values(elements)
        found.elements += count
        live = np.bincount(numbers, minlength=count) if self.depth > 1 else np.ones(count, np.int64)
        found.universe += int(values @ np.minimum(live, self.depth))

        tally = _Tally(np.zeros((4, count), np.int32), np.zeros(count, np.float32), np.zeros((2, count), np.uint64))
        named, roles, shares = self._named
        among_named = named.find(pairs.ids)
        roles = roles[among_named]
        if self.most_cost is not None:
            roles[(pairs.costs > self.most_cost) & (roles != _TAKEN)] = _BARRED
        _count(numbers, pairs.ids, roles, among_named, shares, tally)
        _, taken, spare, free = tally.holders
        demands = np.minimum(min(self.depth, 2**31 - 1) - taken, spare + free) * (values > 0)
        if self.wanted.forces:
            is_tight = (demands > 0) & (demands == spare + free)
            forced = np.flatnonzero(is_tight[numbers] & (roles >= _SPARE))
            found.forced.add(pairs.ids[forced], pairs.costs[forced])
            demands[is_tight] = 0

        rows = np.flatnonzero((demands > 0) & (tally.shares < self.wanted.enough * demands))
        needs_spare = free < demands
        signatures = tally.signatures[1, rows] + tally.signatures[0, rows] * needs_spare[rows]
        signatures += demands[rows].astype(np.uint64)
        chances = hashing.mixed(signatures, np.uint64(self.wanted.seed)) * 2.0**-64
        holders = (free + spare * needs_spare)[rows]
        priorities = chances * holders / (demands[rows] - tally.shares[rows])
        priorities /= np.minimum(values[rows], self.wanted.heavy)
        is_kept = (priorities < sample.limit) & (self._known.find(signatures) < 0)
        rows = rows[is_kept]

        least_role = np.full(count, _FREE + 1, np.int8)
        least_role[rows] = _FREE - needs_spare[rows]
        listed = np.flatnonzero(roles >= least_role[numbers])
        lists, firsts = by_key(numbers[listed].astype(np.uint64), roster.add(pairs.ids[listed], pairs.costs[listed]))
        lists = Ragged(lists.offsets, lists.values.astype(np.int32)).take(np.argsort(numbers[listed[firsts]]))
        sample.add(OpenElements(signatures[is_kept], values[rows], demands[rows], priorities[is_kept], lists))


def _stored(elements: OpenElements, roster: Roster) -> Fields:
    index = KeyIndex()
    holders = index.add(elements.holders.values.view(np.uint32))
    rows = {name: column[index.keys] for name, column in roster.to_fields().items()}
    return elements._asdict() | rows | {"offsets": elements.holders.offsets, "holders": holders}


@kernel
def _count(numbers: Array, ids: Array, roles: Array, among_named: Array, of_named: Array, tally: _Tally) -> None:
    holders, shares, signatures = tally
    for at in range(len(numbers)):
        element = np.uint32(numbers[at])
        role = roles[at]
        holders[role, element] += 1
        if role >= _SPARE:
            shares[element] += of_named[among_named[at]]
            signatures[role - _SPARE, element] += mix(ids[at] + np.uint64(1))
