"""What people call the sets and places that an answer names."""

from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.result import Answered


def labelled(answer: Answered, session: Session, request: Request) -> Answered:
    return answer
