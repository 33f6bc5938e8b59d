"""Turn a bound on a sample into one that almost certainly holds for the whole input. See docs/algorithm.md."""

import math
from bisect import bisect_left

from maxcov.algorithms.problem import Answer, Problem
from maxcov.offline.greedy import NO_LIMIT, Capacity

_FAILURE_ODDS = 10**9
"""A likely bound fails for one seed in this many."""
CONFIDENCE = 1 - 1 / _FAILURE_ODDS


def most(problem: Problem, answer: Answer, capacity: Capacity) -> int:
    """Return a likely bound on the coverage of any selection within the capacity."""
    on_sample = most_of_sample(answer, capacity)
    return of_whole(on_sample, answer.stride, problem.depth, min(capacity.picks, problem.k), answer.sampled_weight)


def fewest_picks(problem: Problem, answer: Answer, goal: int, budget: int) -> int:
    """Return a likely lower bound on the picks that reach the goal within the budget. The answer must reach it."""
    assert answer.counted is not None
    counts = range(len(answer.counted.picks))
    return bisect_left(counts, True, key=lambda picks: most(problem, answer, Capacity(picks, budget)) >= goal)


def most_of_sample(answer: Answer, capacity: Capacity) -> int:
    """Return a proven bound on what any selection within the capacity covers of the sample."""
    assert answer.bounds is not None
    return min(answer.bounds.most(capacity), answer.value if answer.exhausted_sample else NO_LIMIT)


def of_whole(
    sample_bound: int,
    stride: int,
    depth: int,
    picks: int,
    sampled_weight: int = NO_LIMIT,
    failure_odds: float = _FAILURE_ODDS,
) -> int:
    """Return a likely bound on OPT, given a bound on the sample's optimum.

    The driver chose the stride, and perhaps the number of picks, after it saw the hash. So each pair of the two gets
    its own share of the probability of failure. A bound for 0 picks cannot fail, so that half of the probability goes
    to a condensed input.
    """
    choices = stride * (stride - 1) * (picks + 1) * (picks + 2)
    spread = depth * stride * math.ceil(math.log(failure_odds * choices))
    if_all_vary = spread + math.isqrt(spread * (spread + 2 * sample_bound))
    return sample_bound + min(if_all_vary, math.isqrt(2 * spread * depth * sampled_weight)) + 1


def of_uniform_sample(total: int, most: int, sizes: int) -> int:
    """Return a likely bound on the expected total of a sample whose terms lie between 0 and `most`.

    A run asks for up to three such bounds for each k that it answers, and `sizes` is the number of those k.
    """
    spread = most * math.ceil(math.log(3 * sizes * _FAILURE_ODDS))
    return total + spread + math.isqrt(spread * (spread + 2 * total)) + 1
