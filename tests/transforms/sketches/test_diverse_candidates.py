import numpy as np

from maxcov_transforms.sketches.diverse_candidates import DiverseCandidates


def candidates_of(room, ids, groups, scores, sizes):
    diverse_candidates = DiverseCandidates(room)
    diverse_candidates.update(
        np.array(ids, np.uint64), np.array(groups, np.uint64), np.array(scores, float), np.array(sizes)
    )
    return diverse_candidates


def test_copies_of_a_large_set_hide_no_smaller_one_even_with_its_min_hash():
    diverse_candidates = candidates_of(
        30, range(502), [7] * 501 + [9], [5000] * 500 + [600, 500], [5000] * 500 + [600, 500]
    )
    assert {500, 501} < set(diverse_candidates.best()[0].tolist())


def test_the_order_of_merging_does_not_matter():
    rng = np.random.default_rng(0)
    columns = (np.arange(3000), rng.integers(40, size=3000), rng.integers(1, 99, 3000), rng.integers(1, 9, 3000))
    merged = DiverseCandidates(100)
    for rows in np.split(rng.permutation(3000), 20):
        merged.merge(candidates_of(100, *(column[rows] for column in columns)))
    assert merged.best()[0].tolist() == candidates_of(100, *columns).best()[0].tolist()
