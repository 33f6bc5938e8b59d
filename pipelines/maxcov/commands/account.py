"""What a result says about its input."""

from typing import TypeVar

from maxcov.algorithms.passes import Passes
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.result import Selection

Answered = TypeVar("Answered", bound=Selection)


def completed(answer: Answered, session: Session, request: Request, passes: Passes, elements: int | None) -> Answered:
    """`elements` is the number of distinct ones, where it came free."""
    return answer
