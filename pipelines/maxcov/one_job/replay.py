"""With these stand-ins, the driver repeats what it did in earlier steps, and then goes one pass further."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from maxcov.inputs.finding import last_success, sources
from maxcov.inputs.finding.files import InputFile
from maxcov.one_job.journal import Failure, Journal
from maxcov.one_job.plan import Plan
from maxcov.running import lock
from maxcov.running.jobs import Asked, Jobs, Reply, findings_in
from maxcov.running.progress import Progress
from maxcov.running.workdir import WorkDir
from maxcov_transforms.batches import records
from maxcov_transforms.errors import MaxcovError
from maxcov_transforms.wording import as_keywords


class Made(NamedTuple):
    """This run has made the pass whose result is in `folder`."""

    folder: str
    seconds: float


@dataclass(frozen=True)
class Baton:
    """A baton is the state of the run, which each step hands to the next."""

    plan: Plan
    run: str
    began: float
    steps: int = 0
    made: tuple[Made, ...] = ()
    """These passes were made since damaged files were last discarded."""
    repairs: int = 0
    warnings: tuple[str, ...] = ()
    asked: str | None = None
    """This is the folder of the pass that is to run now, or None once the run has ended."""
    asked_at: float = 0
    failure: Failure | None = None
    gauges: dict[str, int] = field(default_factory=dict)
    """These are empty until the run has succeeded."""

    def after_its_pass(self) -> "Baton":
        assert self.asked is not None
        made = Made(self.asked, max(0, time.time() - self.asked_at))
        return replace(self, steps=self.steps + 1, made=(*self.made, made), asked=None)


class PassNeeded(Exception):
    """The driver has asked for a pass that has not been made, which ends its step."""

    def __init__(self, asked: Asked) -> None:
        self.asked = asked


class StepProgress(Progress):
    def __init__(self, baton: Baton) -> None:
        super().__init__()
        self._plan = baton.plan
        self.began = baton.began
        self.warnings = list(baton.warnings)
        self.is_replaying = bool(baton.made)

    def worded(self, message: str) -> str:
        message = self._plan.as_typed(message)
        return as_keywords(message) if self._plan.in_keywords else super().worded(message)

    def say(self, message: str) -> None:
        if not self.is_replaying:
            super().say(message)

    def warn(self, message: str) -> None:
        if not self._plan.is_watched:
            super().warn(message)
        elif (worded := self.worded(message)) not in self.warnings:
            self.warnings.append(worded)


class StepWorkDir(WorkDir):
    def __init__(self, baton: Baton, journal: Journal, scratch: str, check_lock: lock.Check) -> None:
        super().__init__(baton.plan.root, True, scratch, check_lock)
        self.repairs = baton.repairs
        self.made = baton.made
        self._journal = journal
        for kind in ("steps", "inputs"):
            self.folder(kind, baton.plan.lease.token)

    def manifests(self) -> set[str]:
        """Return the manifests from before this run. If it saw newer ones, the driver would ask for other passes."""
        stored = super().manifests
        return set(self._journal.once(f"manifests_{self.repairs}", lambda: sorted(stored())))

    def clear_other_inputs(self) -> None:
        """Clear only before the first pass. Later, this would delete files that the replay has not yet reached."""
        if not self.made:
            super().clear_other_inputs()

    def discard(self, path: str) -> None:
        """Discard a damaged file, and go on as if the run had been started again."""
        super().discard(path)
        self.made = ()


class StepJobs(Jobs):
    noun = "pass"
    work: StepWorkDir
    progress: StepProgress

    def __init__(self, work: StepWorkDir, progress: StepProgress) -> None:
        super().__init__(work, progress)
        self.started = 1

    def reply_to(self, asked: Asked) -> Reply:
        """Take the findings of this run's own passes as they are, even if they report bad input."""
        for made in self.work.made:
            if made.folder == asked.request.folder:
                is_old = made is not self.work.made[-1]
                self.progress.is_replaying &= is_old
                return Reply(findings_in(made.folder), made.seconds, replayed=is_old)
        return super().reply_to(asked)

    def execute(self, asked: Asked) -> None:
        raise PassNeeded(asked)


@dataclass(frozen=True)
class ListedOnce:
    """This source has the files that the first step found. A file that arrives later is left to the next run."""

    plan: Plan
    journal: Journal
    paths: Sequence[str] | None
    """This is None after the first step."""

    def as_files(self, _options: Any, work: WorkDir) -> list[InputFile]:
        listed = self.journal.once("files", lambda: self._listed(work))
        return [records.from_fields(InputFile, stored) for stored in listed]

    def _listed(self, work: WorkDir) -> list[records.Fields]:
        if self.paths is None:
            raise MaxcovError(
                f"this run's notes in {self.plan.root} are gone.\nCheck that all workers see the same work directory."
            )
        typed = self.plan.as_typed
        found = last_success.recognised(sources.stored(self.paths, self.plan.settings.format), work)
        if self.plan.paths is None:  # The files are only copies of a PCollection.
            found = [replace(file, modified=None) for file in found]
        return [records.to_fields(replace(file, shown=typed(file.shown), name=typed(file.name))) for file in found]
