"""Store a long list of groups as a table for workers, and find its rows that name no set."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.packing.dataset import Dataset
from maxcov.inputs.side import first_names, float_ids, holders, numbering, table_sort
from maxcov.inputs.side.group_limits import Limit
from maxcov.inputs.side.group_list import GroupList
from maxcov.inputs.side.groups import MOST_STRAYS, Strays
from maxcov.inputs.side.line_ids import LineIds
from maxcov.inputs.side.spool import Spool
from maxcov.running.jobs import Jobs
from maxcov_transforms.batches import set_ids
from maxcov_transforms.batches.index import are_among, run_starts
from maxcov_transforms.batches.kernel import Array, Ids
from maxcov_transforms.formats.reading.values import columns
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular.matrix import totals
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.sketches.quotas.groups import Groups, Memberships
from maxcov_transforms.wording import option

_NO_LINE = np.uint64(1 << 63)
"""A label that names no line gets an id with this bit. No set's id has it."""


def can_store(catalogue: Catalogue) -> bool:
    """Tell whether the table can be stored. It cannot for events without ids, which workers know by their contents."""
    first = next(map(load_shard, catalogue.shards()), None)
    return first is not None and (first.names is not None or first.ids is None)


class StoredGroups:
    """Creating this stores the table, and runs two jobs that find which of its ids are live sets."""

    def __init__(self, listed: GroupList, dataset: Dataset[Any], jobs: Jobs, source: Any) -> None:
        self.listed = listed
        self._plain = float_ids.of_sets(dataset.catalogue)
        self._ids_of = _ids_in(dataset.catalogue)
        self._stretches = Spool()
        least, most = listed.limits.T
        # The rows are sorted by their group's rank in this order, so each set's tightest group comes first.
        by_maximum = np.argsort(most, kind="stable").astype(np.int32)
        sizes = np.zeros(len(most), np.int64)
        parts = []
        for rows in table_sort.stretches(
            self._rows(np.argsort(by_maximum).astype(np.int32), dataset.catalogue, source)
        ):
            self._stretches.add(ids=rows.keys, positions=rows.positions)
            if count := rows.keys.searchsorted(_NO_LINE):
                numbers = by_maximum[rows.values[:count]]
                sizes += np.bincount(numbers, minlength=len(sizes))
                parts.append(table_sort.stored(rows.keys[:count], numbers, "groups", jobs.work))
        self._holders = holders.count(dataset, jobs, tuple(parts), of_sets=True)
        stored = Memberships(tuple(parts), sizes)
        self.groups = Groups(needs=least.copy(), rooms=most.copy(), stored=stored).only(
            (listed.limits != Limit()).any(axis=1)
        )

    def labels(self) -> Iterator[Column]:
        """Yield the table's ids, spelled as the input's are."""
        return (self._plain(labels) for labels, _ in self.listed.chunks())

    def strays(self) -> Strays:
        has_header = self.listed.may_have_header and any(
            (positions[~is_live] == 0).any() for _, positions, is_live in self._live()
        )
        names = pa.array(sorted(totals.NAMES), pa.large_string())
        of_totals = self._ids_of(names, columns.keys(names)[0])
        are_all = not any(
            is_live[positions >= self.listed.may_have_header].any() for _, positions, is_live in self._live()
        )
        counts = []

        def first_positions() -> Iterator[Array]:
            for ids, positions, is_live in self._live():
                rows = np.flatnonzero(~is_live & (positions >= has_header))
                rows = rows[~are_among(ids[rows], of_totals)]
                starts = np.flatnonzero(run_starts(ids[rows]))
                counts.append(len(starts))
                yield np.minimum.reduceat(positions[rows], starts)

        first = first_names.among(first_positions(), MOST_STRAYS, map(columns.texts, self.labels()))
        return Strays(first.to_pylist(), sum(counts), are_all, has_header)

    def _rows(self, ranks: Array, catalogue: Catalogue, source: Any) -> Iterator[table_sort.Rows]:
        done = 0
        ends = []
        for given, numbers in self.listed.chunks():
            labels = self._plain(given)
            keys = columns.keys(labels)[0]
            ends.append(numbering.ends([keys]))
            yield table_sort.Rows(self._ids_of(labels, keys), ranks[numbers], np.arange(done, done + len(keys)))
            done += len(keys)
        numbering.check(option("groups"), np.concatenate(ends), "set", catalogue, source)

    def _live(self) -> Iterator[tuple[Ids, Array, Array]]:
        """Yield the ids and the positions in each sorted stretch of the table, and a mask of the rows of live sets."""
        for number, stretch in enumerate(self._stretches):
            ids = stretch["ids"]
            is_live = np.zeros(len(ids), np.bool_)
            if ids[0] < _NO_LINE:
                # Only the first row of an id has its count.
                is_first = run_starts(ids)
                is_live = (self._holders.of(number, len(ids)) > 0)[is_first][is_first.cumsum() - 1]
            yield ids, stretch["positions"], is_live


def _ids_in(catalogue: Catalogue) -> Callable[[Column, Array], Ids]:
    """Return a function that maps labels and their keys to the ids of their sets."""
    if load_shard(next(iter(catalogue.shards()))).names is not None:
        return lambda _, keys: set_ids.ids_from_keys(keys)
    line_ids = LineIds(catalogue)

    def of_lines(labels: Column, keys: Array) -> Ids:
        positions, is_line = line_ids.positions(labels, keys)
        ids = keys | _NO_LINE
        ids[is_line] = positions
        return ids

    return of_lines
