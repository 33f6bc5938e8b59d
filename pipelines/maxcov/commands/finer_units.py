"""Convert weights to a finer unit where the solver's unit is too coarse for the figures that are shown."""

from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov_transforms.sketches.subsampling import Weights

_PRECISION = 10**12
"""Rounding the weights should change a coverage by at most one part in this many."""


def finer_weights(session: Session, request: Request, weights: Weights, depth: int, coverage: int) -> Weights | None:
    """Return the weights in a unit that suits this coverage, or None if theirs is fine enough or the finest."""
    listed, holders = request.listed, request.holders
    if not (listed and holders and weights.excess * _PRECISION > coverage > 0):
        return None
    from maxcov.inputs.side.weights import in_units

    uses = holders.at_depth(depth).up_to(float(weights.shown(coverage + 1)), listed.default)
    finer = in_units(listed, uses, session.jobs.work)
    return finer if finer.decimals > weights.decimals else None
