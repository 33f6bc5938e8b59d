"""When a run began, and how old its input is."""

from maxcov.commands.session import Session
from maxcov.result import Answered


def dated(answer: Answered, session: Session) -> Answered:
    return answer
