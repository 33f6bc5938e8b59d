"""Which groups the sets are in, and how much each group needs and has room for."""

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
    """The groups of more sets than a request should list."""

    table: tables.Table
    """The int32 groups of each id. The one with the least room is first."""
    sizes: Array
    """The rows of each group. One whose size is given as 0 is passed over in the table."""

    def of(self, ids: Array) -> Ragged:
        found = tables.all_values_of(self.table, ids, np.int32)
        return found if self.sizes.all() else found.where(self.sizes[found.values] > 0)

    def only(self, marks: Array) -> "Memberships":
        return replace(self, sizes=self.sizes * marks)

    def rows_in(self, marks: Array) -> Iterator[tuple[Array, Array]]:
        """The ids and groups of each part, as far as they are in the marked groups."""
        marks = marks & (self.sizes > 0)
        for ids, numbers in tables.every_part(self.table if marks.any() else ()):
            yield ids[marks[numbers]], numbers[marks[numbers]]


@dataclass(frozen=True)
class Groups:
    ids: Array = field(default_factory=lambda: np.zeros(0, np.uint64))
    """Ascending, with an id once for each of its groups. The one with the least room is first."""
    numbers: Array = field(default_factory=lambda: np.zeros(0, np.int32))
    needs: Array = field(default_factory=_nothing)
    rooms: Array = field(default_factory=_nothing)
    """Both have an entry for each limit: those of all groups by the first of the `usages`, then by the second."""
    stored: Memberships | None = None
    """In place of `ids` and `numbers`."""
    by_name: bool = False
    """The rows name their own groups, and `ids` are the keys of those names."""
    usages: tuple[Usage, ...] = (BY_COUNT,)
    """Each group has a limit on what its picks use of each of these."""
    are_shares: bool = False
    """The rooms are parts of the allowance, and about add up to it."""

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
        """The rows of each group in the table."""
        return self.stored.sizes if self.stored else np.bincount(self.numbers, minlength=len(self))

    def of(self, rows: Batch) -> Ragged:
        """The numbers of each row's groups."""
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
        charged = Ragged(groups.offsets * kinds, limits).where(usages > 0)
        return Quotas(charged.offsets, charged.values, usages[usages > 0], self.needs, self.rooms, True)

    def are_needy(self, rows: Batch) -> Array:
        """Marks the rows that are in a group which needs picks."""
        groups = self.of(rows)
        return groups.sums(self.needs[groups.values] > 0) > 0

    def with_any(self, limits: Array) -> Array:
        """From marks on limits to marks on their groups."""
        return np.logical_or.reduce(limits.reshape(len(self.usages), len(self)))

    def only(self, marks: Array) -> "Groups":
        """The other groups keep their numbers, and lose their sets."""
        if self.stored:
            return replace(self, stored=self.stored.only(marks))
        return replace(self, ids=self.ids[marks[self.numbers]], numbers=self.numbers[marks[self.numbers]])

    def rows_in(self, marks: Array) -> Iterator[tuple[Array, Array]]:
        """The ids and groups of the table, some at a time, as far as they are in the marked groups."""
        yield self.ids[marks[self.numbers]], self.numbers[marks[self.numbers]]
        yield from self.stored.rows_in(marks) if self.stored else ()

    def ids_in(self, marks: Array) -> Array:
        """Of the sets in the marked groups, ascending."""
        ids = np.concatenate([ids for ids, _ in self.rows_in(marks)])
        return ids[run_starts(ids)]

    def after(self, rows: Batch) -> "Groups":
        """With these sets taken."""
        left = self.quotas(rows).after(np.arange(len(rows)))
        return replace(self, needs=left.needs, rooms=left.rooms)

    def beside(self, rows: Batch) -> "Groups":
        """With so much more need and room that to take these sets leaves what there was."""
        used = self.rooms - self.after(rows).rooms if len(rows) else 0
        return replace(self, needs=self.needs + used * (self.needs > 0), rooms=self.rooms + used)

    def by_id(self, amounts: Array) -> "ById":
        """For groups that are not stored: from an amount for each group to their sum for each set."""
        rows = np.flatnonzero(amounts[self.numbers])
        ids, starts = np.unique(self.ids[rows], return_index=True)
        return ById(ids, np.add.reduceat(amounts[self.numbers[rows]], starts))

    def _listed(self, ids: Array) -> Ragged:
        return Ragged.from_spans(self.numbers, self.ids.searchsorted(ids), self.ids.searchsorted(ids, "right"))


@dataclass(frozen=True)
class ById:
    """An amount for some sets."""

    ids: Array = field(default_factory=lambda: np.zeros(0, np.uint64))
    """Ascending."""
    amounts: Array = field(default_factory=_nothing)
    default: int = 0

    def of(self, ids: Array) -> Array:
        if not len(self.ids):
            return np.full(len(ids), self.default)
        at = self.ids.searchsorted(ids).clip(max=len(self.ids) - 1)
        return np.where(self.ids[at] == ids, self.amounts[at], self.default)
