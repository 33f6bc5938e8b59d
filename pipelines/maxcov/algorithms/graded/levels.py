"""Restate a graded problem as a weighted one on levels, for the solver. See `scans.graded.levels`."""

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
"""No level weighs more than this, so that its weight is one digit of a key. See `sketches.carried`."""
_FINER = 3
"""The true values of a large input have this many more decimals than its levels, and still fit in 31 bits."""
_LARGE_BYTES = 128 << 20
_PAIR_BYTES = WIDTH * WORD_BYTES
_REACH = 3
"""With k picks from m sets, 19 of 20 random selections have a pick among an element's best 3·m/k sets."""
_LEVELS_FOR_A_PICK = 16
"""If the memory holds fewer levels than this for each pick, it grows if it may."""
_FILLED = 0.85
_QUICKLY_PRICED = 200_000
"""A bound on sampled levels proves nothing. For up to this many sets it still pays, by ending the search early."""
_SMALL = 2_000_000
"""The solver is fast on this many pairs, so they are always allowed."""
_PAIRS_FOR_A_PAIR = 0.2
"""Beyond `_SMALL`, the levels get this many pairs for each pair of the input. More would only slow the solver."""


@dataclass(frozen=True)
class Levels:
    passes: Passes
    problem: Problem
    decimals: int
    """The levels' weights are in units of 10^-decimals of the unit of the elements' weights."""
    elements: int
    are_exact: bool
    """No selection's coverage of the levels is below its true value, so bounds on the levels hold."""


def _decimals_for(weighting: Weighting, stored: ByElement, most: int) -> int:
    """Return the most decimals at which no pair is worth more than `most` units."""
    return units.finest(max(weighting.weights.heaviest, weighting.stride) * stored.largest, most)


def is_large(stored: ByElement) -> bool:
    return stored.binned.size > _LARGE_BYTES


def true_decimals(weighting: Weighting, stored: ByElement) -> int:
    """Return the decimals at which true values are counted. A small input gets as many as its sums allow."""
    if is_large(stored):
        return _decimals_for(weighting, stored, _MOST_OF_A_LEVEL) + _FINER
    return _decimals_for(weighting, stored, min(MOST_WORTH, units.MOST_TOTAL * _PAIR_BYTES // stored.binned.size))


def likely_picks(passes: Passes, problem: Problem) -> int | None:
    """Estimate the number of picks, or for a range the smallest. Return None if only a target limits it."""
    k = min(problem.sizes, default=problem.k)
    if problem.budget == NO_LIMIT:
        return None if problem.capacity.picks == NO_LIMIT else k
    costs = passes.survey.costs
    return max(1, min(k, problem.existing + problem.budget * costs.total // max(1, costs.sum_of_largest(costs.total))))


def reach_of(passes: Passes, problem: Problem, picks: int) -> int:
    """Return how many of an element's best sets are likely to include its best picks."""
    return math.ceil(_REACH * problem.depth * max(1, passes.sizes.total) / picks)


def of(passes: Passes, problem: Problem, valued: Valued) -> Levels:
    """Turn the values into levels, which takes two jobs."""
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
    other = condensing.gathered(passes, stored, sent, condensing.survey_for(passes, problem), has_own_weights=True)
    other.universe = found.universe
    goal = target_in_units(problem, scan.decimals, found.universe)
    on_levels = replace(problem, weighting=replace(problem.weighting, weights=other.carried_weights), goal=goal)
    are_exact = valued.is_exact and not found.is_lossy
    if not are_exact and problem.target is None and sets > _QUICKLY_PRICED:
        on_levels = replace(on_levels, parameters=replace(problem.parameters, needs_bound=False))
    return Levels(other, on_levels, scan.decimals, found.elements, are_exact)


def target_in_units(problem: Problem, decimals: int, universe: int) -> int:
    """Return the target in units of 10^-decimals of the unit of the weights."""
    if problem.target is None:
        return NO_GOAL
    wanted, is_share = problem.target
    scale = universe if is_share else Fraction(10) ** (decimals + problem.weighting.weights.decimals)
    return min(math.ceil(wanted * scale), NO_GOAL - 1)
