"""Weights in a finer unit, for figures that the unit of the solver is too coarse for."""

from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov_transforms.sketches.subsampling import Weights

_PRECISION = 10**12
"""Rounded weights should change a coverage by no more than one part in so many."""


def finer_weights(session: Session, request: Request, weights: Weights, depth: int, coverage: int) -> Weights | None:
    """In a unit that suits this coverage. None if the given one does, or if there is no finer one."""
    listed, holders = request.listed, request.holders
    if not (listed and holders and weights.excess * _PRECISION > coverage > 0):
        return None
    from maxcov.inputs.side.weights import in_units

    uses = holders.at_depth(depth).up_to(float(weights.shown(coverage + 1)), listed.default)
    finer = in_units(listed, uses, session.jobs.work)
    return finer if finer.decimals > weights.decimals else None
