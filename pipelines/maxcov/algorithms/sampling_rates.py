"""How thinly the universe is sampled: for `cascade` as the memory asks, for the others no less than the paper does."""

import math

import numpy as np

from maxcov.algorithms.cover import OutgrownError, can_thin, grows_instead
from maxcov.algorithms.limits import ENTRIES_PER_SET, MemoryLimits
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.offline.greedy import NO_GOAL, Allowance
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches import subsampling

_FILLED = 0.9
"""The share of its room that a sample is meant to take."""
_BEYOND_THE_LARGEST = 1.05
"""Greedy's picks cover more than as many of the largest sets do."""
_FOR_A_WHOLE_POOL = 3
"""A sample may be this much thinner if the pool then holds every set, which spares all verifying."""


def first(passes: Passes, problem: Problem) -> int:
    """From the survey. If it cannot tell that the picks outgrow the memory, the first try is without a sample."""
    largest = passes.sizes.sum_of_largest(1)
    heaviest = passes.worths.sum_of_largest(1)
    lightest = problem.weighting.weights.lightest
    values, each = _likely_covered(passes, problem)
    elements = max(largest, int(len(values) * each))
    if elements <= passes.limits.covered or grows_instead(passes, problem, elements, heaviest):
        return 1
    fitting = lightest * math.ceil(largest / passes.limits.covered)
    if problem.settings.algorithm != "cascade":
        return _at_the_papers_rate(passes, problem, fitting, heaviest)
    if len(values):
        fitting = max(fitting, _thinning_stride(values, _FILLED * passes.limits.covered / each))
    return _for_the_pool(passes, problem, fitting)


def after(passes: Passes, problem: Problem, outgrown: OutgrownError) -> int:
    most = passes.sizes.sum_of_largest(problem.k) * problem.weighting.rate
    growth = max(1, min(outgrown.growth, most / len(outgrown.values)))
    fitting = _thinning_stride(outgrown.values, _FILLED * passes.limits.covered / growth)
    fitting = max(fitting, problem.weighting.stride + 1)
    if problem.settings.algorithm != "cascade":
        return _at_the_papers_rate(passes, problem, fitting, int(outgrown.values.sum()))
    return max(fitting, _for_the_pool(passes, problem, fitting))


def _likely_covered(passes: Passes, problem: Problem) -> tuple[Array, float]:
    """The values of a sample of the elements that the picks will cover, and how many each stands for."""
    weights = problem.weighting.weights
    depth = problem.settings.depth
    holders = passes.survey.summaries.get("largest holders")
    if problem.settings.algorithm != "cascade" or passes.dataset.has_deletes:
        return np.zeros(0, np.int64), 0
    if holders is not None:
        least = passes.worths.sum_of_largest(problem.k) - passes.worths.sum_of_largest(problem.k - 1)
        values = weights.of(holders.keys[holders.worths >= least])
        values = values[values > 0]
        each = holders.sampling.stride * _BEYOND_THE_LARGEST
        return values, min(each, problem.goal / max(1, int(values.sum())) / depth)
    if problem.goal != NO_GOAL and problem.allowance == Allowance() and weights.uniform:
        return np.ones(1, np.int64), min(problem.goal, passes.universe_at(depth)[0] or 0) / depth
    return np.zeros(0, np.int64), 0


def _for_the_pool(passes: Passes, problem: Problem, stride: int) -> int:
    """The stride at which the pool holds every set, in place of the one at which the picks fit."""
    limits = passes.limits
    room = _FILLED * limits.entries - ENTRIES_PER_SET * passes.sizes.total
    if room <= 0 or len(problem.weighting.weights.keys):
        return stride
    whole = math.ceil(max(passes.pairs / room, _most_elements(passes) / (_FILLED * limits.keys)))
    whole *= problem.weighting.weights.lightest
    return max(2, whole) if whole <= _FOR_A_WHOLE_POOL * stride else stride


def _most_elements(passes: Passes) -> float:
    """About those of the large sets, and all pairs of the others."""
    if passes.distinct is not None:
        return passes.distinct.elements
    holders = passes.survey.summaries.get("largest holders")
    if holders is None or not len(holders.keys):
        return passes.pairs
    is_small = passes.sizes.values < holders.worths.min()
    return len(holders.keys) * holders.sampling.stride + passes.sizes.values[is_small] @ passes.sizes.counts[is_small]


def _thinning_stride(values: Array, room: float) -> int:
    """The least stride at which about `room` of these elements remain."""
    low = 1
    high = math.ceil(values.sum() / room)
    while low < high:
        middle = (low + high) // 2
        if np.minimum(values / middle, 1).sum() <= room:
            high = middle
        else:
            low = middle + 1
    return low


def _at_the_papers_rate(passes: Passes, problem: Problem, fitting: int, guess: int) -> int:
    """The guess v is a coverage that has been seen, so it is at most OPT, and the rate stays above λ / v."""
    epsilon = problem.settings.epsilon
    k = problem.k
    lightest = problem.weighting.weights.lightest
    sample = subsampling.paper_sample_size(k, epsilon)
    if not can_thin(problem, guess):
        needed = MemoryLimits.needed_for(min(2 * sample + 1, passes.sizes.sum_of_largest(k)))
        raise InputError(
            f"--memory {problem.settings.memory} is too small: the picks cover more elements than it holds, and a "
            f"sample that fits is too small for {k} picks at --epsilon {epsilon}.\n"
            f"Give --memory {needed}, or a larger --epsilon."
        )
    # Once a sample is needed anyway, one in which all the picks fit the pool saves rounds, if it is ample.
    roomy = 2 * lightest * passes.sizes.sum_of_largest(k) // passes.limits.entries
    ample = guess // subsampling.proven_sample_size(k, epsilon, passes.sizes.total)
    return int(min(max(fitting, problem.weighting.stride + 1, min(roomy, ample)), guess // sample))
