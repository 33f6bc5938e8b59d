import numpy as np
import pytest

from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans import by_element
from maxcov_transforms.scans.by_element import Slicing, Tagged


@pytest.mark.parametrize("slicing", [Slicing(1, 1, 10**4), Slicing(3, 5, 7), Slicing(2, 40, 1)])
@pytest.mark.parametrize("kind", [np.uint32, np.uint64])
@pytest.mark.parametrize("at_once", [13, 10**4])
def test_each_pair_comes_once_and_with_all_others_of_its_element(monkeypatch, slicing, kind, at_once):
    monkeypatch.setattr(by_element, "_PAIRS_AT_ONCE", at_once)
    rng = np.random.default_rng(0)
    sets = Ragged.from_sizes(np.full(100, 20), rng.integers(300, size=2000).astype(kind))
    parts = [Tagged(sets, rows, rows.astype(np.int32) + 7) for rows in (np.arange(0, 50, 2), np.arange(50, 100))]
    buckets = [bucket for number in range(slicing.slices) for bucket in by_element.buckets(slicing, number, parts)]
    found = [pair for keys, tags in buckets for pair in zip(keys.tolist(), tags.tolist(), strict=True)]
    assert sorted(found) == sorted((key, row + 7) for part in parts for row in part.rows for key in sets[row].tolist())
    assert sum(len(set(keys.tolist())) for keys, _ in buckets) == len({key for key, _ in found})
