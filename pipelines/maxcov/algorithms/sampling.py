"""Running an algorithm on as dense a sample as the memory holds, and on a denser one if that has not served."""

import math
from collections.abc import Callable
from dataclasses import replace

from maxcov.algorithms import likely_bounds, recount, sampling_rates
from maxcov.algorithms.cover import OutgrownError
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Counted, Problem
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT, Allowance

Algorithm = Callable[[Passes, Problem], Answer]

_MOST_FLATTERY = 0.02
_SPARE_ROOM = 1.2
"""Other picks may cover a little more."""
_WORTH_ANOTHER_TRY = 0.75
"""Of the stride."""


def solve(passes: Passes, problem: Problem, algorithm: Algorithm) -> Answer:
    """On a sample, the answer comes with its exact figures."""
    stride = sampling_rates.first(passes, problem)
    last_stride = math.inf
    while True:
        answer = _at_a_rate_that_fits(passes, problem, algorithm, stride)
        if answer.stride == 1:
            return answer
        answer = replace(answer, exhausted_sample=answer.exhausted)
        counted = recount.count(passes, problem, answer.picks)
        if problem.settings.algorithm != "cascade" or not (fault := _fault_of_sample(problem, answer, counted)):
            break
        stride, elements = _denser(problem, answer, counted)
        stride = _allowed(passes, problem, counted, stride, elements)
        if answer.stride >= last_stride or stride > _WORTH_ANOTHER_TRY * answer.stride:
            passes.progress.warn(f"{fault} --memory {passes.limits.needed_for(elements)} allows a denser one.")
            break
        passes.progress.say(f"{fault} Taking a denser one.")
        last_stride = answer.stride
    counted, exhausted = (counted, False) if len(problem.groups) else recount.mended(passes, problem, counted)
    return replace(answer, counted=counted, exhausted=exhausted)


def room_for(counted: Counted, stride: int = 1) -> int:
    """The covered elements that the memory has to hold for such picks at a stride."""
    assert counted.elements is not None
    return math.ceil(min(counted.elements, counted.coverage / stride) * _SPARE_ROOM)


def _at_a_rate_that_fits(passes: Passes, problem: Problem, algorithm: Algorithm, stride: int) -> Answer:
    while True:
        sampled = _sampled(problem, stride)
        try:
            return replace(algorithm(passes, sampled), stride=stride)
        except OutgrownError as outgrown:
            stride = sampling_rates.after(passes, sampled, outgrown)


def _sampled(problem: Problem, stride: int) -> Problem:
    goal = problem.goal
    if stride > 1 and goal != NO_GOAL:
        # Three standard errors more, so that the exact count rarely falls short.
        goal += int(3 * math.sqrt(goal * stride * problem.settings.depth))
    return replace(problem, weighting=replace(problem.weighting, stride=stride), goal=goal)


def _fault_of_sample(problem: Problem, answer: Answer, counted: Counted) -> str | None:
    if _flattery(answer, counted) > _MOST_FLATTERY:
        return f"the sample overstated what the picks cover by {_flattery(answer, counted):.1%}."
    allowance = problem.allowance
    if allowance == Allowance():
        allowance = problem.spending(answer.picks.take(counted.gains[:0]), answer.picks.total_cost)
    guarantee = (1 - 1 / math.e - problem.settings.epsilon) / (1 if problem.budget == NO_LIMIT else 2)
    # What is not proven of the sample itself, no denser one would prove.
    on_sample = answer.value / max(1, likely_bounds.most_of_sample(answer, allowance))
    share = min(guarantee, on_sample * (1 - problem.settings.epsilon))
    if counted.coverage < share * likely_bounds.most(problem, answer, allowance):
        return "the sample is too thin to prove the guarantee."
    return None


def _flattery(answer: Answer, counted: Counted) -> float:
    return answer.value / max(1, counted.coverage) - 1


def _denser(problem: Problem, answer: Answer, counted: Counted) -> tuple[int, int]:
    """A stride that should serve, and the covered elements at it. Flattery falls about as the stride does."""
    stride = int(answer.stride / max(2, 1.5 * _flattery(answer, counted) / _MOST_FLATTERY))
    stride = stride if stride > problem.weighting.weights.lightest else 1
    return stride, room_for(counted, stride)


def _allowed(passes: Passes, problem: Problem, counted: Counted, stride: int, elements: int) -> int:
    """That stride if the memory holds it or may grow for it, or else the densest that fits."""
    if elements <= passes.limits.covered or (not problem.settings.memory_given and passes.try_to_grow_memory(elements)):
        return stride
    return math.ceil(counted.coverage * _SPARE_ROOM / passes.limits.covered)
