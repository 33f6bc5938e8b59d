"""Solve a graded problem. This follows the pseudocode of docs/graded.md."""

import math
from dataclasses import replace

import numpy as np

from maxcov.algorithms import solver
from maxcov.algorithms.graded import levels, serving, shortlisting
from maxcov.algorithms.graded.levels import Levels
from maxcov.algorithms.graded.proof import WithLevels
from maxcov.algorithms.graded.refining import Refiner
from maxcov.algorithms.graded.values import Valued, Values
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, AtTrueValues, Problem, Rival
from maxcov.offline.greedy import NO_GOAL
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import release_freed_memory
from maxcov_transforms.scans.graded.shortlists import Shortlisted
from maxcov_transforms.sketches.subsampling import Weighting, Weights


def solve(passes: Passes, problem: Problem, values: Values) -> tuple[Problem, Answer]:
    """Return the problem in the unit of the answer's figures, and the answer."""
    # A target has to know what all sets are worth, so its lists are too short to need a sample.
    picks = levels.likely_picks(passes, problem) if problem.target is None else None
    reach = levels.reach_of(passes, problem, picks or passes.sizes.total)
    valued = values.to_choose_by(problem.weighting, reach, problem.included.set_ids)
    on_levels = levels.of(passes, problem, valued)
    draft = solver.solve(on_levels.passes, on_levels.problem)
    assert draft.counted is not None
    passes.holding(on_levels.passes.peak_stored)
    release_freed_memory()

    decimals = levels.true_decimals(valued.weighting, valued.by_element)
    found, held = shortlisting.find(passes, problem, valued, on_levels, draft.counted.picks, decimals)
    problem = replace(problem, goal=levels.target_in_units(problem, decimals, found.universe))
    certain, most = _without_prices(problem, valued, on_levels, draft, found, decimals)
    priced = None
    selections = [*(rival.picks for rival in draft.sizes), draft.counted.picks]
    worths: list[int | None] = [None] * len(selections)
    if held is not None:
        refiner = Refiner(problem, held, valued, found.rounded, decimals, passes.progress)
        selections, worths = refiner.refined(selections)
        priced = replace(certain, certificates=refiner.certificates)
        del held, refiner
        release_freed_memory()

    sizes = tuple(
        Rival(rival, _counted(problem, values, rival, decimals).counted.coverage if worth is None else worth)
        for rival, worth in zip(selections[:-1], worths, strict=False)
    )
    counted, serves = _counted(problem, values, selections[-1], decimals)
    bounds, likely = (priced or certain, None) if valued.is_exact else (certain, priced)
    answer = Answer(
        counted.picks,
        counted.coverage,
        exhausted=valued.is_exact and counted.coverage == found.universe,
        bounds=bounds,
        counted=counted,
        sizes=sizes,
        graded=AtTrueValues(
            serves,
            None if valued.is_a_sample else found.universe,
            not valued.is_exact,
            found.rounded * problem.depth,
            most,
            likely,
        ),
    )
    return replace(problem, weighting=Weighting(in_unit(problem.weighting.weights, decimals))), answer


def in_unit(weights: Weights, decimals: int) -> Weights:
    """Return weights whose unit is that of the figures at true values, for showing those figures."""
    return Weights(decimals=weights.decimals + decimals)


def _without_prices(
    problem: Problem, valued: Valued, on_levels: Levels, draft: Answer, found: Shortlisted, decimals: int
) -> tuple[WithLevels, int]:
    """Return those of the solver's bounds that hold at the true values, and a bound on the value of any selection."""
    nothing = WithLevels(problem.no_bounds().included)
    if valued.search is not None and not valued.is_exact:  # No cosine is above 1.
        return nothing, math.ceil(valued.search.weight * problem.depth * 10.0**decimals)
    most = found.universe + found.rounded * problem.depth
    if not on_levels.are_exact or draft.stride > 1:
        return nothing, most
    bounds = replace(nothing, levels=draft.bounds, scale=10 ** (decimals - on_levels.decimals))
    return bounds, min(most, draft.value * bounds.scale) if draft.exhausted else most


def _counted(problem: Problem, values: Values, picks: Batch, decimals: int) -> serving.Serving:
    """Count the picks, and drop any that come after the goal is reached. The shortlists understate what picks cover."""
    served = serving.count(values, problem.weighting, picks, problem.depth, decimals)
    if problem.goal == NO_GOAL:
        return served
    gains = served.counted.gains
    is_late = (gains.cumsum() - gains >= problem.goal) & (np.arange(len(picks)) >= len(problem.included))
    is_late &= ~problem.needed(picks, is_late)
    if not is_late.any():
        return served
    return serving.count(values, problem.weighting, picks.where(~is_late), problem.depth, decimals)
