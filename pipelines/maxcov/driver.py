"""What `solve` and `evaluate` do with a session, however its passes are run."""

from collections.abc import Callable
from typing import Any

from maxcov.algorithms import single_pass
from maxcov.commands import solving
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.offline.exact import require_highs
from maxcov.result import Answered, Result, Selection
from maxcov.settings import SINGLE_PASS, Settings


def check(settings: Settings) -> None:
    """Refuses what can be refused without reading a file."""
    if settings.algorithm in SINGLE_PASS:
        single_pass.plan(settings, settings.k or 1, 1)
    if settings.exact:
        require_highs()


def of(source: Any, settings: Settings) -> Callable[[Session], Result]:
    """It reads the ids and weights at once."""
    request = Request(settings, source=source)
    if settings.incremental:
        from maxcov.incremental import run

        return lambda session: _located(run.solve(session, request), session)
    return lambda session: _located(solving.solve(session, request), session)


def for_a_selection(source: Any, ids: Any, settings: Settings) -> Callable[[Session], Selection]:
    request = Request(settings, ids, source)
    return lambda session: _located(solving.evaluate(session, request), session)


def _located(answer: Answered, session: Session) -> Answered:
    if session.settings.format != "points":
        return answer
    from maxcov.commands import locations

    return locations.located(answer, session)
