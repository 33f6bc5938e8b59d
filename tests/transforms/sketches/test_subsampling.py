import math

import mmh3
import numpy as np
import pytest
from scipy.stats import kstest

from maxcov_transforms.batches import set_ids
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches import kwise
from maxcov_transforms.sketches.distinct import SAMPLE_SIZE, DistinctCount
from maxcov_transforms.sketches.subsampling import Weighting, Weights
from reading import read

PRIME = 2**61 - 1
KEYS = np.arange(200_000, dtype=np.uint64)


def test_text_keys_are_murmur3_bit_for_bit():
    texts = [("é-x7" * 20)[:length] for length in range(1, 70)] + ["007", "-1", "1e5", "1" * 19, "12345678x", "1:2"]
    expected = [mmh3.hash64(text, signed=False)[0] | 1 << 63 for text in texts]
    assert keys_of(texts).tolist() == expected
    assert read(" ".join(texts), format="lines") == {"1": set(expected)}


def test_plain_integers_are_their_own_keys():
    numbers = [0, *(int("9081726354908172635"[:digits]) for digits in range(1, 19))]
    assert keys_of([f" {number} " for number in numbers]).tolist() == numbers
    assert read(" ".join(map(str, numbers))) == {"1": set(numbers)}


def test_ids_of_contents_ignore_order_and_tell_sets_apart():
    sets = Ragged.from_sizes(np.array([3, 3, 3, 2]), np.array([1, 2, 3, 3, 1, 2, 1, 2, 4, 1, 5], np.uint64))
    for ids in (set_ids.fingerprints(sets), set_ids.polynomial_ids(sets, seed=0)):
        assert ids[0] == ids[1] and len(set(ids)) == 3


def test_the_polynomial_id_is_the_product_of_the_footnote():
    elements = [0, 5, 2**61, 2**64 - 1]
    sets = Ragged.from_sizes(np.array([1, 4]), np.array([0, *elements], np.uint64))
    point, product = set_ids.polynomial_ids(sets, seed=3).tolist()
    assert product == math.prod(point - element for element in elements) % PRIME


@pytest.mark.parametrize("degree", [1, 2, 33, 300])
def test_horner_and_multipoint_evaluation_agree_with_integers(degree):
    polynomial = kwise.coefficients(degree, seed=1)
    points = np.append(np.random.default_rng(0).integers(PRIME, size=700), [0, PRIME - 1]).astype(np.uint64)
    expected = [sum(c * pow(x, i, PRIME) for i, c in enumerate(polynomial.tolist())) % PRIME for x in points.tolist()]
    assert kwise.by_horner(polynomial, points).tolist() == expected
    assert kwise.by_multipoint(polynomial, points).tolist() == expected


@pytest.mark.parametrize("independence", [0, 16])
def test_samples_are_uniform_nested_and_unbiased(independence):
    assert kstest(Weighting(independence=independence).fractions(KEYS), "uniform").pvalue > 0.001
    coarse, fine = (Weighting(stride=stride, independence=independence).values(KEYS) for stride in (10, 3))
    assert (fine[coarse > 0] > 0).all()
    assert coarse.sum() == pytest.approx(len(KEYS), rel=0.03)


def test_heavy_elements_are_never_dropped():
    weights = Weights(KEYS[:2000], np.repeat([5000, 0], 1000), default=2)
    values = Weighting(weights, stride=50).values(KEYS)
    assert (values[:1000] == 5000).all() and not values[1000:2000].any()
    assert values[2000:].sum() == pytest.approx(2 * 198_000, rel=0.05)


@pytest.mark.parametrize(("room", "error"), [(1 << 20, 0), (5000, 0.1)])
def test_the_distinct_count_counts_live_elements(room, error):
    inserts, deletes = DistinctCount(Weighting(), room), DistinctCount(Weighting(), room)
    inserts.update(np.append(KEYS, KEYS[:1000]), np.ones(201_000, np.int8))
    deletes.update(KEYS[:50_000], -np.ones(50_000, np.int8))
    deletes.merge(inserts)
    assert deletes.universe == pytest.approx(151_000, rel=error)


def test_a_distinct_count_that_overflows_keeps_the_same_small_sample_however_it_is_split():
    keys = np.arange(5 * SAMPLE_SIZE, dtype=np.uint64)

    def counted(part):
        distinct = DistinctCount(Weighting(), room=4 * SAMPLE_SIZE)
        distinct.update(part, np.ones(len(part), np.int8))
        return distinct

    whole = counted(keys)
    assert len(whole.to_fields()["keys"]) <= SAMPLE_SIZE
    assert whole.universe == pytest.approx(len(keys), rel=0.01)
    for cut in (1000, len(keys) // 2, len(keys) - 1000):
        merged = counted(keys[:cut])
        merged.merge(counted(keys[cut:]))
        assert merged.universe == whole.universe
