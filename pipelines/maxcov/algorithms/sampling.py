"""Run an algorithm on as dense a sample of the universe as fits in memory, and try again if the sample misleads it.

For `cascade` the memory alone sets the sampling rate. For the other algorithms, the rate is at least the paper's. See
"Sampling" in docs/algorithm.md.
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
from maxcov_transforms.wording import option

Algorithm = Callable[[Passes, Problem], Answer]

_MOST_OVERSTATEMENT = 0.02
"""A sample has failed if it overstates the picks' coverage by more than this share."""
_HARMLESS_OVERSTATEMENT = 0.004
"""Below this overstatement, a denser sample would only take the driver longer."""
_SPARE_ROOM = 1.2
"""This factor leaves room for other picks, which may cover a little more."""
_WORTH_ANOTHER_TRY = 0.75
"""Another try is worth its jobs only if the stride falls to this share of the last one."""
_FILLED = 0.9
"""A sample is planned to fill this share of its room."""
_BEYOND_THE_LARGEST = 1.05
"""Greedy's picks cover about this many times as much as the same number of the largest sets."""
_FOR_A_WHOLE_POOL = 3
"""A sample may be this many times thinner if the pool then holds every set, since that saves all verify jobs."""
_FILLED_FOR_A_TARGET = 0.65
"""With a target, the condensed sets fill this share of the pool. More would be slower and hardly change the answer."""
_FILLED_FOR_A_LIMIT = 0.95
"""Without a target they fill more, because any overstatement comes straight off the proven share."""
_CROWDING = 4
"""A pool needs this many times the entries of the picks, to hold the sets that compete with them too."""
_OVERSTATEMENT_FACTOR = 0.15
"""The overstatement is about this times √(number of sets × variance of the sampled weight).

The texts of the Linux kernel gave 0.10 to 0.15.
"""
_LEAST_FOR_A_PICK = 64
"""With fewer sampled elements for each pick than this, chance decides which sets are picked."""
_GOAL_MARGIN = 0.01
"""The goal is raised by this share of the sampled weight, since dropping picks takes one job and adding takes three."""


class _Trial(NamedTuple):
    """A trial is the problem on the original or the condensed input, with the stride at which to sample it."""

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
            # The goal is raised by three standard errors, so that the exact count rarely falls short.
            varying = min(goal, self.sampled_weight * problem.depth)
            goal += int(3 * math.sqrt(varying * self.stride * problem.depth))
            goal += int(varying * _GOAL_MARGIN) if self.passes.shared else 0
        return replace(problem, weighting=replace(problem.weighting, stride=self.stride), goal=goal)


def solve(passes: Passes, problem: Problem, algorithm: Algorithm) -> Answer:
    """Run the algorithm, on a sample if need be. An answer from a sample is recounted on all elements."""
    trial = _Trial(passes, problem, _first_stride(passes, problem))
    if passes.shared:
        trial = _as_dense_as_fits(trial)
    may_condense = condensing.is_allowed(passes, problem)
    last_stride = math.inf
    while True:
        if may_condense and _should_condense(trial):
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
        # A target needs two counts. For that it pays to invert the picks' condensed sets, which are smaller.
        counted_on = trial[:2] if problem.goal != NO_GOAL else (passes, problem)
        counted = recount.count(*counted_on, answer.picks)
        if problem.parameters.algorithm != "cascade" or not (fault := _fault_of_sample(problem, answer, counted)):
            break
        condensed, may_condense = _condensed(trial) if may_condense else None, False
        if condensed:
            passes.progress.say(f"{fault} Trying again, and sampling only the elements that several sets share.")
            trial = condensed
            continue
        if better := recount.with_last_picks_redone(*counted_on, counted):
            counted = better
            break
        stride, elements = _denser(trial, answer, counted)
        if not makes_room(trial.passes, problem, elements):
            # The memory cannot grow, so take the densest sample that fits.
            stride = math.ceil(counted.coverage * _SPARE_ROOM / trial.passes.limits.covered)
        if answer.stride >= last_stride or stride > _WORTH_ANOTHER_TRY * answer.stride:
            passes.progress.warn(
                f"{fault} For a denser sample, give {option(memory=passes.limits.needed_for(elements))}."
            )
            break
        passes.progress.say(f"{fault} Trying again with a denser sample.")
        trial, last_stride = trial._replace(stride=stride), answer.stride
    counted, exhausted = recount.filled_up(*counted_on, counted)
    if counted_on[0] is not passes:  # The count was of merged elements, so bound the number of original ones.
        counted = replace(counted, elements=min(passes.pairs, counted.coverage // problem.weighting.weights.lightest))
    return replace(answer, counted=counted, exhausted=exhausted)


def room_for(counted: Counted, stride: int = 1) -> int:
    """Return how many covered elements the memory has to hold for picks like these at this stride."""
    assert counted.elements is not None
    return math.ceil(min(counted.elements, counted.coverage / stride) * _SPARE_ROOM)


def memory_for_certainty(passes: Passes, counted: Counted) -> str:
    """Return the --memory that needs no sample. An input that is condensed from the start must also fit in the pool."""
    covered = room_for(counted)
    if passes.shared is None:
        return passes.limits.needed_for(covered)
    return passes.limits.needed_for(covered, *whole_pool(passes, 1))


def _should_condense(trial: _Trial) -> bool:
    """Say whether to condense before sampling.

    That pays if each pick would have few sampled elements, or if condensing has begun anyway. It also pays with costs,
    where greedy has to tell apart small sets whose densities differ by little.
    """
    passes, problem, stride = trial
    picks = bisect_left(range(problem.k), problem.goal, key=passes.worths.sum_of_largest)
    has_few_for_a_pick = picks * _LEAST_FOR_A_PICK > passes.limits.covered
    return stride > 1 and (has_few_for_a_pick or problem.usage != BY_COUNT or passes.condensing is not None)


def _condensed(trial: _Trial) -> _Trial | None:
    found = condensing.condensed(trial.passes, trial.problem)
    return found and _as_dense_as_fits(_Trial(*found, trial.stride))


def _as_dense_as_fits(trial: _Trial) -> _Trial:
    """Lower the stride for a condensed input.

    The trial's own stride fits, and so does any that fits all shared elements.
    """
    passes, problem, _ = trial
    picks = min(problem.k, passes.limits.covered // 2)

    def fits(stride: int) -> bool:
        return whole_pool(passes, stride)[1] - passes.sizes.total + picks <= _FILLED * passes.limits.covered

    return _Trial(passes, problem, _for_the_pool(passes, problem, bisect_left(range(trial.stride), True, 1, key=fits)))


def _fault_of_sample(problem: Problem, answer: Answer, counted: Counted) -> str | None:
    """Return a sentence that says why the sample has failed, or None if it has not."""
    if _overstatement(answer, counted) > _MOST_OVERSTATEMENT:
        return f"the sample of elements overstated what the picks cover by {_overstatement(answer, counted):.1%}."
    capacity = problem.capacity
    if capacity == Capacity():
        capacity = problem.spending(answer.picks.take(counted.gains[:0]), answer.picks.total_cost)
    guarantee = (1 - 1 / math.e - problem.parameters.epsilon) / (1 if problem.budget == NO_LIMIT else 2)
    # If the bound is loose on the sample itself, a denser sample would not help.
    on_sample = answer.value / max(1, likely_bounds.most_of_sample(answer, capacity))
    share = min(guarantee, on_sample * (1 - problem.parameters.epsilon))
    if counted.coverage < share * likely_bounds.most(problem, answer, capacity):
        return "the sample of elements is too small to prove the guarantee."
    return None


def _overstatement(answer: Answer, counted: Counted) -> float:
    return answer.value / max(1, counted.coverage) - 1


def _denser(trial: _Trial, answer: Answer, counted: Counted) -> tuple[int, int]:
    """Return a stride that should be small enough, and the number of covered elements at that stride.

    The overstatement falls about in proportion to the stride.
    """
    stride = int(answer.stride / max(2, 1.5 * _overstatement(answer, counted) / _MOST_OVERSTATEMENT))
    stride = stride if stride > trial.problem.weighting.weights.lightest else 1
    elements = room_for(counted, stride)
    if shared := trial.passes.shared:
        elements = min(elements, math.ceil((shared.elements_at(stride) + len(counted.picks)) * _SPARE_ROOM))
    return stride, elements


def _first_stride(passes: Passes, problem: Problem) -> int:
    """Choose a stride from the survey. It is 1 unless the survey shows that the picks will outgrow the memory."""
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
    """Return the weights of a sample of the elements that the picks will cover, and how many each one stands for."""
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
    """Return the total weight of the k-th largest set or, with a budget, the lowest density that the budget reaches.

    A density is returned as its bin. See `usage.bins_of`.
    """
    densities = passes.survey.rates
    if problem.budget == NO_LIMIT or densities is None:
        return passes.worths.sum_of_largest(problem.k) - passes.worths.sum_of_largest(problem.k - 1)
    bought = densities.counts[::-1].cumsum().searchsorted(problem.budget)
    return int(np.append(densities.values[::-1], 0)[bought])


def _for_the_pool(passes: Passes, problem: Problem, stride: int) -> int:
    """Return the stride at which the pool holds every set, unless it is far above `stride`, at which the picks fit."""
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
    """Do what `_for_the_pool` does, for a condensed input.

    If the picks alone could crowd the pool, any stride at which it holds every set is better, as long as the sample
    overstates little.
    """
    limits, shared = passes.limits, passes.shared
    assert shared is not None
    filled = _FILLED_FOR_A_LIMIT if problem.goal == NO_GOAL else _FILLED_FOR_A_TARGET

    def fits(stride: int) -> bool:
        entries, keys = whole_pool(passes, stride)
        return entries <= filled * limits.entries and keys <= filled * limits.keys

    def overstatement(stride: int) -> float:
        variance = stride * shared.sampled_weight(stride, passes.worths)
        return _OVERSTATEMENT_FACTOR * math.sqrt(passes.sizes.total * variance) / max(1, shared.universe)

    strides = range(min(shared.universe, NO_LIMIT) + 1)
    whole = max(2, bisect_left(strides, True, 1, key=fits))
    if stride == 1 or whole > _FOR_A_WHOLE_POOL * stride:
        is_crowded = passes.sizes.sum_of_largest(problem.k) * _CROWDING > limits.entries
        needs_no_sample = problem.needs_every_element or (stride == 1 and takes_all(passes, problem))
        if not is_crowded or needs_no_sample or whole not in strides or overstatement(whole) > _MOST_OVERSTATEMENT:
            return stride
    thinner = range(whole + 1, _FOR_A_WHOLE_POOL * whole + 1)
    return whole + bisect_right(thinner, _HARMLESS_OVERSTATEMENT, key=overstatement)


def _most_elements(passes: Passes, problem: Problem) -> float:
    """Estimate the number of distinct elements from above: those of the large sets, plus all pairs of the others."""
    if passes.distinct is not None:
        return passes.distinct.elements
    holders = passes.survey.largest_holders
    if holders is None or not len(holders.keys) or problem.budget != NO_LIMIT:
        return passes.pairs
    is_small = passes.sizes.values < holders.worths.min()
    return len(holders.keys) * holders.sampling.stride + passes.sizes.values[is_small] @ passes.sizes.counts[is_small]


def _thinning_stride(values: Array, room: float) -> int:
    """Return the smallest stride at which about `room` of the elements with these weights remain."""
    strides = range(min(math.ceil(values.sum() / room), NO_LIMIT))
    return bisect_left(strides, True, lo=1, key=lambda stride: np.minimum(values / stride, 1).sum() <= room)


def _at_the_papers_rate(passes: Passes, problem: Problem, fitting: int, guess: int) -> int:
    """Choose a stride for one of the paper's algorithms.

    `guess` is the paper's v. It is a coverage that has been seen, so it is at most OPT. The rate stays above λ / v,
    where λ is the paper's sample size.
    """
    epsilon = problem.parameters.epsilon
    k = problem.k
    lightest = problem.weighting.weights.lightest
    sample = subsampling.paper_sample_size(k, epsilon)
    if not can_thin(problem, guess):
        needed = MemoryLimits.needed_for(min(2 * sample + 1, passes.sizes.sum_of_largest(k)))
        raise InputError(
            f"{option(memory=problem.parameters.memory)} is too small: the picks cover more elements than it holds, "
            f"and a sample that fits would be too inaccurate for {k} picks at {option(epsilon=epsilon)}.\n"
            f"Give {option(memory=needed)}, or a larger {option('epsilon')}."
        )
    # A sample so thin that all picks fit the pool saves rounds, as long as it is large enough for the proof.
    roomy = 2 * lightest * passes.sizes.sum_of_largest(k) // passes.limits.entries
    ample = guess // subsampling.proven_sample_size(k, epsilon, passes.sizes.total)
    return int(min(max(fitting, problem.weighting.stride + 1, min(roomy, ample)), guess // sample))
