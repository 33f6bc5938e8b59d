"""Small inputs of vectors, their true cosines, and the pairs that a search stores for them."""

import numpy as np

from maxcov.commands import session, surveying
from maxcov.running.progress import Progress
from maxcov.settings import Settings
from maxcov_transforms.batches import runs
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.sketches.subsampling import Weighting


def clustered(seed, rows, width=20, kind=np.float32):
    centres = np.random.default_rng(0).normal(size=(40, width))
    draw = np.random.default_rng(seed)
    return (centres[draw.integers(0, 40, rows)] + 0.6 * draw.normal(size=(rows, width))).astype(kind)


def cosines_of(elements, sites):
    left, right = (rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in map(np.float64, (elements, sites)))
    return left @ right.T


def asked(question, elements, sites=None, **given):
    """`question` gets the values and the passes."""
    np.save("v.npy", elements)
    if sites is not None:
        np.save("pool.npy", sites)
        given["sites"] = "pool.npy"

    def command(opened):
        plain = surveying.passes_over(opened)
        return question(opened.vectors.values(plain), plain)

    return session.run(["v.npy"], Settings.of({"format": "vectors", **given}), Progress(), command)


def as_matrix(by_element, shape):
    """NaN where there is no pair."""
    stored = [load_shard(run) for each in by_element.binned.runs.ranges for run in each.sources]
    keys, ids, values, shards = np.concatenate([rows.sets.values for rows in stored]).reshape(-1, 4).T
    assert len(set(zip(keys.tolist(), ids.tolist(), strict=True))) == len(keys)
    for number, shard in enumerate(by_element.dataset.shards):
        assert np.isin(ids[shards == number], load_shard(shard).set_ids).all()
    assert by_element.binned.size == max(1, len(keys)) * 4 * runs.WORD_BYTES
    matrix = np.full(shape, np.nan)
    matrix[keys - 1, ids - 1] = values.view(np.float64)
    return matrix


def lists(elements, sites=None, reach=1, weighting=None, **given):
    def question(values, _):
        valued = values.to_choose_by(weighting or Weighting(), reach, np.zeros(0, np.uint64))
        return as_matrix(valued.by_element, (len(elements), len(elements if sites is None else sites))), valued

    return asked(question, elements, sites, **given)


def best_of(matrix, length):
    return -np.sort(-np.nan_to_num(matrix).clip(0), axis=1)[:, :length]


def are_true(found, truth):
    return np.allclose(found[~np.isnan(found)], truth[~np.isnan(found)], rtol=0, atol=1e-14) and np.nanmax(found) <= 1
