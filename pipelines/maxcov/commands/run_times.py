"""Record when a run began, and how old its input is."""

from dataclasses import replace
from datetime import UTC, datetime

from maxcov.commands.session import Session
from maxcov.inputs.finding.files import InputFile
from maxcov.result import Answered


def dated(answer: Answered, session: Session) -> Answered:
    stats = replace(answer.stats, started=in_utc(session.progress.began), newest_input=newest_of(session.found))
    return replace(answer, stats=stats)


def newest_of(found: list[InputFile]) -> str | None:
    """Return the time at which the newest of these files was last changed, or None if no file has a time."""
    times = [file.modified for file in found if file.modified is not None]
    return in_utc(max(times)) if times else None


def in_utc(seconds: float) -> str:
    """Format seconds since 1970 like `2026-03-01T02:15:00Z`."""
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
