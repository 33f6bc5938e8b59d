from dataclasses import replace

import numpy as np
import pytest

from maxcov_transforms import storage
from maxcov_transforms.batches import bins, runs
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.job import binned
from maxcov_transforms.job.shards import RangeReader
from maxcov_transforms.scans import by_element
from maxcov_transforms.scans.by_element import Invert, Pairs
from maxcov_transforms.scans.tasks import BinTask, InvertTask, Shard
from maxcov_transforms.sketches.subsampling import Weighting


@pytest.mark.parametrize(("count", "tasks", "bins_at_once"), [(1, 1, 1), (7, 3, 2), (400, 5, 9)])
@pytest.mark.parametrize("kind", [np.uint32, np.uint64])
@pytest.mark.parametrize("at_once", [13, 10**4])
def test_each_pair_comes_once_and_with_all_others_of_its_element(
    tmp_path, monkeypatch, count, tasks, bins_at_once, kind, at_once
):
    monkeypatch.setattr(by_element, "_PAIRS_AT_ONCE", at_once)
    rng = np.random.default_rng(0)
    sets = Ragged.from_sizes(np.tile([0, 40], 50), rng.integers(300, size=2000).astype(kind))
    rows = replace(Batch.of(sets, np.arange(100)), costs=np.arange(100) * 3)
    taken = np.flatnonzero(np.arange(100) % 3)
    scan = Invert(Weighting(), count, run_bytes=5000, sealed=True, with_costs=True, places=taken)
    found = scan.blank()
    shards = (rows.take(np.arange(first, first + 25)) for first in range(0, 100, 25))
    sources = []
    for number, stored in enumerate(scan.run(InvertTask((), first=2), shards, found)):
        path = str(tmp_path / f"{number}.sets")
        sources.append(Shard(path, storage.save(path, stored), is_run=True))
    assert len(sources) > 1 and found.rows.dense(6).tolist() == [0, 0, 25, 25, 25, 25]

    seen = []
    for number in range(tasks):
        low, stop = (runs.RANKS * each // tasks for each in (number, number + 1))
        task = BinTask(0, len(sources), low, stop - 1, count, 3, bins_at_once)
        for batch in binned.batches(RangeReader(bins.SEED, 2000), sources, task):
            columns = (*Pairs.of(task, batch), bins.senders(batch, 3))
            seen.append(list(zip(*(column.tolist() for column in columns), strict=True)))
    expected = [(key, row, 3 * row, 2 + row // 25) for row in taken.tolist() for key in sets[row].tolist()]
    assert len(seen) == count and sorted(pair for pairs in seen for pair in pairs) == sorted(expected)
    assert sum(len({key for key, *_ in pairs}) for pairs in seen) == len({key for key, *_ in expected})
    assert all(pairs == sorted(pairs, key=lambda pair: pair[1]) for pairs in seen)
