"""The values of vectors, against a product of all rows in doubles."""

import numpy as np
import pytest

from maxcov.algorithms.graded import serving
from maxcov.algorithms.neighbours import samples, searcher
from maxcov.inputs.raw import vector_reading
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.neighbours import products, search
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from vector_inputs import are_true, as_matrix, asked, best_of, clustered, cosines_of, lists


@pytest.fixture(autouse=True)
def small_steps(monkeypatch, write):
    monkeypatch.setattr(vector_reading, "_MOST_BLOCK_ROWS", 97)
    monkeypatch.setattr(search, "ROWS_AT_ONCE", 150)
    monkeypatch.setattr(products, "_PRODUCTS_AT_ONCE", 5000)
    monkeypatch.setattr(samples, "ALL_PAIRS_UP_TO", 0)
    monkeypatch.setattr(searcher, "_BLOCKS_READ_BY_ALL", 4)


@pytest.mark.parametrize(("pool", "reach", "kind"), [(None, 1, "f4"), (None, 400, "f4"), (250, 40, "f8"), (9, 1, "f4")])
def test_lists_have_the_best_sites(pool, reach, kind):
    elements, sites = clustered(1, 500), pool and clustered(2, pool, kind=kind)
    found, valued = lists(elements, sites, reach)
    truth = cosines_of(elements, elements if pool is None else sites)
    assert valued.search.length == min(max(reach, 30), pool or 500) and valued.search.is_exact
    assert are_true(found, truth) and np.nanmin(found) > 0 and valued.pairs == np.count_nonzero(found > 0)
    assert np.allclose(best_of(found, 500), best_of(truth, 500) * (np.arange(truth.shape[1]) < valued.search.length))


@pytest.mark.parametrize("has_integers", [False, True])
@pytest.mark.parametrize("spread", [1e-8, 1e-3])
def test_lists_of_cosines_that_fast_products_cannot_tell_apart(has_integers, spread, monkeypatch):
    monkeypatch.setattr(products, "has_integer_products", lambda: has_integers)
    draw = np.random.default_rng(1)
    elements = draw.normal(size=(50, 33))
    sites = np.abs(draw.normal(size=33)) + spread * draw.normal(size=(400, 33))
    found, _ = lists(np.abs(elements), sites)
    wanted = np.argsort(-cosines_of(np.abs(elements), sites), axis=1)[:, :30]
    assert (np.nonzero(found > 0)[1].reshape(50, 30) == np.sort(wanted)).all()


def test_copies_of_one_vector_list_the_same_sites():
    vectors = clustered(1, 600)
    vectors[::3] = vectors[0]
    found = np.nan_to_num(lists(vectors)[0])
    assert (found[::3] == found[0]).all() and np.count_nonzero(found[0] == 1) == 30
    assert np.allclose(best_of(found, 30), best_of(cosines_of(vectors, vectors), 30))


def test_cosines_below_the_threshold_count_nothing():
    vectors = clustered(1, 300)
    found, _ = lists(vectors, graded=True, at_least=0.7)
    assert ((found > 0) == (cosines_of(vectors, vectors) >= 0.7)).all()


@pytest.mark.parametrize("is_weighted", [False, True])
def test_long_lists_take_samples_of_both_sides(is_weighted, monkeypatch):
    monkeypatch.setattr(samples, "MOST_PAIRS", 1)
    vectors = np.abs(clustered(1, 1000))
    amounts = np.random.default_rng(1).integers(0, 50, 1000) if is_weighted else np.ones(1000, np.int64)
    weights = Weights(np.arange(1, 1001, dtype=np.uint64), amounts) if is_weighted else Weights()
    found, valued = lists(vectors, reach=400, weighting=Weighting(weights))
    elements, sites = (found > 0).any(axis=1), (found > 0).any(axis=0)
    assert (elements == (valued.weighting.values(np.arange(1, 1001, dtype=np.uint64)) > 0)).all()
    assert 200 < elements.sum() < 400 and 200 < sites.sum() < 400 and (elements & sites).sum() < 130
    assert 25_000 < valued.pairs < 40_000 and not valued.search.is_exact
    assert (valued.search.elements, valued.search.weight) == (1000, amounts.sum())
    truth = cosines_of(vectors[elements], vectors[sites])
    assert np.allclose(best_of(found[elements], valued.search.length), best_of(truth, valued.search.length))


@pytest.mark.parametrize(
    ("count", "depth"),
    [pytest.param(1, 1, marks=pytest.mark.slow), (60, 1), pytest.param(400, 1, marks=pytest.mark.slow), (60, 3)],
)
def test_picks_are_counted_at_their_true_cosines(count, depth):
    vectors = clustered(1, 500)
    vectors[::7] = vectors[0]
    rows = np.random.default_rng(1).permutation(500)[:count]

    def question(values, plain):
        picks = plain.look_up(np.uint64(rows + 1))
        sets = [load_shard(shard) for shard in values.of_picks(picks).shards_of(picks)]
        pairs = as_matrix(values.inverted_picks(picks), (500, 500))
        assert np.isclose(sum(each.scores.sum() for each in sets), np.nansum(pairs))
        return serving.count(values, Weighting(), picks, depth, 9).counted, np.count_nonzero(pairs > 0)

    counted, pairs = asked(question, vectors, depth=depth)
    truth = cosines_of(vectors, vectors[rows])
    worths = [best_of(truth[:, : end + 1], depth).sum() for end in range(count)]
    unique = [worths[-1] - best_of(np.delete(truth, at, axis=1), depth).sum() for at in range(min(count, 20))]
    assert np.allclose(counted.gains.cumsum() / 1e9, worths) and np.allclose(
        counted.unique[:20] / 1e9, unique, atol=1e-5
    )
    assert pairs <= 500 * (2 + depth * (1 + np.log(count)))
