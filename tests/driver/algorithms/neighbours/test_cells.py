"""The search in cells, forced on inputs so small that every cosine is known."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import maxcov
from maxcov.algorithms.neighbours import auditing, cells, near_sets, samples, values
from maxcov.inputs.raw import vector_reading, vector_sets
from maxcov_transforms.scans.neighbours import centroids, products
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from raw_sets import sets_made_of
from vector_inputs import are_true, best_of, clustered, cosines_of, lists


@pytest.fixture(autouse=True)
def small_cells(monkeypatch, write):
    monkeypatch.setattr(vector_reading, "_MOST_BLOCK_ROWS", 400)
    monkeypatch.setattr(vector_sets, "MOST_STRIP_PAIRS", 0)
    monkeypatch.setattr(values, "MOST_COMPARED", 0)
    monkeypatch.setattr(values, "_FEW_CELLS", 0)
    monkeypatch.setattr(cells, "CELL_ROWS", 30)
    monkeypatch.setattr(cells, "_CLAIMS_IN_A_TASK", 2000)
    monkeypatch.setattr(auditing, "_SAMPLED_ROWS", 300)
    monkeypatch.setattr(samples, "ALL_PAIRS_UP_TO", 0)


def scattered(seed, rows):
    """They have no clusters, so cells miss many neighbours."""
    return np.random.default_rng(seed).normal(size=(rows, 15)).astype(np.float32)


def recall(found, truth, length=30):
    return np.mean(np.nan_to_num(found) >= best_of(truth, length)[:, -1:] - 1e-12) * truth.shape[1] / length


@pytest.mark.parametrize("width", [1, 7, pytest.param(3000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("has_integers", [False, True])
def test_rounded_products_are_exact_in_any_order(width, has_integers, monkeypatch):
    monkeypatch.setattr(products, "has_integer_products", lambda: has_integers)
    rows = centroids.rounded(np.abs(clustered(1, 200, width)))
    exact = rows.astype(np.int64) @ rows.astype(np.int64).T
    assert 0.98 * 2**24 < exact.max() <= 2**24
    assert (centroids.closest(rows, rows, 9) == np.argsort(-exact, axis=1, kind="stable")[:, :9]).all()


@pytest.mark.parametrize("pool", [None, 900, 3000])
@pytest.mark.slow
def test_clusters_lose_few_neighbours(pool):
    elements, sites = clustered(1, 1500), pool and clustered(2, pool, kind=np.float64)
    found, valued = lists(elements, sites)
    truth = cosines_of(elements, elements if pool is None else sites)
    assert are_true(found, truth) and recall(found, truth, 15) > 0.97 and not valued.search.is_exact


@pytest.mark.parametrize("lightest", [pytest.param(1, marks=pytest.mark.slow), 0])
def test_the_audit_says_what_its_sample_lacks(lightest):
    vectors = scattered(1, 1500)
    amounts = np.arange(1500) % 2 + lightest
    found, valued = lists(vectors, weighting=Weighting(Weights(np.arange(1, 1501, dtype=np.uint64), amounts)))
    audit, truth = valued.search.audit, cosines_of(vectors, vectors)
    assert ((found > 0).any(axis=1) == (amounts > 0)).all()
    rows = audit.keys.astype(np.int64) - 1
    lacking = np.where(np.isnan(found), truth, 0)[rows] * (amounts[rows, None] > 0)
    assert 240 < len(rows) < 360 and np.allclose(audit.best_missed, lacking.max(axis=1))
    assert audit.missed == np.count_nonzero(lacking >= best_of(truth[rows], 30)[:, -1:]) > 0.1 * audit.wanted
    assert audit.wanted == 30 * np.count_nonzero(amounts[rows])


@pytest.mark.slow
def test_a_third_of_the_rows_are_one_vector(monkeypatch):
    sizes = []
    wire = cells.Wire
    unpacked = wire.unpacked
    monkeypatch.setattr(wire, "unpacked", lambda *given: sizes.append(len(given[2])) or unpacked(*given))
    vectors = clustered(1, 3000)
    vectors[::3] = vectors[0]
    found, truth = np.nan_to_num(lists(vectors)[0]), cosines_of(vectors, vectors)
    assert max(sizes) < 20 * cells.CELL_ROWS and np.count_nonzero((found[::3] == 1).all(axis=0)) > 20
    assert best_of(found, 15).mean() > best_of(truth, 15).mean() - 0.001


@pytest.mark.slow
def test_elements_that_are_far_from_the_pool_still_get_its_nearest():
    elements, sites = scattered(1, 1500), scattered(2, 1000) + 1
    found, _ = lists(elements, sites)
    assert best_of(found, 1).mean() > best_of(cosines_of(elements, sites), 1).mean() - 0.03


@pytest.mark.slow
def test_the_answer_is_true_and_the_same_on_any_workers(monkeypatch):
    monkeypatch.setattr("maxcov.algorithms.neighbours.auditing._SAMPLED_ROWS", 1200)  # So its estimate is exact.
    vectors = scattered(1, 1200)
    np.save("v.npy", vectors)
    one, three, again = (
        maxcov.solve("v.npy", 150, format="vectors", work_dir=folder, beam={"direct_num_workers": workers})
        for workers, folder in ((1, None), (3, "work"), (1, "work"))
    )
    assert one.selected == three.selected == again.selected and again.stats.jobs == 0
    assert one.input == three.input == again.input and one.input.neighbours.missed > 0
    worth = cosines_of(vectors, vectors[np.array(one.ids, int) - 1]).max(axis=1).sum()
    assert 1200 * one.input.neighbours.shortfall == pytest.approx(worth - one.coverage, rel=1e-3)
    assert worth - 0.02 * 1200 < one.coverage < worth < one.likely_bound <= one.upper_bound and not one.optimal
    assert maxcov.evaluate("v.npy", one.ids, format="vectors").coverage == pytest.approx(one.coverage)


@pytest.mark.parametrize("has_pool", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_threshold_finds_most_pairs_and_no_false_one(has_pool):
    elements = clustered(1, 1200)
    sites = clustered(2, 700) if has_pool else elements
    for name, rows in (("e", elements), ("s", sites)):
        ids = [f"{name if has_pool else 'e'}{row}" for row in range(len(rows))]
        pd.DataFrame({"id": ids, "vector": list(rows)}).to_parquet(f"{name}.parquet")
    sets = sets_made_of("e.parquet", format="vectors", at_least=0.8, sites="s.parquet" if has_pool else None)
    found = {(int(element[1:]), int(site[1:])) for site, members in sets.items() for element in members}
    truth = set(map(tuple, np.argwhere(cosines_of(elements, sites) >= 0.8).tolist()))
    assert len(sets) == len(sites) and found <= truth and len(found) > 0.98 * len(truth) > 2000


@pytest.mark.slow
def test_one_pick_covers_a_crowd_of_near_copies(monkeypatch):
    monkeypatch.setattr(near_sets, "MOST_HOLDERS", 8)
    vectors = scattered(1, 1200)
    vectors[::3] = vectors[0] + 1e-5 * vectors[::3]
    result = maxcov.solve(vectors, format="vectors", at_least=0.99, target="100%")
    assert (result.coverage, len(result.ids)) == (1200, 801)


@pytest.mark.slow
def test_no_bound_of_a_threshold_trusts_the_pairs_that_were_found(command):
    vectors = scattered(1, 900)
    np.save("v.npy", vectors)
    near = cosines_of(vectors, vectors) >= 0.2
    best = max((near[one] | near[other]).sum() for one, other in combinations(np.argsort(-near.sum(axis=1))[:40], 2))
    result = maxcov.solve("v.npy", 2, format="vectors", at_least=0.2)
    assert result.coverage < best <= result.likely_bound <= result.upper_bound and not result.optimal
    result = maxcov.solve("v.npy", format="vectors", at_least=0.2, target=int(best))
    assert result.fewest_picks <= 2 < len(result.ids)
    assert "search is approximate" in command("solve", "v.npy", "-k", 2, "--format", "vectors", "--at-least", 0.2)[1]
    status, _, errors = command("solve", "v.npy", "-k", 2, "--format", "vectors", "--at-least", 0.2, "--top", 2)
    assert status == 2 and "--top needs every pair" in errors


@pytest.mark.slow
@pytest.mark.parametrize("flags", [("-k", 150), ("--at-least", 0.7, "--target", "100%", "--output-elements", "e.csv")])
def test_one_job_has_room_for_all_passes(flags, command):
    np.save("v.npy", scattered(1, 1200))
    line = ("solve", "v.npy", "--format", "vectors", "--json", *flags)
    loop, one = (json.loads(command(*line, *more)[1]) for more in ((), ("--one-job", "--work-dir", "work")))
    assert one["selected"] == loop["selected"] and one["input"] == loop["input"] and one["stats"]["jobs"] == 1
    assert one["input"]["neighbours"]["sampled"] > 200
    assert [each["name"] for each in one["stats"]["passes"]] == [each["name"] for each in loop["stats"]["passes"]]
