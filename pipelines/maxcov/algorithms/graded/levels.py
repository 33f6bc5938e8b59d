"""The same problem on levels, for the solver. See `scans.graded.levels`."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from maxcov.algorithms import condensing
from maxcov.algorithms.graded.values import Valued
from maxcov.algorithms.limits import ENTRIES_PER_SET
from maxcov.algorithms.passes import ByElement, Passes
from maxcov.algorithms.problem import Problem
from maxcov.inputs.packing.bin_plan import run_bytes_for
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT
from maxcov_transforms.batches.runs import WORD_BYTES
from maxcov_transforms.scans.graded.levels import Level, Levelled
from maxcov_transforms.scans.graded.pairs import MOST_WORTH, WIDTH
from maxcov_transforms.sketches import carried, units
from maxcov_transforms.sketches.subsampling import Weighting

_MOST_OF_A_LEVEL = (1 << carried.DIGIT_BITS) - 1
"""So that its weight is one digit of a key."""
_FINER = 3
"""The true values of a large input have so many more decimals than its levels, and then still fit 31 bits."""
_LARGE_BYTES = 128 << 20
_PAIR_BYTES = WIDTH * WORD_BYTES
_REACH = 3
"""Among an element's best so many sets for each pick's share of them, 19 of 20 random selections have a pick."""
_LEVELS_FOR_A_PICK = 16
"""With fewer, the memory grows if it may."""
_FILLED = 0.85
_QUICKLY_PRICED = 200_000
"""A bound on sampled levels proves nothing. For up to so many sets it still pays, by ending the search early."""
_SMALL = 2_000_000
"""So many pairs take the solver no time worth saving."""
_PAIRS_FOR_A_PAIR = 0.2
"""Beyond those, more levels than this would only take the solver longer."""


@dataclass(frozen=True)
class Levels:
    passes: Passes
    problem: Problem
    decimals: int
    """The unit of their weights is 10^-decimals of that of the elements' weights."""
    elements: int
    are_exact: bool
    """Every selection covers at least its true worth of them."""


def _decimals_for(weighting: Weighting, stored: ByElement, most: int) -> int:
    """At which no pair is worth more units than that."""
    return units.finest(max(weighting.weights.heaviest, weighting.stride) * stored.largest, most)


def is_large(stored: ByElement) -> bool:
    return stored.binned.size > _LARGE_BYTES


def true_decimals(weighting: Weighting, stored: ByElement) -> int:
    """Those of the true values. A small input gets as many as its sums allow."""
    if is_large(stored):
        return _decimals_for(weighting, stored, _MOST_OF_A_LEVEL) + _FINER
    return _decimals_for(weighting, stored, min(MOST_WORTH, units.MOST_TOTAL * _PAIR_BYTES // stored.binned.size))


def likely_picks(passes: Passes, problem: Problem) -> int | None:
    """For a range, the fewest. None if only a target tells."""
    k = min(problem.sizes, default=problem.k)
    if problem.budget == NO_LIMIT:
        return None if problem.capacity.picks == NO_LIMIT else k
    costs = passes.survey.costs
    return max(1, min(k, problem.existing + problem.budget * costs.total // max(1, costs.sum_of_largest(costs.total))))


def reach_of(passes: Passes, problem: Problem, picks: int) -> int:
    return math.ceil(_REACH * problem.depth * max(1, passes.sizes.total) / picks)


def of(passes: Passes, problem: Problem, valued: Valued) -> Levels:
    """Two jobs."""
    picks = likely_picks(passes, problem)
    if problem.parameters.memory is None:
        passes.try_to_grow_memory(_LEVELS_FOR_A_PICK * (picks or 0))
    limits, sets, stored = passes.limits, passes.sizes.total, valued.by_element
    pairs = _FILLED * max(limits.entries - (1 + ENTRIES_PER_SET) * sets, limits.entries / 2)
    if not problem.parameters.exact:
        pairs = min(pairs, problem.parameters.effort * max(_SMALL, _PAIRS_FOR_A_PAIR * valued.pairs))
    shared = _FILLED * max(limits.covered - sets, limits.covered / 2)
    scan = Level(
        valued.weighting,
        problem.depth,
        len(stored.dataset.shards),
        run_bytes_for(stored.binned.size),
        passes.seals,
        decimals=_decimals_for(valued.weighting, stored, _MOST_OF_A_LEVEL),
        reach=reach_of(passes, problem, picks or 1),
        pairs_room=pairs / max(1, valued.pairs),
        levels_room=shared / max(1, valued.pairs),
        length=valued.cut_at,
        guesses=problem.target is None,
    )
    sent = stored.binned.runs.run("levels", scan, stored.binned.tasks())
    found = sent.found
    assert isinstance(found, Levelled)
    other = condensing.gathered(passes, stored, sent, condensing.survey_for(passes, problem), is_weighted=True)
    other.universe = found.universe
    goal = goal_in(problem, scan.decimals, found.universe)
    on_levels = replace(problem, weighting=replace(problem.weighting, weights=other.carried_weights), goal=goal)
    are_exact = valued.is_exact and not found.is_lossy
    if not are_exact and problem.target is None and sets > _QUICKLY_PRICED:
        on_levels = replace(on_levels, parameters=replace(problem.parameters, needs_bound=False))
    return Levels(other, on_levels, scan.decimals, found.elements, are_exact)


def goal_in(problem: Problem, decimals: int, universe: int) -> int:
    """The target in units of 10^-decimals of those of the weights."""
    if problem.target is None:
        return NO_GOAL
    wanted, is_share = problem.target
    scale = universe if is_share else Fraction(10) ** (decimals + problem.weighting.weights.decimals)
    return min(math.ceil(wanted * scale), NO_GOAL - 1)
