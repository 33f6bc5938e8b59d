"""Which sets the pool should get, and how many."""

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
"""Entries that take less time to fetch than one more job would."""
_MOST_SPARE = 3_000_000
"""Beside the largest sets, at first."""
_IMPROVING_SHARE = 8
"""If they do not all fit, objectors first get this part of the room. Their best may all be copies of one set."""
_MOST_OVERLAP = 0.95


def whole_pool(passes: Passes, stride: int) -> tuple[float, float]:
    """For a condensed input: the entries and the keys of a pool that holds every set."""
    assert passes.shared is not None
    sets = passes.sizes.total
    return passes.shared.pairs_at(stride) + (1 + ENTRIES_PER_SET) * sets, passes.shared.elements_at(stride) + sets


def takes_all(passes: Passes, problem: Problem) -> bool:
    """The first pool is to hold every set, of which the survey's sketch may not have room for all."""
    if passes.shared is None:
        return False
    entries, keys = whole_pool(passes, problem.weighting.stride)
    return entries <= passes.limits.entries and keys <= passes.limits.keys


def first_room(passes: Passes, problem: Problem) -> int:
    """The entries of the first pool. It starts small, since the largest sets are often enough."""
    limits = passes.limits
    whole = passes.pairs * problem.weighting.rate + ENTRIES_PER_SET * passes.sizes.total
    # A sample is taken for many picks, which leave few sets out of the question.
    if problem.parameters.exact or (problem.weighting.stride > 1 and whole <= limits.entries):
        return limits.entries
    largest = passes.sizes.sum_of_largest(problem.k)
    if problem.goal != NO_GOAL:
        largest = min(largest, 4 * problem.goal // problem.weighting.weights.lightest)
    if problem.budget != NO_LIMIT and passes.survey.rates:
        bargains = Certificate(BY_COST, 1, 0, passes.survey.rates, floor=0.0)
        largest = min(largest, bargains.most(problem.budget) // problem.weighting.weights.lightest)
    for_picks = int(largest * problem.weighting.rate)
    room = max(int(_SMALL_POOL * problem.parameters.effort), for_picks + min(for_picks, _MOST_SPARE))
    if limits.memory > DEFAULT_BYTES:
        # A larger pool saves jobs. Filling all of it at once would make an easy input many times slower.
        room = max(room, _SMALL_POOL * math.isqrt(4 * limits.memory // DEFAULT_BYTES))
    return min(room, limits.entries)


def at_first(passes: Passes, problem: Problem, room: int, skipped: Ids) -> Candidates:
    if passes.survey.bargains:
        return candidates.choose(passes.survey.bargains, problem.k, room, skipped)
    return candidates.choose(passes.survey.sets, problem.k, room, skipped, problem.weighting.stride)


def after(findings: Verified, k: int, room: int, skipped: Ids) -> Candidates:
    """From a verify pass. The objectors' samples carry the guarantee; the nominees make the pool diverse."""
    chosen = candidates.choose(findings.improving_sets, k, room // 2, skipped)
    if not chosen.complete:
        chosen = candidates.choose(findings.improving_sets, k, room // _IMPROVING_SHARE, skipped)
    chosen += candidates.nominated(findings.diverse_candidates, room - chosen.entries, np.append(skipped, chosen.ids))
    # Where the nominees have run out, the other sets are mostly their copies.
    room = max(chosen.entries, room // 2)
    for sketch in (findings.improving_sets, findings.entering_columns, findings.near_misses):
        if chosen.entries < room or not len(chosen.ids):
            chosen += candidates.choose(sketch, k, room - chosen.entries, np.append(skipped, chosen.ids))
    return chosen


def overlap(findings: Verified) -> float:
    """The share of the scored sets' elements that the first picks cover, if it is most of them; else 0."""
    entries, covered = findings.entries.dense(2).tolist()
    return min(covered / entries, _MOST_OVERLAP) if 0 < entries < 2 * covered else 0
