"""Count what the picks cover of each segment of the elements, for --by."""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from maxcov.algorithms import inverting
from maxcov.algorithms.graded import levels, solving
from maxcov.algorithms.passes import ByElement, Passes
from maxcov.algorithms.problem import Problem
from maxcov.commands import element_files, unreachable
from maxcov.commands.finer_units import finer_weights
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.commands.value_source import values_of
from maxcov.inputs.side import weights as listed_weights
from maxcov.outputs.figures import Segment
from maxcov_transforms.batches import tables
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.questions.segments import CoverSegments, SegmentsCovered, WeighSegments, numbers_of
from maxcov_transforms.sketches.subsampling import Weighting, Weights

_SAME_BUT_FOR_ROUNDING = 1e-9


class _Sizes(NamedTuple):
    """Both fields are indexed by the segment's number."""

    elements: Array
    full_coverages: list[float]


def counted(session: Session, request: Request, passes: Passes, problem: Problem, picks: Batch) -> tuple[Segment, ...]:
    """The first `problem.existing` of the picks are the existing sets."""
    segments = request.segments
    assert segments is not None
    plain = passes.uncondensed
    weights = request.counter.table() if request.counter and request.weights.in_keys else request.weights
    # The sizes come first, since they may invert the whole input, and then the picks need not be inverted again.
    sizes = _sizes(session, request, plain, weights)
    found, unit = _covered(session, request, plain, problem, picks, weights)
    by_all, by_existing = (each.dense(len(segments.names)).tolist() for each in (found.by_all, found.by_existing))

    def segment(number: int) -> Segment:
        coverage, full = unit.shown(by_all[number]), sizes.full_coverages[number]
        # The two may be rounded in different units, and a segment that is all covered has to show as 100%.
        is_all = weights.excess and math.isclose(coverage, full, rel_tol=_SAME_BUT_FOR_ROUNDING)
        existing = unit.shown(by_existing[number]) if session.settings.has_existing else None
        return Segment(segments.names[number], coverage, coverage if is_all else full, existing)

    return tuple(segment(number) for number in segments.in_order() if sizes.elements[number])


def _covered(
    session: Session, request: Request, plain: Passes, problem: Problem, picks: Batch, weights: Weights
) -> tuple[SegmentsCovered, Weights]:
    """Return what is covered of each segment, and the weights whose unit those amounts are in.

    It is the unit of the result's coverage, so that the segments add up to that.
    """

    def count(stored: ByElement, weights: Weights, decimals: int | None = None) -> SegmentsCovered:
        assert request.segments is not None
        table = request.segments.table
        scan = CoverSegments(Weighting(weights), picks.set_ids, problem.depth, table, problem.existing, decimals)
        return stored.binned.runs.run("segments", scan, stored.binned.tasks()).found

    if not len(picks):
        return SegmentsCovered(), weights
    if session.settings.graded:
        stored = values_of(session, plain).inverted_picks(picks)
        decimals = problem.weighting.weights.decimals - weights.decimals
        if problem.weighting.weights is weights:  # Only `solve` leaves the problem in the unit of its figures.
            decimals = levels.true_decimals(problem.weighting, stored)
        return count(stored, weights, decimals), solving.in_unit(weights, decimals)
    stored = inverting.of_picks(plain, picks)
    found = count(stored, weights)
    while finer := finer_weights(session, request, weights, problem.depth, found.by_all.total):
        weights, found = finer, count(stored, finer)
    return found, weights


def _sizes(session: Session, request: Request, plain: Passes, weights: Weights) -> _Sizes:
    """Measure each segment, over all elements that the input names. Jobs run only if the driver has no list of them."""
    segments, depth = request.segments, session.settings.depth
    assert segments is not None
    of_keys = partial(_of_keys, request, weights)
    if segments.is_complete:
        return of_keys((tables.unspread(part.keys) for part in tables.every_part(segments.table)), depth)
    if session.settings.format == "vectors":
        return of_keys(element_files.of(session).keys_of_vectors(), depth)
    reach = unreachable.reach_of(request.source, session.catalogue, session.jobs.work)
    if reach is not None and reach.weighting.stride == 1:
        return of_keys([reach.named], depth)
    binned = inverting.of_all(plain).binned
    found = binned.runs.run("weigh segments", WeighSegments(Weighting(weights), segments.table), binned.tasks()).found
    elements, totals = (each.dense(len(segments.names)) for each in (found.elements, found.weights))
    held = [weights.shown(total * depth) for total in totals.tolist()]
    if reach is None:
        return _Sizes(elements, held)
    # With this many elements, the ones that no set holds are known only from a sample.
    unheld = of_keys([reach.named[~reach.are_held]], depth * reach.weighting.stride)
    return _Sizes(elements + unheld.elements, list(map(sum, zip(held, unheld.full_coverages, strict=True))))


def _of_keys(request: Request, weights: Weights, pieces: Iterable[Array], times: int) -> _Sizes:
    """Measure the segments from pieces of distinct keys. Each element's weight is multiplied by `times`."""
    segments, listed = request.segments, request.listed
    assert segments is not None
    given_for = listed.given_for if listed else lambda keys: weights.of(keys).astype(np.float64)
    weighed = ((given_for(keys), numbers_of(segments.table, keys)) for keys in pieces)
    return _Sizes(*listed_weights.totals_by_number(weighed, len(segments.names), times))
