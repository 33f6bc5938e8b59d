"""This module records which groups the sets are in, and each group's minimum and maximum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from maxcov_transforms.batches import group_names, tables
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import run_starts
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches.quotas.limits import Quotas
from maxcov_transforms.sketches.usage import BY_COUNT, Usage


def _nothing() -> Array:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Memberships:
    """These memberships are in a stored table, because there are too many to send in a request."""

    table: tables.Table
    """The table has the int32 groups of each id, with the tightest group first."""
    sizes: Array
    """Each group has this many rows. A group whose size is given as 0 is skipped in the table."""

    def of(self, ids: Array) -> Ragged:
        found = tables.all_values_of(self.table, ids, np.int32)
        return found if self.sizes.all() else found.where(self.sizes[found.values] > 0)

    def only(self, marks: Array) -> "Memberships":
        return replace(self, sizes=self.sizes * marks)

    def rows_in(self, marks: Array) -> Iterator[tuple[Array, Array]]:
        """Yield the ids and groups of the rows in the marked groups, for one part of the table at a time."""
        marks = marks & (self.sizes > 0)
        for ids, numbers in tables.every_part(self.table if marks.any() else ()):
            yield ids[marks[numbers]], numbers[marks[numbers]]


@dataclass(frozen=True)
class Groups:
    """This has the groups of the sets, and the limits of those groups.

    For each limit, `needs` has the remaining minimum and `rooms` the remaining capacity.
    """

    ids: Array = field(default_factory=lambda: np.zeros(0, np.uint64))
    """The ids ascend, and each occurs once for each of its groups. The group with the least capacity comes first."""
    numbers: Array = field(default_factory=lambda: np.zeros(0, np.int32))
    needs: Array = field(default_factory=_nothing)
    rooms: Array = field(default_factory=_nothing)
    """`needs` and `rooms` list the limits of all groups on the first of the `usages`, then those on the second."""
    stored: Memberships | None = None
    """If given, this replaces `ids` and `numbers`."""
    by_name: bool = False
    """The rows name their own groups, and `ids` are the keys of those names."""
    usages: tuple[Usage, ...] = (BY_COUNT,)
    """Each group has a limit on what its picks use of each of these."""
    are_shares: bool = False
    """The groups' maximums are shares of the whole capacity, and roughly add up to it."""

    @classmethod
    def named(cls, names: Sequence[str], needs: Array, rooms: Array) -> "Groups":
        keys = group_names.keys_of(names)
        order = np.argsort(keys)
        return cls(keys[order], order.astype(np.int32), needs, rooms, by_name=True)

    def __len__(self) -> int:
        return len(self.rooms) // len(self.usages)

    @property
    def by_cost(self) -> bool:
        return self.usages != (BY_COUNT,)

    @property
    def sizes(self) -> Array:
        """Return how many rows of the table each group has."""
        return self.stored.sizes if self.stored else np.bincount(self.numbers, minlength=len(self))

    def of(self, rows: Batch) -> Ragged:
        """Return the numbers of each row's groups."""
        if self.stored:
            return self.stored.of(rows.set_ids)
        if not self.by_name:
            return self._listed(rows.set_ids)
        keys = group_names.keys(rows.groups or group_names.none(len(rows)))
        found = self._listed(keys.values)
        return Ragged(found.offsets[keys.offsets], found.values)

    def quotas(self, rows: Batch) -> Quotas:
        groups = self.of(rows)
        if not self.by_cost:
            return Quotas.counting(groups, self.needs, self.rooms)
        kinds = len(self.usages)
        limits = (groups.values[:, None] + len(self) * np.arange(kinds, dtype=np.int32)).ravel()
        of_rows = np.column_stack([usage.of(rows.costs, len(rows)) for usage in self.usages])
        usages = of_rows.repeat(groups.sizes, axis=0).ravel()
        used = Ragged(groups.offsets * kinds, limits).where(usages > 0)
        return Quotas(used.offsets, used.values, usages[usages > 0], self.needs, self.rooms, True)

    def are_in_unmet_groups(self, rows: Batch) -> Array:
        """Mark the rows that are in a group whose minimum is not met yet."""
        groups = self.of(rows)
        return groups.sums(self.needs[groups.values] > 0) > 0

    def with_any(self, limits: Array) -> Array:
        """Take marks on the limits, and mark each group that has a marked limit."""
        return np.logical_or.reduce(limits.reshape(len(self.usages), len(self)))

    def only(self, marks: Array) -> "Groups":
        """Keep only the sets of the marked groups. The other groups become empty, but keep their numbers."""
        if self.stored:
            return replace(self, stored=self.stored.only(marks))
        return replace(self, ids=self.ids[marks[self.numbers]], numbers=self.numbers[marks[self.numbers]])

    def rows_in(self, marks: Array) -> Iterator[tuple[Array, Array]]:
        """Yield the ids and groups of the table's rows in the marked groups, some at a time."""
        yield self.ids[marks[self.numbers]], self.numbers[marks[self.numbers]]
        yield from self.stored.rows_in(marks) if self.stored else ()

    def ids_in(self, marks: Array) -> Array:
        """Return the ascending ids of the sets in the marked groups."""
        ids = np.concatenate([ids for ids, _ in self.rows_in(marks)])
        return ids[run_starts(ids)]

    def after(self, rows: Batch) -> "Groups":
        """Return the limits that remain once these sets are taken."""
        left = self.quotas(rows).after(np.arange(len(rows)))
        return replace(self, needs=left.needs, rooms=left.rooms)

    def beside(self, rows: Batch) -> "Groups":
        """Raise the limits by what these sets use, so that taking the sets leaves the limits as they are now."""
        used = self.rooms - self.after(rows).rooms if len(rows) else 0
        return replace(self, needs=self.needs + used * (self.needs > 0), rooms=self.rooms + used)

    def by_id(self, amounts: Array) -> "ById":
        """Take an amount for each group, and sum it over each set's groups. The groups must not be `stored`."""
        rows = np.flatnonzero(amounts[self.numbers])
        ids, starts = np.unique(self.ids[rows], return_index=True)
        return ById(ids, np.add.reduceat(amounts[self.numbers[rows]], starts))

    def _listed(self, ids: Array) -> Ragged:
        return Ragged.from_spans(self.numbers, self.ids.searchsorted(ids), self.ids.searchsorted(ids, "right"))


@dataclass(frozen=True)
class ById:
    """This has an amount for each of some sets, and a default for the others."""

    ids: Array = field(default_factory=lambda: np.zeros(0, np.uint64))
    """The ids are in ascending order."""
    amounts: Array = field(default_factory=_nothing)
    default: int = 0

    def of(self, ids: Array) -> Array:
        if not len(self.ids):
            return np.full(len(ids), self.default)
        at = self.ids.searchsorted(ids).clip(max=len(self.ids) - 1)
        return np.where(self.ids[at] == ids, self.amounts[at], self.default)
