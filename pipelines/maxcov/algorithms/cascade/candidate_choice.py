"""Decide which sets to fetch into the pool, and how many."""

import math

import numpy as np

from maxcov.algorithms import candidates
from maxcov.algorithms.candidates import Candidates
from maxcov.algorithms.limits import DEFAULT_BYTES, ENTRIES_PER_SET
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.offline.bounds import Certificate
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT
from maxcov_transforms.batches.kernel import Ids
from maxcov_transforms.scans.verify import Verified
from maxcov_transforms.sketches.usage import BY_COST

_SMALL_POOL = 2_000_000
"""Fetching this many entries takes less time than one more job would."""
_MOST_SPARE = 3_000_000
"""The first pool has at most this many entries in addition to those of the k largest sets."""
_IMPROVING_SHARE = 8
"""If not all improving sets fit, they first get 1 / this of the room, since the best may be copies of one set."""
_MOST_OVERLAP = 0.95


def whole_pool(passes: Passes, stride: int) -> tuple[float, float]:
    """Estimate the entries and the keys of a pool that holds every set of a condensed input."""
    assert passes.shared is not None
    sets = passes.sizes.total
    return passes.shared.pairs_at(stride) + (1 + ENTRIES_PER_SET) * sets, passes.shared.elements_at(stride) + sets


def takes_all(passes: Passes, problem: Problem) -> bool:
    """Say whether the first pool should fetch every set. The survey's sketch may be too small to list them all."""
    if passes.shared is None:
        return False
    entries, keys = whole_pool(passes, problem.weighting.stride)
    return entries <= passes.limits.entries and keys <= passes.limits.keys


def first_room(passes: Passes, problem: Problem) -> int:
    """Return the number of entries for the first pool. It starts small, since the largest sets are often enough."""
    limits = passes.limits
    whole = passes.pairs * problem.weighting.rate + ENTRIES_PER_SET * passes.sizes.total
    # A sample means many picks, and then few sets can be ruled out.
    if problem.parameters.exact or (problem.weighting.stride > 1 and whole <= limits.entries):
        return limits.entries
    largest = passes.sizes.sum_of_largest(problem.k)
    if problem.goal != NO_GOAL:
        largest = min(largest, 4 * problem.goal // problem.weighting.weights.lightest)
    if problem.budget != NO_LIMIT and passes.survey.rates:
        by_density = Certificate(BY_COST, 1, 0, passes.survey.rates, floor=0.0)
        largest = min(largest, by_density.most(problem.budget) // problem.weighting.weights.lightest)
    for_picks = int(largest * problem.weighting.rate)
    room = max(int(_SMALL_POOL * problem.parameters.effort), for_picks + min(for_picks, _MOST_SPARE))
    if limits.memory > DEFAULT_BYTES:
        # A larger pool saves jobs. Filling all of it at once would make an easy input many times slower.
        room = max(room, _SMALL_POOL * math.isqrt(4 * limits.memory // DEFAULT_BYTES))
    return min(room, limits.entries)


def at_first(passes: Passes, problem: Problem, room: int, skipped: Ids) -> Candidates:
    if passes.survey.by_density:
        return candidates.choose(passes.survey.by_density, problem.k, room, skipped)
    return candidates.choose(passes.survey.sets, problem.k, room, skipped, problem.weighting.stride)


def after(findings: Verified, k: int, room: int, skipped: Ids) -> Candidates:
    """Choose sets from the findings of a verify pass.

    The guarantee rests on the samples of improving sets. The diverse candidates keep the pool from filling with copies.
    """
    chosen = candidates.choose(findings.improving_sets, k, room // 2, skipped)
    if not chosen.complete:
        chosen = candidates.choose(findings.improving_sets, k, room // _IMPROVING_SHARE, skipped)
    chosen += candidates.diverse(findings.diverse_candidates, room - chosen.entries, np.append(skipped, chosen.ids))
    # If the diverse candidates leave room, the other sets are mostly their copies, so fill only half of it.
    room = max(chosen.entries, room // 2)
    for sketch in (findings.improving_sets, findings.entering_columns, findings.near_misses):
        if chosen.entries < room or not len(chosen.ids):
            chosen += candidates.choose(sketch, k, room - chosen.entries, np.append(skipped, chosen.ids))
    return chosen


def overlap(findings: Verified) -> float:
    """Return the share of the scored sets' elements that the first picks cover, or 0 if it is at most half."""
    entries, covered = findings.entries.dense(2).tolist()
    return min(covered / entries, _MOST_OVERLAP) if 0 < entries < 2 * covered else 0
