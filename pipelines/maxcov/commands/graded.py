"""Run --graded, in which the solver works on levels and the result shows the true values."""

from maxcov.algorithms.graded import levels, serving, solving
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Counted, Problem
from maxcov.commands.result_assembly import Solved, counted_picks, with_serves
from maxcov.commands.session import Session
from maxcov.commands.value_source import values_of
from maxcov.outputs.figures import Pick
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.sketches.subsampling import Weights


def solve(session: Session, plain: Passes, problem: Problem) -> Solved:
    return Solved(plain, *solving.solve(plain, problem, values_of(session, plain)))


def evaluate(
    session: Session, plain: Passes, problem: Problem, picks: Batch
) -> tuple[tuple[Pick, ...], Counted, Weights]:
    """Return the picks as they are shown, their counts, and the weights whose unit those counts are in."""
    values = values_of(session, plain)
    weighting = problem.weighting
    decimals = levels.true_decimals(weighting, values.inverted_picks(picks)) if len(picks) else 0
    counted, serves = serving.count(values, weighting, picks, problem.depth, decimals)
    shown = solving.in_unit(weighting.weights, decimals)
    return with_serves(counted_picks(plain, counted, shown), serves, weighting.weights), counted, shown
