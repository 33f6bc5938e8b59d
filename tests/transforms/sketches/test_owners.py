"""Gains of ranked sets, against plain counting."""

from collections import Counter

import numpy as np
import pytest

from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches import owners as module
from maxcov_transforms.sketches.owners import NumberedOwners, Owners, sets_of


def random_sets(rng):
    return [rng.choice(60, rng.integers(25), replace=False) for _ in range(40)]


def plainly_counted(sets, values, depth):
    holders = Counter(np.concatenate(sets).tolist())
    gains = [
        sum(values[each] for each in own if sum(each in other for other in sets[:rank]) < depth)
        for rank, own in enumerate(sets)
    ]
    return [gains, [sum(values[each] for each in own if holders[each] <= depth) for own in sets]]


@pytest.mark.parametrize("pairs_at_once", [7, 100, 10_000])
@pytest.mark.parametrize("depth", [1, 2, 8, 10**9])
def test_sets_may_come_in_any_order_and_outgrow_the_memory(monkeypatch, depth, pairs_at_once):
    monkeypatch.setattr(module, "_PAIRS_AT_ONCE", pairs_at_once)
    rng = np.random.default_rng(depth)
    sets, values = random_sets(rng), rng.integers(9, size=60)
    owners = Owners(depth)
    for ranks in np.split(rng.permutation(len(sets)), [1, 1, 12, 30]):
        keys = np.array([each for rank in ranks for each in sets[rank]], np.uint64)
        owners.add(Ragged.from_sizes(np.array([len(sets[rank]) for rank in ranks], np.int64), keys), ranks)
    keys = owners.index.keys
    assert [each.tolist() for each in owners.amounts(values[keys], len(sets))] == plainly_counted(sets, values, depth)
    holding = owners.ranks_holding(keys % 2 == 0)
    for number, key in enumerate(keys):
        assert holding[number].tolist() == [rank for rank, own in enumerate(sets) if key in own and key % 2 == 0]


@pytest.mark.parametrize("depth", [1, 3])
def test_pairs_may_come_in_any_order(depth):
    rng = np.random.default_rng(depth)
    sets, values = random_sets(rng), rng.integers(9, size=60)
    pairs = rng.permutation([(each, rank) for rank, own in enumerate(sets) for each in own]).astype(np.int32)
    owners = NumberedOwners(depth, 60)
    owners.add_rows(sets_of(*pairs.T.copy(), 40), np.arange(40), np.arange(40))
    assert [each.tolist() for each in owners.amounts(values, 40)] == plainly_counted(sets, values, depth)
