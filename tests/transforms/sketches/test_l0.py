import numpy as np
import pytest
from scipy.stats import chisquare

from maxcov_transforms.batches import records
from maxcov_transforms.sketches import recovery, urns
from maxcov_transforms.sketches.l0 import L0Sketch


def sketch_of(items, signs=1, max_bytes=1 << 14, seed=0, urn_count=1):
    sketch = L0Sketch(max_bytes, seed)
    add(sketch, items, signs, urn_count)
    return sketch


def add(sketch, items, signs=1, urn_count=1):
    items = np.asarray(items, np.uint64)
    sketch.update(items.astype(np.int64) % urn_count, items, items * np.uint64(7), np.broadcast_to(signs, len(items)))


def test_few_items_come_back_whole():
    sample = sketch_of(range(100)).sample(0)
    assert sample.complete and sample.population == 100
    assert sorted(sample.ids) == list(range(100)) and (sample.payloads == sample.ids * 7).all()


def test_sparse_recovery_finds_the_survivors_of_many_updates():
    sketch = sketch_of(range(100_000))
    add(sketch, range(30, 100_000), -1)
    assert sketch.sample(0).complete and sorted(sketch.sample(0).ids) == list(range(30))


def test_insert_then_delete_leaves_an_empty_sketch():
    sketch = sketch_of(range(50_000), urn_count=5)
    assert not sketch.is_empty()
    add(sketch, range(50_000), -1, urn_count=5)
    assert sketch.is_empty()
    assert not any(table.any() for _, _, table in sketch.to_fields()["tables"])


def test_samples_are_uniform_among_live_items():
    counts = np.zeros(3000)
    for seed in range(400):
        sketch = sketch_of(range(3000), seed=seed)
        add(sketch, range(1000), -1)
        sample = sketch.sample(0)
        assert not sample.complete and sample.population == 2000
        counts[sample.ids[:25]] += 1
    assert not counts[:1000].any() and counts.sum() == 400 * 25
    assert 0.001 < chisquare(counts[1000:]).pvalue < 0.999


def test_draws_with_replacement_repeat_as_independent_draws_do():
    sample, rng = sketch_of(range(4)).sample(0), np.random.default_rng(0)
    pairs = [sample.with_replacement(2, rng) for _ in range(4000)]
    assert np.mean([first == second for first, second in pairs]) == pytest.approx(1 / 4, abs=0.03)


def test_draws_stop_when_the_recovered_items_run_out():
    sample = sketch_of(range(100_000)).sample(0)
    drawn = sample.with_replacement(50_000, np.random.default_rng(0))
    assert len(sample.ids) <= len(drawn) < 50_000 and drawn.max() == len(sample.ids) - 1


@pytest.mark.parametrize("seed", range(6))
def test_merging_does_not_depend_on_order_or_sharding(seed):
    rng = np.random.default_rng(seed)
    items = np.append(np.arange(20_000), rng.choice(20_000, 15_000, replace=False))
    signs, max_bytes = np.repeat([1, -1], [20_000, 15_000]), 1 << (14 + seed)
    whole, merged = sketch_of(items, signs, max_bytes, urn_count=9), L0Sketch(max_bytes, 0)
    for rows in np.split(rng.permutation(len(items)), np.sort(rng.integers(len(items), size=7))):
        part = sketch_of(items[rows], signs[rows], max_bytes, urn_count=9)
        merged.merge(L0Sketch.from_fields(records.unpack(bytearray().join(records.pack(part.to_fields())))))
    assert merged.urns() == whole.urns() and merged.nbytes == whole.nbytes
    for urn in whole.urns():
        assert merged.sample(urn).ids.tolist() == whole.sample(urn).ids.tolist() != []


def test_the_budget_holds_and_the_top_urns_come_back_whole():
    sketch, items = L0Sketch(1 << 20, 0), np.arange(1, 1_000_000, dtype=np.uint64)
    sketch.update(20 - np.log2(items).astype(np.int64), items, items, np.ones(len(items)))
    assert sketch.nbytes <= 1 << 20
    assert all(sketch.sample(urn).complete for urn in range(8, 21))
    assert not sketch.sample(1).complete and len(sketch.sample(1).ids) > 32


def test_contradictions_show_as_counts():
    sketch = sketch_of([*range(5000), 1, 1])
    add(sketch, [*range(2, 5000), 9999], -1)
    sample = sketch.sample(0)
    assert dict(zip(sample.ids.tolist(), sample.counts.tolist(), strict=True)) == {0: 1, 1: 3, 9999: -1}


@pytest.mark.parametrize("load", [40, 50, 60, 500])
def test_an_overfull_table_fails_and_never_invents(load):
    items, outcomes = np.arange(load, dtype=np.uint64), set()
    for salt in map(np.uint64, range(200)):
        table = recovery.new_table(16)
        recovery.add_items(table, salt, items, items, np.ones(load, np.int32))
        found = recovery.recover(table, salt)
        outcomes.add(None if found is None else tuple(sorted(found[0])))
    assert outcomes <= {None, tuple(items)}
    assert (tuple(items) in outcomes) == (load <= 50)


def test_urns_are_ordered_and_narrow():
    gains = np.unique(np.geomspace(1, 2**50, 5000).astype(np.int64))
    ceilings = np.array([urns.urn_ceiling(urn) for urn in urns.urn_of(gains).tolist()])
    assert (np.diff(urns.urn_of(gains)) >= 0).all()
    assert (gains <= ceilings).all() and (ceilings <= gains * 1.125).all()
    assert (gains <= urns.rounded_up(gains)).all() and (urns.rounded_up(gains) <= gains * 1.001).all()
