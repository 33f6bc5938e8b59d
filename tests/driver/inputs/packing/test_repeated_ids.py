import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import maxcov
from maxcov.inputs.packing import repeated_ids
from oracles import assert_exact

SETS = {"a": {1, 2, 2**62}, "b": {2, -3}, "empty": set()}


def save(write, name, sets):
    pq.write_table(
        pa.table({"id": list(sets), "elements": [2 * sorted(each) for each in sets.values()]}), write(name, "")
    )


def jobs(result):
    return [job.name for job in result.stats.passes]


@pytest.mark.parametrize("at_once", [1, 100])
def test_lists_are_shuffled_only_if_an_id_repeats(write, monkeypatch, at_once):
    monkeypatch.setattr(repeated_ids, "_IDS_AT_ONCE", at_once)
    save(write, "in/1.parquet", SETS)
    save(write, "in/2.parquet", {"c": {7}})
    result = maxcov.solve("in", 3, work_dir="work")
    assert_exact(result, SETS | {"c": {7}})
    assert jobs(result) == ["read", "fetch"] and maxcov.solve("in", 3, work_dir="work").stats.jobs == 0
    save(write, "in/3.parquet", {"b": {2, 8, 9}})
    result = maxcov.solve("in", 3, work_dir="work")
    assert_exact(result, SETS | {"b": {2, -3, 8, 9}, "c": {7}})
    assert "shuffle" in jobs(result) and result.stats.parsed_files == 1


def test_incremental_runs_and_plain_runs_use_each_others_shards(write):
    save(write, "in/1.parquet", SETS)
    maxcov.solve("in", 2, work_dir="work")
    assert_exact(maxcov.solve("in", 2, work_dir="work", incremental=True), SETS)
    save(write, "in/2.parquet", {"b": {8}})
    for incremental in (True, False):
        assert_exact(maxcov.solve("in", 2, work_dir="work", incremental=incremental), SETS | {"b": {2, -3, 8}})


def test_an_empty_list_is_no_set(write):
    save(write, "in.parquet", SETS)
    with pytest.raises(maxcov.InputError, match="unknown or deleted"):
        maxcov.solve("in.parquet", 2, include=["empty"])
