"""Submit the graph of `--one-job`, and wait for it unless `--no-wait` is given."""

import os
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from maxcov.commands import destinations, session
from maxcov.inputs.finding import sources
from maxcov.one_job import journal, plan
from maxcov.one_job.graph import WholeRun
from maxcov.one_job.journal import Outcome
from maxcov.one_job.plan import Outputs, Plan
from maxcov.outputs.output import of_rows
from maxcov.running import job_loop, workdir
from maxcov.running.keywords import KeywordProgress
from maxcov.running.launch import Launcher
from maxcov.running.progress import Progress
from maxcov.settings import Settings
from maxcov_transforms.errors import InputError, MaxcovError
from maxcov_transforms.wording import beam_option, option

_LABEL = "the job"


def run(source: Any, settings: Settings, outputs: Outputs, progress: Progress) -> Outcome:
    with _prepared(source, settings, outputs, progress) as (launcher, planned), progress.heartbeat(_LABEL):
        attempt = partial(_watched, launcher, planned, progress)
        outcome = job_loop.with_retries(attempt, _LABEL, settings.retries, launcher.local, planned.root, progress)
    for warning in outcome.warnings:
        progress.warn(warning)
    if outcome.result is None:
        return outcome
    stats = replace(outcome.result.stats, jobs=launcher.submissions)
    return replace(outcome, result=replace(outcome.result, stats=stats))


def submit(source: Any, settings: Settings, outputs: Outputs, progress: Progress) -> dict[str, Any]:
    """Submit the job without waiting. Return its name, and its id if the runner tells it."""
    if not outputs.paths and not of_rows(settings):
        raise InputError(
            f"with {option(wait=False)} the answer would go nowhere. Give {option('output')} or {option('report')}."
        )
    with _prepared(source, settings, outputs, progress) as (launcher, planned):
        if launcher.ends_with_the_driver:
            raise InputError(
                f"with {option(wait=False)} this job would end with the command, which runs its workers or its job "
                f"server.\nUse DataflowRunner, or a {beam_option('job_endpoint')} and workers that are always up."
            )
        planned.lease.check_free()
        # A template's launcher has named the job already.
        name = settings.beam.get("template_location") and settings.beam.get("job_name")
        name = name or launcher.run_name
        graph = WholeRun(replace(planned, warnings=tuple(progress.warnings)))
        job = launcher.supervise(lambda: launcher.submit(name, graph), withdraw=lambda: None, waits=False)
    return {"name": name, "id": job.job_id() if getattr(job, "has_job", False) else None}


@contextmanager
def _prepared(source: Any, settings: Settings, outputs: Outputs, progress: Progress) -> Iterator[tuple[Launcher, Plan]]:
    with ExitStack() as stack:
        launcher = stack.enter_context(closing(Launcher(settings)))
        stack.enter_context(session.explaining_a_lack_of_room(settings))
        work_dir = settings.work_dir or stack.enter_context(workdir.temporary_folder())
        planned = plan.of(source, replace(settings, work_dir=work_dir), outputs, isinstance(progress, KeywordProgress))
        launcher.check_reach(planned.used_paths())
        typed = list(map(planned.as_typed, planned.paths or ()))
        written = outputs.by_flag(settings)
        destinations.check(written, typed, settings)
        # A typing mistake should cost no job.
        found = [] if launcher.local else sources.stored(typed, settings.format)
        destinations.check_found(written, typed, settings, found)
        root = workdir.made(work_dir)
        # The launcher sets the folder's mode, since workers that run as another user could not.
        session.keep_private(root, found, planned.settings)
        session.close_if_modes_are_unknown(root, typed, settings)
        yield launcher, replace(planned, keeps_its_work=settings.work_dir is not None)


def _watched(launcher: Launcher, planned: Plan, progress: Progress) -> Outcome:
    """Try the job once, and wait for its outcome.

    Each try has a lease of its own. If the runner keeps running an earlier try, that one stops for lack of a lease.
    """
    lease = replace(planned.lease, token=secrets.token_hex(12), pid=os.getpid() if launcher.ends_with_the_driver else 0)
    planned = replace(planned, lease=lease, is_watched=True, warnings=tuple(progress.warnings))
    lease.take()
    try:
        try:
            launcher.supervise(lambda: launcher.submit(launcher.run_name, WholeRun(planned)), withdraw=lease.release)
        except Exception:
            if outcome := journal.outcome_of_any_run(planned.journal_folder):
                return outcome
            raise
        if outcome := journal.outcome_of_any_run(planned.journal_folder):
            return outcome
        raise InputError(f"the job has left no answer in {planned.root}. Check that its workers see the same folder.")
    finally:
        with suppress(MaxcovError):
            lease.release()
