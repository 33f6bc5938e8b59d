"""--by: what the picks cover of each segment of the elements."""

from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.outputs.figures import Segment
from maxcov_transforms.batches.batch import Batch


def counted(session: Session, request: Request, passes: Passes, problem: Problem, picks: Batch) -> tuple[Segment, ...]:
    """The first `problem.existing` of the picks are the existing sets."""
    raise NotImplementedError
