from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from maxcov_transforms import storage
from maxcov_transforms.batches import runs
from maxcov_transforms.batches.batch import LINE_BITS, Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import DamagedError
from maxcov_transforms.job.shards import RangeReader, load_shard
from maxcov_transforms.scans.tasks import Shard


def random_batch(seed, count=3000):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(0, 6, count)
    sets = Ragged.from_sizes(sizes, rng.integers(0, 2**64, sizes.sum(), np.uint64))
    names = Ragged.from_texts(["é" * (number % 9) + str(number) for number in rng.integers(500, size=count)])
    batch = Batch.of(sets, np.arange(count), names, rng.choice([-2, -1, 1, 2], count).astype(np.int8))
    return replace(batch, orders=rng.integers(-9, 9, (count, 2)), costs=rng.random(count))


def rows(batch):
    columns = (batch.places, batch.ids, batch.ops, batch.orders, batch.costs)
    cells = zip(*(column.tolist() for column in columns), strict=True)
    return sorted((*cell, batch.names.text(row), batch.sets[row].tolist()) for row, cell in enumerate(cells))


def stored(batch, path, split=0):
    return Shard(str(path), storage.save(str(path), runs.to_fields(batch, 0, sealed=True)), split, is_run=True)


@pytest.mark.parametrize("count", [1, 2, 3000])
def test_a_run_holds_every_column(tmp_path, count):
    batch = random_batch(count, count)
    assert rows(load_shard(stored(batch, tmp_path / "run", split=3))) == rows(batch.placed(3))


def test_ranges_give_each_row_once_and_keep_a_set_together(tmp_path):
    batches = [random_batch(seed) for seed in range(3)]
    shards = [stored(batch, tmp_path / str(split), split) for split, batch in enumerate(batches)]
    own_ranks = runs.ranks_of(batches[0].ids[:5], 0).tolist()
    cuts = sorted({0, runs.RANKS, *own_ranks, *(rank + 1 for rank in own_ranks)})
    reader = RangeReader(seed=0, batch_bytes=10_000)
    parts = [Batch.concat(list(reader.batches(shards, low, stop - 1))) for low, stop in pairwise(cuts)]
    everything = Batch.concat([batch.placed(split) for split, batch in enumerate(batches)])
    assert rows(Batch.concat(parts)) == rows(everything)
    assert sum(len(set(part.set_ids.tolist())) for part in parts) == len(set(everything.ids.tolist()))
    assert set((parts[1].places >> LINE_BITS).tolist()) == {0, 1, 2}


@pytest.mark.parametrize("share", [0.0001, 0.01, 0.3, 0.9999])
def test_a_changed_byte_is_noticed_without_reading_the_whole_file(tmp_path, share):
    shard = stored(random_batch(0), tmp_path / "run")
    content = bytearray((tmp_path / "run").read_bytes())
    content[int(shard.size * share)] ^= 0x10
    (tmp_path / "run").write_bytes(content)
    with pytest.raises(DamagedError):
        list(RangeReader(seed=0, batch_bytes=1 << 20).batches([shard], 0, runs.RANKS - 1))
