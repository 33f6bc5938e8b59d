"""Running an algorithm on as dense a sample as the memory holds, and on a denser one if that has not served.

For `cascade` the rate is what the memory asks; for the others it is no less than the paper's.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maxcov.algorithms import condensing, likely_bounds, recount
from maxcov.algorithms.cascade.candidate_choice import takes_all, whole_pool
from maxcov.algorithms.cover import OutgrownError, can_thin, grows_instead, makes_room
from maxcov.algorithms.limits import ENTRIES_PER_SET, MemoryLimits
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Counted, Problem
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT, Capacity
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.sketches import subsampling
from maxcov_transforms.sketches.usage import BY_COUNT

Algorithm = Callable[[Passes, Problem], Answer]

_MOST_FLATTERY = 0.02
_HARMLESS_FLATTERY = 0.004
"""A denser sample would only take the driver longer."""
_SPARE_ROOM = 1.2
"""Other picks may cover a little more."""
_WORTH_ANOTHER_TRY = 0.75
"""Of the stride."""
_FILLED = 0.9
"""The share of its room that a sample is meant to take."""
_BEYOND_THE_LARGEST = 1.05
"""Greedy's picks cover more than as many of the largest sets do."""
_FOR_A_WHOLE_POOL = 3
"""A sample may be this much thinner if the pool then holds every set, which spares all verifying."""
_FILLED_FOR_A_TARGET = 0.65
"""Of a pool that holds every condensed set. More would take the driver longer, and hardly change the answer."""
_FILLED_FOR_A_LIMIT = 0.95
"""There the sample's flattery comes straight off the proven share."""
_CROWDING = 4
"""A pool needs so many times the entries of the picks, to hold their rivals too."""
_FLATTERY_OF_LUCK = 0.15
"""Times the root of the number of sets and the variance of the sampled weight. Linux's texts gave 0.10 to 0.15."""
_LEAST_FOR_A_PICK = 64
"""With fewer sampled elements for each, the picks are chosen by the sample's luck."""
_AHEAD_OF_FLATTERY = 0.01
"""Of the sampled weight. Dropping the last picks takes one job, and adding some takes three."""


class _Trial(NamedTuple):
    """The problem, on the input itself or on its condensed form, and how thin a sample of it."""

    passes: Passes
    problem: Problem
    stride: int

    @property
    def sampled_weight(self) -> int:
        shared = self.passes.shared
        return NO_LIMIT if shared is None else shared.sampled_weight(self.stride, self.passes.worths)

    @property
    def sampled(self) -> Problem:
        problem = self.problem
        goal = problem.goal
        if self.stride > 1 and goal != NO_GOAL:
            # Three standard errors more, so that the exact count rarely falls short.
            varying = min(goal, self.sampled_weight * problem.depth)
            goal += int(3 * math.sqrt(varying * self.stride * problem.depth))
            goal += int(varying * _AHEAD_OF_FLATTERY) if self.passes.shared else 0
        return replace(problem, weighting=replace(problem.weighting, stride=self.stride), goal=goal)


def solve(passes: Passes, problem: Problem, algorithm: Algorithm) -> Answer:
    """On a sample, the answer comes with its exact figures."""
    trial = _Trial(passes, problem, _first_stride(passes, problem))
    if passes.shared:
        trial = _as_dense_as_fits(trial)
    may_condense = condensing.is_allowed(passes, problem)
    last_stride = math.inf
    while True:
        if may_condense and _is_too_thin(trial):
            trial, may_condense = _condensed(trial) or trial, False
        try:
            answer = replace(algorithm(trial.passes, trial.sampled), stride=trial.stride)
        except OutgrownError as outgrown:
            trial = trial._replace(stride=_stride_after(trial.passes, trial.sampled, outgrown))
            continue
        passes.holding(trial.passes.peak_stored)
        if answer.stride == 1:
            return answer
        answer = replace(answer, exhausted_sample=answer.exhausted, sampled_weight=trial.sampled_weight)
        # A target takes a second count. For two, it pays to turn the picks' condensed sets, which are smaller.
        counted_on = trial[:2] if problem.goal != NO_GOAL else (passes, problem)
        counted = recount.count(*counted_on, answer.picks)
        if problem.parameters.algorithm != "cascade" or not (fault := _fault_of_sample(problem, answer, counted)):
            break
        condensed, may_condense = _condensed(trial) if may_condense else None, False
        if condensed:
            passes.progress.say(f"{fault} Sampling only the elements that sets share.")
            trial = condensed
            continue
        if better := recount.with_a_new_end(*counted_on, counted):
            counted = better
            break
        stride, elements = _denser(trial, answer, counted)
        if not makes_room(trial.passes, problem, elements):
            stride = math.ceil(counted.coverage * _SPARE_ROOM / trial.passes.limits.covered)  # The densest that fits.
        if answer.stride >= last_stride or stride > _WORTH_ANOTHER_TRY * answer.stride:
            passes.progress.warn(f"{fault} --memory {passes.limits.needed_for(elements)} allows a denser one.")
            break
        passes.progress.say(f"{fault} Taking a denser one.")
        trial, last_stride = trial._replace(stride=stride), answer.stride
    counted, exhausted = recount.mended(*counted_on, counted)
    if counted_on[0] is not passes:  # Its elements are not the input's, of which this is the most.
        counted = replace(counted, elements=min(passes.pairs, counted.coverage // problem.weighting.weights.lightest))
    return replace(answer, counted=counted, exhausted=exhausted)


def room_for(counted: Counted, stride: int = 1) -> int:
    """The covered elements that the memory has to hold for such picks at a stride."""
    assert counted.elements is not None
    return math.ceil(min(counted.elements, counted.coverage / stride) * _SPARE_ROOM)


def memory_for_certainty(passes: Passes, counted: Counted) -> str:
    """The --memory at which there is no sample. An input that is condensed from the start has to fit the pool."""
    covered = room_for(counted)
    if passes.shared is None:
        return passes.limits.needed_for(covered)
    return passes.limits.needed_for(covered, *whole_pool(passes, 1))


def _is_too_thin(trial: _Trial) -> bool:
    """Or else condensing has begun anyway. With costs, greedy tells apart small sets whose rates differ by little."""
    passes, problem, stride = trial
    picks = bisect_left(range(problem.k), problem.goal, key=passes.worths.sum_of_largest)
    has_few_for_a_pick = picks * _LEAST_FOR_A_PICK > passes.limits.covered
    return stride > 1 and (has_few_for_a_pick or problem.usage != BY_COUNT or passes.condensing is not None)


def _condensed(trial: _Trial) -> _Trial | None:
    found = condensing.condensed(trial.passes, trial.problem)
    return found and _as_dense_as_fits(_Trial(*found, trial.stride))


def _as_dense_as_fits(trial: _Trial) -> _Trial:
    """The picks' shared elements fit at the trial's stride, and at any at which all shared elements do."""
    passes, problem, _ = trial
    picks = min(problem.k, passes.limits.covered // 2)

    def fits(stride: int) -> bool:
        return whole_pool(passes, stride)[1] - passes.sizes.total + picks <= _FILLED * passes.limits.covered

    return _Trial(passes, problem, _for_the_pool(passes, problem, bisect_left(range(trial.stride), True, 1, key=fits)))


def _fault_of_sample(problem: Problem, answer: Answer, counted: Counted) -> str | None:
    if _flattery(answer, counted) > _MOST_FLATTERY:
        return f"the sample overstated what the picks cover by {_flattery(answer, counted):.1%}."
    capacity = problem.capacity
    if capacity == Capacity():
        capacity = problem.spending(answer.picks.take(counted.gains[:0]), answer.picks.total_cost)
    guarantee = (1 - 1 / math.e - problem.parameters.epsilon) / (1 if problem.budget == NO_LIMIT else 2)
    # What is not proven of the sample itself, no denser one would prove.
    on_sample = answer.value / max(1, likely_bounds.most_of_sample(answer, capacity))
    share = min(guarantee, on_sample * (1 - problem.parameters.epsilon))
    if counted.coverage < share * likely_bounds.most(problem, answer, capacity):
        return "the sample is too thin to prove the guarantee."
    return None


def _flattery(answer: Answer, counted: Counted) -> float:
    return answer.value / max(1, counted.coverage) - 1


def _denser(trial: _Trial, answer: Answer, counted: Counted) -> tuple[int, int]:
    """A stride that should serve, and the covered elements at it. Flattery falls about as the stride does."""
    stride = int(answer.stride / max(2, 1.5 * _flattery(answer, counted) / _MOST_FLATTERY))
    stride = stride if stride > trial.problem.weighting.weights.lightest else 1
    elements = room_for(counted, stride)
    if shared := trial.passes.shared:
        elements = min(elements, math.ceil((shared.elements_at(stride) + len(counted.picks)) * _SPARE_ROOM))
    return stride, elements


def _first_stride(passes: Passes, problem: Problem) -> int:
    """From the survey. If it cannot tell that the picks outgrow the memory, the first try is without a sample."""
    largest = passes.sizes.sum_of_largest(1)
    heaviest = passes.worths.sum_of_largest(1)
    lightest = problem.weighting.weights.lightest
    values, each = _likely_covered(passes, problem)
    elements = max(largest, int(len(values) * each))
    if elements <= passes.limits.covered or grows_instead(passes, problem, elements, heaviest):
        return 1
    fitting = lightest * math.ceil(largest / passes.limits.covered)
    if problem.parameters.algorithm != "cascade":
        return _at_the_papers_rate(passes, problem, fitting, heaviest)
    if len(values):
        fitting = max(fitting, _thinning_stride(values, _FILLED * passes.limits.covered / each))
    return _for_the_pool(passes, problem, fitting)


def _stride_after(passes: Passes, problem: Problem, outgrown: OutgrownError) -> int:
    most = passes.sizes.sum_of_largest(problem.k) * problem.weighting.rate
    growth = max(1, min(outgrown.growth, most / len(outgrown.values)))
    fitting = _thinning_stride(outgrown.values, _FILLED * passes.limits.covered / growth)
    fitting = max(fitting, problem.weighting.stride + 1)
    if problem.parameters.algorithm != "cascade":
        return _at_the_papers_rate(passes, problem, fitting, int(outgrown.values.sum()))
    return max(fitting, _for_the_pool(passes, problem, fitting))


def _likely_covered(passes: Passes, problem: Problem) -> tuple[Array, float]:
    """The values of a sample of the elements that the picks will cover, and how many each stands for."""
    weights = problem.weighting.weights
    depth = problem.depth
    holders = passes.survey.largest_holders
    if problem.parameters.algorithm != "cascade" or passes.dataset.has_deletes:
        return np.zeros(0, np.int64), 0
    if holders is not None:
        values = weights.of(holders.keys[holders.worths >= _least_merit(passes, problem)])
        values = values[values > 0]
        each = holders.sampling.stride * _BEYOND_THE_LARGEST
        most = problem.goal / depth
        if problem.budget != NO_LIMIT:
            most = min(most, passes.worths.sum_of_largest(problem.k))
        return values, min(each, most / max(1, int(values.sum())))
    if problem.goal != NO_GOAL and problem.capacity == Capacity() and weights.uniform:
        return np.ones(1, np.int64), min(problem.goal, passes.universe_at(depth)[0] or 0) / depth
    return np.zeros(0, np.int64), 0


def _least_merit(passes: Passes, problem: Problem) -> int:
    """The worth of the k-th largest set, or the bin of the last bargain that the budget pays for."""
    rates = passes.survey.rates
    if problem.budget == NO_LIMIT or rates is None:
        return passes.worths.sum_of_largest(problem.k) - passes.worths.sum_of_largest(problem.k - 1)
    bought = rates.counts[::-1].cumsum().searchsorted(problem.budget)
    return int(np.append(rates.values[::-1], 0)[bought])


def _for_the_pool(passes: Passes, problem: Problem, stride: int) -> int:
    """The stride at which the pool holds every set, in place of the one at which the picks fit."""
    limits = passes.limits
    if passes.shared:
        return _for_a_condensed_pool(passes, problem, stride)
    room = _FILLED * limits.entries - ENTRIES_PER_SET * passes.sizes.total
    if room <= 0 or problem.weighting.weights.varies:
        return stride
    whole = math.ceil(max(passes.pairs / room, _most_elements(passes, problem) / (_FILLED * limits.keys)))
    whole *= problem.weighting.weights.lightest
    return max(2, whole) if whole <= _FOR_A_WHOLE_POOL * stride else stride


def _for_a_condensed_pool(passes: Passes, problem: Problem, stride: int) -> int:
    """Where the picks alone could crowd a pool of some sets, any sample of all that flatters little is better."""
    limits, shared = passes.limits, passes.shared
    assert shared is not None
    filled = _FILLED_FOR_A_LIMIT if problem.goal == NO_GOAL else _FILLED_FOR_A_TARGET

    def fits(stride: int) -> bool:
        entries, keys = whole_pool(passes, stride)
        return entries <= filled * limits.entries and keys <= filled * limits.keys

    def flattery(stride: int) -> float:
        variance = stride * shared.sampled_weight(stride, passes.worths)
        return _FLATTERY_OF_LUCK * math.sqrt(passes.sizes.total * variance) / max(1, shared.universe)

    strides = range(min(shared.universe, NO_LIMIT) + 1)
    whole = max(2, bisect_left(strides, True, 1, key=fits))
    if stride == 1 or whole > _FOR_A_WHOLE_POOL * stride:
        is_crowded = passes.sizes.sum_of_largest(problem.k) * _CROWDING > limits.entries
        needs_no_sample = problem.needs_every_element or (stride == 1 and takes_all(passes, problem))
        if not is_crowded or needs_no_sample or whole not in strides or flattery(whole) > _MOST_FLATTERY:
            return stride
    thinner = range(whole + 1, _FOR_A_WHOLE_POOL * whole + 1)
    return whole + bisect_right(thinner, _HARMLESS_FLATTERY, key=flattery)


def _most_elements(passes: Passes, problem: Problem) -> float:
    """About those of the large sets, and all pairs of the others."""
    if passes.distinct is not None:
        return passes.distinct.elements
    holders = passes.survey.largest_holders
    if holders is None or not len(holders.keys) or problem.budget != NO_LIMIT:
        return passes.pairs
    is_small = passes.sizes.values < holders.worths.min()
    return len(holders.keys) * holders.sampling.stride + passes.sizes.values[is_small] @ passes.sizes.counts[is_small]


def _thinning_stride(values: Array, room: float) -> int:
    """The least stride at which about `room` of these elements remain."""
    strides = range(min(math.ceil(values.sum() / room), NO_LIMIT))
    return bisect_left(strides, True, lo=1, key=lambda stride: np.minimum(values / stride, 1).sum() <= room)


def _at_the_papers_rate(passes: Passes, problem: Problem, fitting: int, guess: int) -> int:
    """The guess v is a coverage that has been seen, so it is at most OPT, and the rate stays above λ / v."""
    epsilon = problem.parameters.epsilon
    k = problem.k
    lightest = problem.weighting.weights.lightest
    sample = subsampling.paper_sample_size(k, epsilon)
    if not can_thin(problem, guess):
        needed = MemoryLimits.needed_for(min(2 * sample + 1, passes.sizes.sum_of_largest(k)))
        raise InputError(
            f"--memory {problem.parameters.memory} is too small: the picks cover more elements than it holds, and a "
            f"sample that fits is too small for {k} picks at --epsilon {epsilon}.\n"
            f"Give --memory {needed}, or a larger --epsilon."
        )
    # Once a sample is needed anyway, one in which all the picks fit the pool saves rounds, if it is ample.
    roomy = 2 * lightest * passes.sizes.sum_of_largest(k) // passes.limits.entries
    ample = guess // subsampling.proven_sample_size(k, epsilon, passes.sizes.total)
    return int(min(max(fitting, problem.weighting.stride + 1, min(roomy, ample)), guess // sample))
