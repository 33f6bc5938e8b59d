"""This sketch has a linear ℓ0 sampler for each urn, within a fixed size (sections 3 and 6.2 of the paper).

A hash sends an item to one level of its urn's sampler, level j with probability 2^−(j+1). Some level therefore holds
about as many live items as can be recovered, and the levels above it hold as many again. An update touches one level,
so it costs the same however many samples are drawn.

A level is a list of its updates until they outgrow its space, and from then on a table from `recovery`. Its space
depends only on how many updates each level has had, and never grows. So any order and grouping of the same updates ends
in the same sketch.
"""

from dataclasses import dataclass

import numpy as np

from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.index import run_starts
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.sketches import recovery

_LEVEL_BITS = 5
_NARROWEST = 16
_UPDATE = np.dtype([("id", "<u8"), ("payload", "<u8"), ("level", "<i4"), ("sign", "<i4")])


@dataclass(frozen=True)
class Sample:
    """A sample has distinct items of one urn in random order, so each prefix is uniform without replacement."""

    ids: Array
    payloads: Array
    counts: Array
    """Each count is the item's inserts less its deletes, and is never 0."""
    population: int
    """This is the exact sum of the counts in the whole urn."""
    complete: bool
    """The sample has all items of the urn."""

    def with_replacement(self, draws: int, rng: np.random.Generator) -> Array:
        """Return the positions of independent uniform draws. There are fewer if the recovered items run out."""
        balls = rng.integers(max(self.population, len(self.ids), 1), size=draws)
        _, first_draw, ball = np.unique(balls, return_index=True, return_inverse=True)
        positions = first_draw.argsort().argsort()[ball]
        missing = np.flatnonzero(positions >= len(self.ids))
        return positions[: missing[0]] if len(missing) else positions


class L0Sketch:
    """The sketch takes at most about `max_bytes`, or 2 kB for each busy level if that is more."""

    def __init__(self, max_bytes: int, seed: int) -> None:
        self.max_bytes = max_bytes
        self.seed = seed
        self._listed: list[Array] = []
        self._unsettled_bytes = 0
        self._tables: dict[int, Array] = {}
        self._tabled_updates: dict[int, int] = {}

    def update(self, urns: Array, ids: Array, payloads: Array, signs: Array) -> None:
        """Insert (+1) or delete (−1) items. Ids and payloads are below 2^61 − 1."""
        updates = np.empty(len(ids), _UPDATE)
        updates["id"] = ids
        updates["payload"] = payloads
        updates["sign"] = signs
        leading_bits = (self._ranks(ids, payloads) >> np.uint64(33)).astype(np.float64)
        updates["level"] = (urns << _LEVEL_BITS) + 31 - np.frexp(leading_bits)[1]
        self._append(updates)

    def merge(self, other: "L0Sketch") -> None:
        """Add the updates of a sketch with the same parameters, which is left unchanged."""
        if not other._tables and not any(map(len, other._listed)):
            return  # Compacting would copy all listed updates.
        for level, table in other._tables.items():
            recovery.fold_into(self._table(level, table.shape[1]), table)
            self._tabled_updates[level] += other._tabled_updates[level]
        for updates in other._listed:
            self._append(updates)
        self.compact()

    def urns(self) -> list[int]:
        """Return the urns that have had an update, highest first."""
        levels = np.append(self.compact()["level"], np.array(list(self._tables), np.int32))
        return np.flatnonzero(np.bincount(levels >> _LEVEL_BITS))[::-1].tolist()

    def sample(self, urn: int) -> Sample:
        listed = self.compact() if self._unsettled_bytes or not self._listed else self._listed[0]
        listed = listed[(listed["level"] >> _LEVEL_BITS) == urn]
        found = [(listed["id"], listed["payload"], listed["sign"].astype(np.int64))]
        population = int(listed["sign"].sum())
        complete = True
        for level, table in self._tables.items():
            if level >> _LEVEL_BITS == urn:
                population += recovery.net_count(table)
                items = recovery.recover(table, self._salt)
                complete &= items is not None
                found += [items] if items else []
        ids, payloads, counts = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(self._ranks(ids, payloads))
        ids = ids[order]
        payloads = payloads[order]
        starts = np.flatnonzero(run_starts(ids, payloads))
        counts = np.add.reduceat(counts[order], starts)
        live = starts[counts != 0]
        return Sample(ids[live], payloads[live], counts[counts != 0], population, complete)

    def is_empty(self) -> bool:
        """Tell whether every insert has been deleted again."""
        return all(sample.complete and not len(sample.ids) for sample in map(self.sample, self.urns()))

    @property
    def nbytes(self) -> int:
        return self.compact().nbytes + sum(table.nbytes for table in self._tables.values())

    def compact(self) -> Array:
        """Turn the levels that have outgrown their space into tables, and return the updates that stay listed."""
        # numpy copies records slowly, field by field, unless they are viewed as bytes or copied with `take`.
        listed = np.concatenate([np.empty(0, np.uint8), *(part.view(np.uint8) for part in self._listed)]).view(_UPDATE)
        counts = np.bincount(listed["level"], minlength=max(self._tables, default=0) + 1)
        counts[list(self._tabled_updates)] += np.array(list(self._tabled_updates.values()), np.int64)
        widths = self._widths(counts)
        full = counts > widths * recovery.ITEMS_PER_COLUMN
        leaving = full[listed["level"]]
        moved = listed.take(np.flatnonzero(leaving))
        moved = moved.take(np.argsort(moved["level"].astype(np.uint16), kind="stable"))
        ids, payloads, signs, levels = (moved[name].copy() for name in ("id", "payload", "sign", "level"))
        bounds = np.searchsorted(levels, np.arange(len(counts) + 1))
        salt = self._salt
        for level in np.flatnonzero(full).tolist():
            rows = slice(bounds[level], bounds[level + 1])
            table = self._table(level, int(widths[level]))
            recovery.add_items(table, salt, ids[rows], payloads[rows], signs[rows])
            self._tabled_updates[level] = int(counts[level])
        self._listed = [listed.take(np.flatnonzero(~leaving)) if len(moved) else listed]
        self._unsettled_bytes = 0
        return self._listed[0]

    def to_fields(self) -> Fields:
        listed = self.compact().view(np.uint8)
        tables = [[level, self._tabled_updates[level], table] for level, table in sorted(self._tables.items())]
        return {"max_bytes": self.max_bytes, "seed": self.seed, "listed": listed, "tables": tables}

    @classmethod
    def from_fields(cls, fields: Fields) -> "L0Sketch":
        sketch = cls(fields["max_bytes"], fields["seed"])
        sketch._listed = [fields["listed"].view(_UPDATE)]
        for level, updates, table in fields["tables"]:
            sketch._tabled_updates[level] = updates
            sketch._tables[level] = table
        return sketch

    @property
    def _salt(self) -> np.uint64:
        return hashing.salt(self.seed, "cells")

    def _ranks(self, ids: Array, payloads: Array) -> Array:
        salt = hashing.salt(self.seed, "levels")
        return hashing.mixed(hashing.mixed(ids, salt) ^ payloads, salt)

    def _append(self, updates: Array) -> None:
        self._listed.append(updates)
        self._unsettled_bytes += updates.nbytes
        if self._unsettled_bytes > self.max_bytes // 2:
            self.compact()

    def _table(self, level: int, width: int) -> Array:
        """Return the level's table, after making it or narrowing it to at most `width`."""
        old = self._tables.get(level)
        if old is None or old.shape[1] > width:
            self._tables[level] = recovery.new_table(width)
            self._tabled_updates.setdefault(level, 0)
            if old is not None:
                recovery.fold_into(self._tables[level], old)
        return self._tables[level]

    def _widths(self, counts: Array) -> Array:
        """Return the width of each level's table. More updates, to any level, can only make it narrower."""
        # Half of the bytes are shared evenly, which gives every urn its samples.
        even = max(_NARROWEST, 1 << (self.max_bytes // 256).bit_length())
        most_listed = self.max_bytes // 2 * recovery.ITEMS_PER_COLUMN // recovery.BYTES_PER_COLUMN
        while even > _NARROWEST and np.minimum(counts, even * recovery.ITEMS_PER_COLUMN).sum() > most_listed:
            even //= 2
        # A quarter lists the top urns whole, and a quarter goes to the first urn that is too large for that.
        urns = np.arange(len(counts)) >> _LEVEL_BITS
        own = np.bincount(urns, counts).astype(np.int64)
        above = own.sum() - own.cumsum()
        room = max(1, self.max_bytes // 4 // _UPDATE.itemsize)
        busy_levels = 2 + np.frexp(own // room)[1]
        columns = np.where(own <= room, 2 * room, self.max_bytes // 4 // recovery.BYTES_PER_COLUMN // busy_levels)
        top = np.where(above <= room, np.int64(1) << np.frexp(columns // 2)[1], 0)
        return np.maximum(top, even)[urns]
