"""Workers read the vectors, and every other flag finds their ids."""

import numpy as np
import pandas as pd
import pytest

import maxcov
from maxcov.inputs.raw import vector_reading
from maxcov.inputs.side import raw_groups
from raw_sets import sets_made_of
from vector_inputs import clustered, cosines_of


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch, write):
    monkeypatch.setattr(vector_reading, "_TASK_BYTES", 3000)
    monkeypatch.setattr(vector_reading, "_MOST_BLOCK_ROWS", 23)
    monkeypatch.setattr(vector_reading, "_KEYS_AT_ONCE", 40)


def saved(path, vectors, ids, **columns):
    pd.DataFrame({"id": ids, "vector": list(vectors), **columns}).to_parquet(path, row_group_size=20)
    return path


def named(letter, count):
    return [f"{letter}{row}" for row in range(count)]


def test_faults_name_their_rows_in_a_file_that_workers_share():
    vectors = clustered(1, 150)
    saved("a.parquet", vectors, named("a", 150))
    saved("b.parquet", vectors, [*named("b", 130), "a97", *named("c", 19)])
    with pytest.raises(maxcov.InputError, match=r"b.parquet, row 131: 'a97' is also the id of row 98 of a.parquet"):
        maxcov.solve("*.parquet", 1, format="vectors")
    saved("b.parquet", vectors[:, :7], named("b", 150))
    with pytest.raises(maxcov.InputError, match=r"b.parquet, row 1: the vector has 7 numbers.* a.parquet has 20"):
        maxcov.solve("*.parquet", 1, format="vectors")
    with pytest.raises(maxcov.InputError, match=r"b.parquet has vectors of 7 numbers, and a.parquet of 20"):
        maxcov.solve("a.parquet", 1, format="vectors", sites="b.parquet")
    vectors[141] = 0
    np.save("v.npy", vectors)
    with pytest.raises(maxcov.InputError, match=r"v.npy, row 142: the vector is all zeros"):
        maxcov.solve("v.npy", 1, format="vectors")


@pytest.mark.parametrize("transpose", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_threshold_with_a_pool(transpose):
    elements, sites = clustered(1, 90), clustered(2, 50)
    saved("e.parquet", elements, named("e", 90)), saved("s.parquet", sites, named("s", 50))
    given = {"format": "vectors", "at_least": 0.7, "sites": "s.parquet", "transpose": transpose}
    near = cosines_of(elements, sites) >= 0.7
    found = {(name, each) for name, members in sets_made_of("e.parquet", **given).items() for each in members}
    assert found == {(f"s{site}", f"e{row}")[:: -1 if transpose else 1] for row, site in np.argwhere(near)}
    unreachable = np.count_nonzero(~near.any(axis=0 if transpose else 1))
    assert maxcov.solve("e.parquet", 2, **given).input.unreachable == unreachable > 0


@pytest.mark.parametrize("pool", [7, pytest.param(130, marks=pytest.mark.slow)])
def test_a_pool_with_weights_groups_and_outputs(pool):
    elements, sites = clustered(1, 90), clustered(2, pool)
    saved("e.parquet", elements, named("e", 90))
    saved("s.parquet", sites, named("s", pool), kind=np.arange(pool) % 3)
    weights = np.random.default_rng(1).integers(1, 9, 90)
    result = maxcov.solve(
        "e.parquet",
        3,
        format="vectors",
        sites="s.parquet",
        weights=dict(zip(named("e", 90), weights.tolist(), strict=True)) | {"nobody": 5},
        include=["s1"],
        exclude=["s0"],
        group_columns="kind",
        per_group=1,
        output_rows="rows.parquet",
        output_elements="elements.csv",
    )
    picks = [int(name[1:]) for name in result.ids]
    assert picks[0] == 1 and 0 not in picks and sorted(pick % 3 for pick in picks) == [0, 1, 2]
    values = cosines_of(elements, sites[picks]).max(axis=1).clip(0)
    assert result.coverage == pytest.approx(weights @ values)
    assert (result.live_sets, result.input.elements, result.input.unmatched_weights) == (pool, 90, 1)
    assert set(pd.read_parquet("rows.parquet")["id"]) == set(result.ids)
    assert np.allclose(pd.read_csv("elements.csv", index_col="element")["value"].fillna(0)[named("e", 90)], values)


def test_the_groups_of_parquet_are_read_without_its_vectors(monkeypatch):
    asked = []
    pieces = raw_groups.vectors.pieces
    monkeypatch.setattr(raw_groups.vectors, "pieces", lambda *given: asked.append(given[1]) or pieces(*given))
    saved("v.parquet", clustered(1, 30), named("v", 30), kind=np.arange(30) % 2)
    assert len(maxcov.solve("v.parquet", 5, format="vectors", group_columns="kind", per_group=1).ids) == 2
    assert ["vector" in split.layout.details.roles for split in asked if split.options.group_columns] == [False]


@pytest.mark.slow
def test_a_rerun_reads_no_vector_and_a_new_file_makes_a_full_run():
    vectors = clustered(1, 120)
    saved("a.parquet", vectors[:60], named("a", 60))
    given = {"format": "vectors", "work_dir": "work"}
    first = maxcov.solve("*.parquet", 4, **given)
    other = maxcov.solve("*.parquet", 4, at_least=0.5, **given)
    assert [(run.stats.passes[0].name, run.stats.passes[0].reused) for run in (first, other)] == [
        ("vectors", False),
        ("vectors", True),
    ]
    assert maxcov.solve("*.parquet", 4, incremental=True, **given).selected == first.selected
    saved("b.parquet", vectors[60:], named("b", 60))
    later = maxcov.solve("*.parquet", 4, incremental=True, **given)
    assert later.live_sets == 120 and later.selected == maxcov.solve("*.parquet", 4, format="vectors").selected


def test_a_pool_that_gives_no_element_a_value():
    vectors = np.abs(clustered(1, 30))
    result = maxcov.solve(vectors, 2, format="vectors", sites=-vectors[:4])
    assert (result.coverage, result.upper_bound, result.live_sets) == (0, 0, 4)
