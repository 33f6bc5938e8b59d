"""Running an algorithm at the highest sampling rate that fits the memory. The guesses of OPT are made here."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from maxcov.algorithms.cover import OutgrownError, can_thin
from maxcov.algorithms.limits import MemoryLimits
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem
from maxcov.offline.greedy import NO_GOAL
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches import subsampling

_FAILURE_ODDS = 10**9
"""A likely bound fails for one seed in this many."""
CONFIDENCE = 1 - 1 / _FAILURE_ODDS


def solve(passes: Passes, problem: Problem, algorithm: Callable[[Passes, Problem], Answer]) -> Answer:
    """The guess v is always a coverage that has been seen, so it is at most OPT, and the rate stays above λ / v."""
    lightest = problem.weighting.weights.lightest
    stride = _first_stride(passes, problem)
    while True:
        sampled = _sampled(problem, stride)
        try:
            return replace(algorithm(passes, sampled), stride=stride)
        except OutgrownError as outgrown:
            most = passes.sizes.sum_of_largest(problem.k) * min(1, lightest / stride)
            growth = max(1, min(outgrown.growth, most / len(outgrown.values)))
            fitting = _thinning_stride(outgrown.values, 0.9 * passes.limits.covered / growth)
            stride = _next_stride(passes, sampled, fitting, int(outgrown.values.sum()))


def likely_bound(sample_bound: int, stride: int, depth: int, picks: int, failure_odds: float = _FAILURE_ODDS) -> int:
    """A bound on OPT from one on the sample's optimum. docs/algorithm.md has the argument.

    The driver chose the stride, and perhaps the number of picks, after it saw the hash. So each pair of them gets
    its own share of the chance of failure.
    """
    choices = stride * (stride - 1) * (picks + 1) * (picks + 2)
    spread = depth * stride * math.ceil(math.log(failure_odds * choices))
    return sample_bound + spread + math.isqrt(spread * (spread + 2 * sample_bound)) + 1


def _first_stride(passes: Passes, problem: Problem) -> int:
    """One set has to fit, whatever else does."""
    largest = passes.sizes.sum_of_largest(1)
    room = passes.limits.covered
    if largest <= room:
        return 1
    heaviest = passes.worths.sum_of_largest(1)
    if not problem.settings.memory_given and not can_thin(problem, heaviest):
        passes.grow_memory(largest)
        return 1
    return _next_stride(passes, problem, problem.weighting.weights.lightest * math.ceil(largest / room), heaviest)


def _sampled(problem: Problem, stride: int) -> Problem:
    goal = problem.goal
    if stride > 1 and goal != NO_GOAL:
        # Three standard errors more, so that the exact count rarely falls short.
        goal += int(3 * math.sqrt(goal * stride * problem.settings.depth))
    return replace(problem, weighting=replace(problem.weighting, stride=stride), goal=goal)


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


def _next_stride(passes: Passes, problem: Problem, fitting: int, guess: int) -> int:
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
