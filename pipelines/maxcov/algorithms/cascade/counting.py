"""Count exactly what the picks cover, from the sets that the driver has fetched."""

from collections.abc import Iterator

import numpy as np

from maxcov.algorithms.cascade.candidate_pool import PoolKeeper
from maxcov.algorithms.problem import Counted
from maxcov.offline.search.pruning import staying
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, Rows
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches.owners import NumberedOwners, Owners
from maxcov_transforms.sketches.quotas.limits import Quotas


def count(keeper: PoolKeeper, rows: Rows, drop_needless: bool) -> Counted:
    """Count the final picks followed by these rows. `drop_needless` drops redundant picks, unless they are included."""
    picks = keeper.picks(rows)
    counted, owners = _counted(keeper, picks)
    may_go = (counted.unique == 0) & (np.arange(len(picks)) >= len(keeper.problem.included))
    suspects = np.flatnonzero(may_go & ~keeper.problem.needed(picks, may_go))
    if not drop_needless or not len(suspects):
        return counted
    stays = np.ones(len(picks), np.bool_)
    missing = owners.depth - owners.holders
    values = np.ones(len(missing), np.int64)
    for sets, ranks in _numbered_sets(keeper, owners, picks.take(suspects)):
        last_first = np.arange(len(sets) - 1, -1, -1)
        marks = staying(sets.offsets, sets.values, values, missing, last_first, Quotas.none(len(sets)), 0)
        stays[suspects[ranks[last_first]]] = marks
    return _counted(keeper, picks.where(stays))[0]


def _counted(keeper: PoolKeeper, picks: Batch) -> tuple[Counted, NumberedOwners]:
    problem = keeper.problem
    pool = keeper.pool
    depth = min(problem.depth, max(1, len(picks)))
    if not keeper.cover.value and not len(keeper.cover):
        # The pool has the picks whole, and has numbered their elements.
        in_pool = NumberedOwners(depth, len(pool.keys))
        in_pool.add_rows(pool.sets, pool.rows_of(picks.set_ids), np.arange(len(picks)))
        return Counted(picks, *in_pool.amounts(pool.values, len(picks))), in_pool
    owners = Owners(depth)
    for sets, ranks in _whole_sets(keeper, picks):
        owners.add(sets, ranks)
    values = problem.weighting.kept_values(owners.index.keys)
    return Counted(picks, *owners.amounts(values, len(picks))), owners


def _numbered_sets(keeper: PoolKeeper, owners: NumberedOwners, picks: Batch) -> Iterator[tuple[Ragged, Array]]:
    if not isinstance(owners, Owners):
        yield keeper.pool.sets.take(keeper.pool.rows_of(picks.set_ids)), np.arange(len(picks))
        return
    for sets, ranks in _whole_sets(keeper, picks):
        yield Ragged(sets.offsets, owners.index.find(sets.values)), ranks


def _whole_sets(keeper: PoolKeeper, picks: Batch) -> Iterator[tuple[Ragged, Array]]:
    """Yield the keys of some picks at a time, with the positions of those picks."""
    ranks = KeyIndex(picks.set_ids)
    for batch in keeper.whole(picks.set_ids):
        yield batch.sets, ranks.find(batch.set_ids)
