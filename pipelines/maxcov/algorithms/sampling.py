"""Running an algorithm at the highest sampling rate that fits the memory. The guesses of OPT are made here."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from maxcov.algorithms.cover import OutgrownError
from maxcov.algorithms.limits import MemoryLimits
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem
from maxcov.offline.greedy import NO_GOAL
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches import subsampling


def solve(passes: Passes, problem: Problem, algorithm: Callable[[Passes, Problem], Answer]) -> Answer:
    """The guess v is always a coverage that has been seen, so it is at most OPT, and the rate stays above λ / v."""
    lightest = problem.weighting.weights.lightest
    room = passes.limits.covered
    stride = 1
    largest = passes.sizes.sum_of_largest(1)
    if largest > room:
        stride = _next_stride(passes, problem, 1, lightest * math.ceil(largest / room), passes.worths.sum_of_largest(1))
    while True:
        try:
            return replace(algorithm(passes, _sampled(problem, stride)), stride=stride)
        except OutgrownError as outgrown:
            most = passes.sizes.sum_of_largest(problem.k) * min(1, lightest / stride)
            growth = max(1, min(outgrown.growth, most / len(outgrown.values)))
            fitting = _thinning_stride(outgrown.values, 0.9 * room / growth)
            stride = _next_stride(passes, problem, stride, fitting, int(outgrown.values.sum()))


def _sampled(problem: Problem, stride: int) -> Problem:
    goal = problem.goal
    if stride > 1 and goal != NO_GOAL:
        # Three standard errors more, so that the exact count rarely falls short.
        goal += int(3 * math.sqrt(goal * stride))
    return replace(problem, weighting=replace(problem.weighting, stride=stride), goal=goal)


def _thinning_stride(values: Array, room: float) -> int:
    """The least stride at which about `room` of these elements remain."""
    low = 1
    high = math.ceil(values.sum() / room)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if np.minimum(values / middle, 1).sum() <= room else (middle + 1, high)
    return low


def _next_stride(passes: Passes, problem: Problem, stride: int, fitting: int, guess: int) -> int:
    epsilon = problem.settings.epsilon
    k = problem.k
    lightest = problem.weighting.weights.lightest
    sample = subsampling.paper_sample_size(k, epsilon)
    if guess // sample <= max(stride, lightest):
        needed = MemoryLimits.needed_for(min(2 * sample + 1, passes.sizes.sum_of_largest(k)))
        raise InputError(
            f"--memory {problem.settings.memory} is too small: the picks cover more elements than it holds, and a "
            f"sample that fits is too small for {k} picks at --epsilon {epsilon}.\n"
            f"Give --memory {needed}, or a larger --epsilon."
        )
    # Once a sample is needed anyway, one in which all the picks fit the pool saves rounds, if it is ample.
    roomy = 2 * lightest * passes.sizes.sum_of_largest(k) // passes.limits.entries
    ample = guess // subsampling.proven_sample_size(k, epsilon, passes.sizes.total)
    return int(min(max(fitting, stride + 1, min(roomy, ample)), guess // sample))
