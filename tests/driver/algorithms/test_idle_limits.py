"""A limit that the answer meets anyway costs nothing in quality or proof, also where the pool lacks sets."""

from collections import Counter

import numpy as np
import pytest

import maxcov
from seeds import each_seed

LEEWAY = 0.015
"""A search with other limits takes another way, and ends a little higher or lower."""
GROUPS = 5


def neighbourhoods(rng):
    points = rng.random((1200, 2)) ** 1.5
    near = np.linalg.norm(points[:, None] - points, axis=2) < 0.06
    return {f"s{row}": np.flatnonzero(each).tolist() for row, each in enumerate(near)}


def merits(result):
    """Of the answer and of its proof. More is better in each."""
    if result.target is None:
        return np.array([result.coverage, 1 / result.likely_bound])
    if result.cost is None:
        return np.array([1 / len(result.ids), result.likely_fewest_picks])
    return np.array([1 / result.cost, result.least_cost])


def limits_around(plain, sets):
    """Each kind of limit, a fifth away from what the plain answer takes."""
    groups = {name: f"g{row % GROUPS}" for row, name in enumerate(sets)}
    counts = Counter(groups[name] for name in plain.ids).values()
    least, most = int(min(counts) / 1.2), int(max(counts) * 1.2) + 1
    return {
        "k": {"k": int(len(plain.ids) * 1.2)},
        "budget": {"budget": int((plain.cost or 0) * 1.2)},
        "most": {"groups": groups, "per_group": most},
        "least": {"groups": groups, "per_group": (least, None)},
    }


@each_seed(4)
@pytest.mark.parametrize(
    ("question", "has_costs"),
    [
        ({"k": 40}, False),
        ({"k": 40}, True),
        ({"budget": 100}, True),
        ({"target": "80%"}, True),
        ({"target": "100%"}, False),
    ],
    ids=["k", "k with costs", "budget", "a cheap cover", "a full cover"],
)
@pytest.mark.slow
def test_an_idle_limit_changes_neither_the_answer_nor_the_proof(seed, question, has_costs):
    rng = np.random.default_rng(seed)
    sets = neighbourhoods(rng)
    settings = question | {"memory": "300K"}
    if has_costs:
        settings["costs"] = dict(zip(sets, rng.integers(1, 10, len(sets)).tolist(), strict=True))
    plain = maxcov.solve(sets, **settings)
    assert {"verify", "residual"} & {job.name for job in plain.stats.passes}

    limits = limits_around(plain, sets)
    for kind in sorted(limits.keys() - question.keys() - (set() if has_costs else {"budget"})):
        limited = maxcov.solve(sets, **settings, **limits[kind])
        assert (merits(limited) >= merits(plain) * (1 - LEEWAY)).all(), kind
        assert limited.stop_reason == plain.stop_reason, kind


@each_seed(3)
def test_a_k_that_only_the_polished_answer_meets_keeps_the_proof_of_its_cost(seed):
    rng = np.random.default_rng(seed)
    sets = neighbourhoods(rng)
    costs = dict(zip(sets, rng.integers(1, 10, len(sets)).tolist(), strict=True))
    settings = {"target": "80%", "costs": costs, "memory": "300K"}
    plain = maxcov.solve(sets, **settings)
    assert len(maxcov.solve(sets, polish=False, **settings).ids) > len(plain.ids)

    limited = maxcov.solve(sets, len(plain.ids), **settings)
    assert limited.stop_reason == "target_reached"
    assert (merits(limited) >= merits(plain) * (1 - LEEWAY)).all()
