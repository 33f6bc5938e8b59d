"""In a step, the driver runs from its start until it needs a pass that has not been made, or has the answer.

A runner may run a step twice, or two copies at once. So a step writes only what any copy would write, and looks first
whether the run has ended. It shares its process with the user's code, and changes no global setting.
"""

import os
import secrets
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from maxcov import driver
from maxcov.commands import destinations, session
from maxcov.offline import memo
from maxcov.one_job import gauges
from maxcov.one_job.journal import Failure, Journal, Outcome
from maxcov.one_job.plan import Plan
from maxcov.one_job.replay import Baton, ListedOnce, PassNeeded, StepJobs, StepProgress, StepWorkDir
from maxcov.outputs.delivery import Delivery
from maxcov.outputs.phrases import printable
from maxcov.result import Result
from maxcov.running import lock, stopping, workdir
from maxcov.running.error_kinds import kind_of
from maxcov.running.jobs import Asked
from maxcov_transforms import storage
from maxcov_transforms.batches.kernel import release_freed_memory
from maxcov_transforms.errors import MaxcovError, UnavailableError, rendered_by
from maxcov_transforms.job.run_pass import forget_request
from maxcov_transforms.storage.lease import Lease
from maxcov_transforms.wording import option


def first(plan: Plan, paths: Iterable[str]) -> Baton:
    here = Lease.of_this_process(plan.lease.path)
    if (here.host, here.pid) == plan.built_in:  # Then the lease can end with this process.
        plan = replace(plan, lease=replace(plan.lease, pid=os.getpid()))
    return _Step(Baton(plan, secrets.token_hex(4), time.time(), warnings=plan.warnings), list(paths)).take()


def following(baton: Baton) -> Baton:
    if baton.asked is None:
        return baton
    forget_request()
    try:
        return _Step(baton.after_its_pass()).take()
    finally:
        release_freed_memory()


def outcome_of(baton: Baton) -> Outcome:
    """Read the run's outcome, after the last step."""
    outcome = Journal(baton.plan.journal_folder, baton.run).outcome()
    if outcome is None:
        raise MaxcovError(f"another run has cleared {baton.plan.root} before this one's answer was handed on.")
    return outcome


class _Step:
    def __init__(self, baton: Baton, paths: list[str] | None = None) -> None:
        self._baton = baton
        self._plan = baton.plan
        self._paths = paths
        self._journal = Journal(baton.plan.journal_folder, baton.run)
        self._progress = StepProgress(baton)
        self._result: Result | None = None
        # A step that is run again needs the parts that workers have written.
        self._delivery = Delivery(baton.plan.outputs, baton.plan.settings, tidies=False)

    def take(self) -> Baton:
        try:
            with rendered_by(self._worded), session.explaining_a_lack_of_room(self._plan.settings):
                if (outcome := self._journal.outcome()) is not None:
                    self._result = outcome.result
                    return self._ended(outcome.failure)
                return self._with_the_lease()
        except UnavailableError:
            raise  # The runner tries again.
        except MaxcovError as error:
            failure = Failure(self._worded(error.message), kind_of(error))
            with suppress(MaxcovError, OSError):  # The work directory itself may be what is wrong.
                self._conclude(failure)
            return self._ended(failure)

    def _worded(self, message: str) -> str:
        return printable(self._progress.worded(message), keep="\n")

    def _with_the_lease(self) -> Baton:
        plan = self._plan
        is_first = self._paths is not None
        if is_first and not plan.is_watched:
            workdir.made(plan.root.removesuffix(workdir.FOLDER))
            plan.lease.take()
        else:
            plan.lease.renew()
        delivery = self._delivery
        with (
            lock.renewed(plan.lease) as check_lock,
            workdir.temporary_folder() as scratch,
            stopping.cleaned_up_by(delivery.close),
        ):
            if is_first:
                workdir.check_format(plan.root)
                destinations.check(delivery.paths, plan.paths, plan.settings)
            work = StepWorkDir(self._baton, self._journal, scratch, check_lock)
            try:
                self._result = self._solved(work, delivery)
            except PassNeeded as needed:
                return self._asking_for(needed.asked, work)
            delivery.add_result(self._result)
            delivery.publish()
            self._progress.succeeded()
        self._conclude(None)
        with suppress(MaxcovError):
            storage.delete([entry.path for entry in storage.listing(f"{plan.sets_folder}/")])
        return self._ended(None)

    def _solved(self, work: StepWorkDir, delivery: Delivery) -> Result:
        settings = self._plan.settings
        source = ListedOnce(self._plan, self._journal, self._paths)
        with memo.kept_by(self._journal.once):
            command = driver.of(self._plan.paths or [], settings, delivery)
            result = session.run_with(StepJobs(work, self._progress), source, settings, command)
        seconds = round(max(0, time.time() - self._baton.began), 3)
        return replace(result, stats=replace(result.stats, seconds=seconds))

    def _asking_for(self, asked: Asked, work: StepWorkDir) -> Baton:
        plan = self._plan
        if self._baton.steps == plan.passes:
            goes_on = " Started again, it goes on from here." if plan.paths and plan.keeps_its_work else ""
            advice = f"Raise {option('passes')}."
            advice += f" A larger {option('memory')} needs fewer passes." * plan.settings.memory_given
            raise MaxcovError(
                f"this run needs more passes than {option(passes=plan.passes)} allows.\n{advice}{goes_on}"
            )
        replace(asked.request, lease=plan.lease).save(asked.tasks)
        return replace(
            self._baton,
            made=work.made,
            repairs=work.repairs,
            warnings=tuple(self._progress.warnings),
            asked=asked.request.folder,
            asked_at=time.time(),
        )

    def _conclude(self, failure: Failure | None) -> None:
        self._journal.conclude(Outcome(self._result, failure, tuple(self._progress.warnings)))
        self._delivery.tidy()

    def _ended(self, failure: Failure | None) -> Baton:
        if not self._plan.is_watched:
            with suppress(MaxcovError, OSError):
                self._plan.lease.release()
        figures = gauges.of(self._result) if self._result and failure is None else {}
        return replace(self._baton, asked=None, failure=failure, gauges=figures)
