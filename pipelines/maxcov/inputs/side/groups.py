"""Hold the table of --groups, which says which sets are in which group, on the driver."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.side.group_limits import Limit
from maxcov.inputs.side.line_ids import LineIds
from maxcov_transforms.batches import set_ids
from maxcov_transforms.batches.index import KeyIndex, run_starts
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular.matrix import totals
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.sketches.quotas.groups import Groups

MOST_STRAYS = 1000


class Strays(NamedTuple):
    """Strays are the ids in a table that name no live set. A header and a row of totals do not count."""

    first: list[str]
    """These are the first `MOST_STRAYS` of them, in the order of the file."""
    total: int
    are_all: bool
    has_header: bool


@dataclass(frozen=True)
class GroupTable:
    labels: Column
    numbers: Array
    """This has the number of each row's group."""
    names: list[str]
    limits: Array
    """This has the minimum and the maximum of each group."""
    may_have_header: bool
    """The first row's group has no other row. That row is taken for a header if its id names no set either."""

    @property
    def keys(self) -> Array:
        return columns.keys(self.labels)[0]

    def strays(self, is_stray: Array) -> Strays:
        """Collect the strays, given a mask of the rows that name no live set."""
        has_header = self.may_have_header and bool(is_stray[0])
        labels = self.labels[int(has_header) :].filter(is_stray[int(has_header) :]).unique()
        labels = labels.filter(~totals.are_named(columns.keys(labels)[0]))
        are_all = bool(is_stray[int(self.may_have_header) :].all())
        return Strays(labels[:MOST_STRAYS].to_pylist(), len(labels), are_all, has_header)


@dataclass(frozen=True)
class GroupsOfInput:
    """This matches a table's rows to the sets of an input. That happens once, at the first use."""

    table: GroupTable
    catalogue: Catalogue

    @cached_property
    def ids(self) -> tuple[Array, Array]:
        """Return the set's id for each row that may name one, and a mask of those rows. The input has to be parsed."""
        catalogue = self.catalogue
        keys, is_named = columns.keys(self.table.labels)
        first = next(map(load_shard, catalogue.shards()), None)
        if first is None or first.names is not None:
            return set_ids.ids_from_keys(keys), is_named
        positions, is_line = LineIds(catalogue).positions(self.table.labels, keys)
        ids = positions.copy()
        for batch in map(load_shard, catalogue.shards() if first.ids is not None else ()):
            # The user knows an event without an id by its line, but workers know it by its contents.
            rows = KeyIndex(batch.places.view(np.uint64)).find(positions)
            ids[rows >= 0] = batch.set_ids[rows[rows >= 0]]
        return ids, is_line

    @cached_property
    def for_workers(self) -> Groups:
        """Return the groups in the form that workers use. Only the groups that have a limit keep their sets."""
        ids, is_set = self.ids
        least, most = self.table.limits.T
        numbers = self.table.numbers[is_set]
        order = np.lexsort((numbers, most[numbers], ids))
        order = order[(self.table.limits != Limit()).any(axis=1)[numbers[order]]]
        is_new = run_starts(ids[order], numbers[order])
        return Groups(ids[order[is_new]], numbers[order[is_new]], least.copy(), most.copy())
