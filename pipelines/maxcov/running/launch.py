"""Start one Beam job on the user's runner, and wait for it."""

import logging
import re
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.runner import PipelineState

from maxcov.running import failures, local, preflight
from maxcov.running.job_server import JobServer
from maxcov.running.progress import quiet_beam
from maxcov.settings import Settings
from maxcov_transforms import storage
from maxcov_transforms.batches import cores
from maxcov_transforms.errors import InputError, MaxcovError
from maxcov_transforms.job.request import REQUEST
from maxcov_transforms.job.run_pass import RunPass
from maxcov_transforms.wording import beam_option

_CANCEL_SECONDS = 5
"""After a signal, a job's submission gets this long to finish. The time has to fit in `stopping.GRACE_SECONDS`."""
_SIGNAL_SECONDS = 0.2
_ON_A_CLUSTER = {"environment_cache_millis": 10_000}
"""Otherwise Flink and Spark start a Python worker anew for each stage."""
_POLL_SECONDS = 5
_MOST_SILENT_POLLS = 15
"""These polls take over a minute together, since Dataflow counts its quotas by the minute."""


class Launcher:
    def __init__(self, settings: Settings) -> None:
        preflight.check_settings(settings)
        self._kind = preflight.kind_of(settings.runner)
        self.local = self._kind in preflight.LOCAL
        self._runner = settings.runner
        self._options = dict(settings.beam)
        self.submissions = 0
        self._server = JobServer(self._runner, dict(settings.beam))
        prefix = re.sub("[^a-z0-9]+", "-", str(self._options.get("job_name", "")).lower()).lstrip("0123456789-")
        stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime())
        self.run_name = f"{prefix[:20].rstrip('-') or 'maxcov'}-{stamp}-{secrets.token_hex(2)}"

    @property
    def ends_with_the_driver(self) -> bool:
        """The workers or the job server live in this process or under it."""
        return self.local or self._options.get("environment_type") == "LOOPBACK" or self._server.kind is not None

    def close(self) -> None:
        self._server.stop()

    def check_reach(self, paths: list[str]) -> None:
        """Refuse paths that Dataflow's workers cannot use."""
        if self._kind == "dataflow":
            preflight.check_in_dataflows_reach(paths)
            preflight.check_dataflows_folders(self._options)

    def job_name(self, number: int, name: str) -> str:
        return f"{self.run_name}-{number}-{name}"

    def build(self, job_name: str, graph: Any, threads: int = 0) -> Any:
        """Build the pipeline. The local runner gets at most `threads` threads, unless that is 0."""
        if self.local:
            runner: Any = local.Runner()
            options = self._options | {"direct_num_workers": self._workers(threads)}
        else:
            runner = self._runner
            experiments = [*(self._options.get("experiments") or []), "disable_logging_submission_environment"]
            options = _ON_A_CLUSTER | self._options | {"job_name": job_name, "experiments": experiments}
        pipeline = beam.Pipeline(runner, PipelineOptions([], **{"save_main_session": False} | options))
        pipeline | graph
        return pipeline

    def run(self, job_name: str, folder: str, tasks: int) -> None:
        """Run one pass. A signal deletes its request, so that even a job that cannot be cancelled fails at once."""

        def submit() -> Any:
            if self.local and self._options.keys() <= {"direct_num_workers"}:
                return local.run(folder, self._workers(tasks))
            return self.submit(job_name, RunPass(folder, in_two_steps=not self.local), tasks)

        self.supervise(submit, withdraw=lambda: storage.delete([f"{folder}/{REQUEST}"]))

    def submit(self, job_name: str, graph: Any, threads: int = 0) -> Any:
        self.submissions += 1
        with failures.refusals_explained(self._runner):
            pipeline = self.build(job_name, graph, threads)
            if not self.local:
                return pipeline.run(test_runner_api=False)
        # A local runner does the whole job in this call, so its errors are the workers'.
        return pipeline.run(test_runner_api=False)

    def supervise(self, submit: Callable[[], Any], withdraw: Callable[[], object], waits: bool = True) -> Any:
        """Submit a job and return Beam's result. It runs in another thread, so that a signal can cancel it."""
        submitted: Future[Any] = Future()
        ended: Future[str] = Future()

        def submit_and_wait() -> None:
            try:
                submitted.set_result(submit())
                ended.set_result(self._wait(submitted.result()) if waits else PipelineState.DONE)
            except BaseException as error:
                ended.set_exception(error)

        with quiet_beam(logging.CRITICAL + 1 if self.local else logging.ERROR):
            if not self.local:
                with failures.refusals_explained(self._runner):
                    self._options |= self._server.options()
            try:
                threading.Thread(target=submit_and_wait, daemon=True).start()
                # A signal that another thread receives does not end a wait, and is seen only after it.
                while not wait([ended], _SIGNAL_SECONDS).done:
                    self._server.check()
                state = ended.result()
            except (KeyboardInterrupt, SystemExit):
                with suppress(MaxcovError, OSError):
                    withdraw()
                self._cancel(submitted, ended)
                raise
        if state != PipelineState.DONE:
            raise MaxcovError(f"the job ended in state {state}")
        return submitted.result()

    def _workers(self, tasks: int) -> int:
        wanted = self._options.get("direct_num_workers") or cores.available()
        return min(wanted, tasks or wanted)

    def _wait(self, job: Any) -> str:
        if self._options.get("dry_run"):
            raise InputError(
                f"the first job translates, but a dry run has no result to go on from. Drop {beam_option('dry_run')}."
            )
        try:
            return job.wait_until_finish()
        except Exception:
            state = _polled_to_its_end(job)
            if state in (None, PipelineState.FAILED):
                raise
            return state

    def _cancel(self, submitted: Future[Any], ended: Future[str]) -> None:
        wait([submitted, ended], _CANCEL_SECONDS, FIRST_COMPLETED)
        if submitted.done() and not self.local:
            with suppress(Exception):  # The job may have ended meanwhile.
                submitted.result().cancel()


def _polled_to_its_end(job: Any) -> Any:
    """Return the job's final state, for the case that Beam's waiting has failed while the job goes on.

    If the service stays silent, cancel the job and return None.
    """
    silent_polls = 0
    while silent_polls < _MOST_SILENT_POLLS:
        silent_polls += 1
        with suppress(Exception):
            state = job.state
            if PipelineState.is_terminal(state):
                return state
            silent_polls = 0
        time.sleep(_POLL_SECONDS)
    with suppress(Exception):
        job.cancel()
    return None
