"""The steps of a run leave each other notes in the work directory. Only that run and its launcher read them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from maxcov.result import Result
from maxcov.running.error_kinds import KINDS
from maxcov_transforms import storage
from maxcov_transforms.batches import records
from maxcov_transforms.errors import DamagedError, MaxcovError

_OUTCOME = "outcome_"


@dataclass(frozen=True)
class Failure:
    message: str
    kind: str

    def as_error(self) -> MaxcovError:
        return KINDS[self.kind](self.message)


@dataclass(frozen=True)
class Outcome:
    """A run ends with a result or a failure, or with both if an output could not be written."""

    result: Result | None
    failure: Failure | None = None
    warnings: tuple[str, ...] = ()

    def raise_any_failure(self) -> None:
        if self.failure is not None:
            raise self.failure.as_error()

    def answer(self) -> Result:
        self.raise_any_failure()
        assert self.result is not None
        return self.result


class Journal:
    """A journal holds one run's notes. A graph may be run many times, so the name of each file includes the run's."""

    def __init__(self, folder: str, run: str) -> None:
        self._folder = folder
        self._run = run

    @cached_property
    def _stored(self) -> set[str]:
        return {entry.path for entry in storage.listing(f"{self._folder}/")}

    def once(self, name: str, compute: Callable[[], Any]) -> Any:
        path = f"{self._folder}/{self._run}_{name}.pack"
        if path in self._stored:
            with suppress(DamagedError):
                return storage.load(path)["value"]
        value = compute()
        storage.save(path, {"value": value})
        return value

    def outcome(self) -> Outcome | None:
        return _loaded(self._outcome_path) if self._outcome_path in self._stored else None

    def conclude(self, outcome: Outcome) -> None:
        """Store the outcome, unless there is one already, and delete the notes.

        The first outcome counts, since a late copy of a step may fail on files that the run has cleared away.
        """
        if not storage.exists(self._outcome_path):
            storage.save(self._outcome_path, records.to_fields(outcome))
        notes = storage.listing(f"{self._folder}/{self._run}_")
        with suppress(MaxcovError):  # The next run clears them too.
            storage.delete([entry.path for entry in notes])

    @property
    def _outcome_path(self) -> str:
        return f"{self._folder}/{_OUTCOME}{self._run}.pack"


def outcome_of_any_run(folder: str) -> Outcome | None:
    """Return the outcome for a launcher. If the runner has restarted the graph, a run that succeeded is preferred."""
    outcomes = [_loaded(entry.path) for entry in storage.listing(f"{folder}/{_OUTCOME}")]
    return min(outcomes, key=lambda outcome: outcome.failure is not None, default=None)


def _loaded(path: str) -> Outcome:
    return records.from_fields(Outcome, storage.load(path))
