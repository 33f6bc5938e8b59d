import numpy as np
import pytest

from maxcov_transforms import storage
from maxcov_transforms.batches import records, tables
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.tables import Columns, Files, Part
from maxcov_transforms.errors import DamagedError
from maxcov_transforms.job import table_parts
from maxcov_transforms.sketches.quotas.groups import Groups, Memberships
from maxcov_transforms.sketches.quotas.verify_inputs import MultiplierList


def stored(folder, keys, values, cuts):
    table = []
    for number, columns in enumerate(zip(np.split(keys, cuts), np.split(values, cuts), strict=True)):
        storage.save(f"{folder}/{number}.pack", Columns(*columns).to_fields())
        table.append(Part(f"{folder}/{number}.pack", int(columns[0][0])))
    return tuple(table)


@pytest.mark.parametrize("seed", range(8))
def test_a_look_up_gives_what_a_dict_gives(tmp_path, seed):
    rng = np.random.default_rng(seed)
    anywhere = rng.integers(2**64, size=3000, dtype=np.uint64)
    skewed = anywhere >> rng.integers(64, size=3000, dtype=np.uint64)
    universe = np.concatenate([np.uint64([0, 2**64 - 1]), [anywhere, skewed, anywhere % 5000][seed % 3]])
    keys = np.unique(np.append(rng.choice(universe, 2000), universe[: seed % 2 * 2]))
    values = rng.integers(100, size=len(keys))
    table = stored(tmp_path, keys, values, np.unique(rng.integers(1, len(keys), seed)))
    known = dict(zip(keys.tolist(), values.tolist(), strict=True))
    assert tables.values_of(table, universe, -1).tolist() == [known.get(key, -1) for key in universe.tolist()]


def test_a_look_up_opens_only_the_parts_of_its_keys(tmp_path, monkeypatch):
    table = stored(tmp_path, np.arange(10, 50, dtype=np.uint64), np.arange(40), [10, 20, 30])
    opened = set()
    monkeypatch.setattr(Files, "open", lambda part: opened.add(part) or table_parts.opened(part))
    assert tables.values_of(table, np.uint32([25, 49, 99]), -1).tolist() == [15, 39, -1]
    assert opened == {table[1], table[3]}


def test_a_damaged_part_is_noticed(tmp_path):
    table = stored(tmp_path, np.arange(9, dtype=np.uint64), np.arange(9), [])
    content = bytearray((tmp_path / "0.pack").read_bytes())
    content[-20] ^= 1
    (tmp_path / "0.pack").write_bytes(content)
    with pytest.raises(DamagedError):
        tables.values_of(table, np.uint64([3]), 0)


def test_keys_are_spread_by_a_bijection():
    keys = np.random.default_rng(0).integers(2**64, size=100, dtype=np.uint64)
    assert tables.spread(keys).tolist() == [(key ^ key >> 32) * 0xD6E8FEB86659FD93 % 2**64 for key in keys.tolist()]
    assert (tables.unspread(tables.spread(keys)) == keys).all()


def test_a_key_may_have_several_values(tmp_path):
    table = stored(tmp_path, np.uint64([3] * 40 + [4, 8, 8]), np.arange(43, dtype=np.int32), [41])
    found = tables.all_values_of(table, np.uint64([8, 5, 3, 4, 8]), np.int32)
    assert [found[row].tolist() for row in range(5)] == [[41, 42], [], list(range(40)), [40], [41, 42]]


@pytest.mark.parametrize("seed", range(4))
def test_stored_groups_tell_what_those_in_memory_do(tmp_path, seed):
    rng = np.random.default_rng(seed)
    ids, numbers = np.unique(rng.integers([300, 6], size=(500, 2)), axis=0).T
    ids, numbers, limits = ids.astype(np.uint64), numbers.astype(np.int32), np.zeros(6, np.int64)
    table = stored(tmp_path, ids, numbers, ids.searchsorted([100, 200]))
    is_kept = np.arange(6) != seed
    held = Groups(ids, numbers, limits, limits).only(is_kept)
    parts = Groups(needs=limits, rooms=limits, stored=Memberships(table, np.bincount(numbers))).only(is_kept)
    asked = Batch.of_ids(rng.permutation(320).astype(np.uint64))
    assert all(map(np.array_equal, parts.quotas(asked), held.quotas(asked)))
    assert np.array_equal(parts.ids_in(np.arange(6) < 3), held.ids_in(np.arange(6) < 3))
    multipliers = rng.integers(-seed, 4, 6)
    paid = np.bincount(ids.astype(np.int64), (multipliers * is_kept)[numbers], 320)
    for groups in (held, parts):
        told = records.from_fields(MultiplierList, records.to_fields(MultiplierList.of(groups, multipliers)))
        assert np.array_equal(told.paid_by(asked), paid[asked.set_ids])
        assert list(map(told.any_below, range(-9, 1))) == [paid.min() < amount for amount in range(-9, 1)]
