"""Starting one Beam job on the user's runner, and waiting for it."""

import logging
import math
import re
import secrets
import threading
import time
from collections.abc import Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

from maxcov.running import beam_flags, failures, local
from maxcov.running.job_server import JobServer
from maxcov.running.progress import quiet_beam
from maxcov.settings import Settings, suggestion
from maxcov_transforms import storage
from maxcov_transforms.batches import cores
from maxcov_transforms.errors import InputError, MaxcovError
from maxcov_transforms.job.request import REQUEST
from maxcov_transforms.job.run_pass import RunPass

_CANCEL_SECONDS = 5
"""How long a signal waits for a job that is still being submitted. It has to fit in `stopping.GRACE_SECONDS`."""
_SIGNAL_SECONDS = 0.2
_MOST_MERGE_KEYS = 64
_LOCAL = ("direct", "fnapi")
_OTHERS = ("prism", "portable", "flink", "spark", "dataflow")
_SHIPPING = ("sdk_container_image", "extra_packages", "setup_file", "requirements_file")


class Launcher:
    def __init__(self, settings: Settings) -> None:
        self._kind = settings.runner.lower().removesuffix("runner")
        self.local = self._kind in _LOCAL
        self._runner = settings.runner
        self._options = dict(settings.beam)
        self._check(settings)
        self._server = JobServer(self._runner, dict(settings.beam))
        prefix = re.sub("[^a-z0-9]+", "-", str(self._options.get("job_name", "")).lower()).lstrip("0123456789-")
        stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime())
        self._run_name = f"{prefix[:20].rstrip('-') or 'maxcov'}-{stamp}-{secrets.token_hex(2)}"

    def close(self) -> None:
        self._server.stop()

    def job_name(self, number: int, name: str) -> str:
        return f"{self._run_name}-{number}-{name}"

    def build(self, job_name: str, folder: str, tasks: int) -> Any:
        if self.local:
            runner: Any = local.Runner()
            options = self._options | {"direct_num_workers": self._workers(tasks)}
            fanout = 1
        else:
            runner = self._runner
            experiments = [*(self._options.get("experiments") or []), "disable_logging_submission_environment"]
            options = self._options | {"job_name": job_name, "experiments": experiments}
            fanout = max(2, min(_MOST_MERGE_KEYS, math.isqrt(tasks)))
        pipeline = beam.Pipeline(runner, PipelineOptions([], **{"save_main_session": False} | options))
        pipeline | RunPass(folder, fanout)
        return pipeline

    def run(self, job_name: str, folder: str, tasks: int) -> None:
        """The job runs in a thread, which leaves this one free to take a signal and cancel it."""
        submitted: Future[Any] = Future()
        ended: Future[str] = Future()

        def submit_and_wait() -> None:
            try:
                submitted.set_result(self._submit(job_name, folder, tasks))
                ended.set_result(self._wait(submitted.result()))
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
                self._cancel(folder, submitted, ended)
                raise
        if state != "DONE":
            raise failures.of_state(state)

    def _workers(self, tasks: int) -> int:
        return min(self._options.get("direct_num_workers") or cores.available(), tasks)

    def _submit(self, job_name: str, folder: str, tasks: int) -> Any:
        if self.local and self._options.keys() <= {"direct_num_workers"}:
            return local.run(folder, self._workers(tasks))
        with failures.refusals_explained(self._runner):
            pipeline = self.build(job_name, folder, tasks)
            if not self.local:
                return pipeline.run(test_runner_api=False)
        # A local runner does the whole job in this call, so its errors are the workers'.
        return pipeline.run(test_runner_api=False)

    def _wait(self, job: Any) -> str:
        if self._options.get("dry_run"):
            raise InputError("the first job translates, but a dry run has no result to go on from. Drop --dry_run.")
        return job.wait_until_finish()

    def _cancel(self, folder: str, submitted: Future[Any], ended: Future[str]) -> None:
        """Without its request, even a job that is submitted too late to be cancelled fails at its first task."""
        with suppress(MaxcovError, OSError):
            storage.delete([f"{folder}/{REQUEST}"])
        wait([submitted, ended], _CANCEL_SECONDS, FIRST_COMPLETED)
        if submitted.done() and not self.local:
            with suppress(Exception):  # The job may have ended meanwhile.
                submitted.result().cancel()

    def _check(self, settings: Settings) -> None:
        if self._kind not in _LOCAL + _OTHERS and "." not in self._runner:
            known = [f"{kind.title()}Runner" for kind in ("direct", *_OTHERS)]
            raise InputError(f"--runner must be one of {', '.join(known)}.{suggestion(self._runner, known)}")
        _check_options(self._options)
        if self.local or self._kind == "prism":
            return
        if settings.work_dir is None:
            raise InputError(
                f"{self._runner} needs --work-dir: the workers store packed input there, and the driver reads their "
                "results.\nGive a folder that all of them reach, such as gs://bucket/maxcov or a shared mount."
            )
        if self._kind == "dataflow" and storage.is_local(settings.work_dir):
            raise InputError(f"Dataflow's workers cannot reach {settings.work_dir}. Give a gs:// --work-dir.")
        if self._kind == "dataflow" and not any(map(self._options.get, _SHIPPING)):
            raise InputError(
                "Dataflow's workers need maxcov installed.\n"
                "Give --sdk_container_image with an image built from configs/Dockerfile, or --extra_package WHEEL."
            )


def _check_options(options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        known = beam_flags.defaults()
        if name not in known:
            raise InputError(f"Beam has no pipeline option {name!r}.{suggestion(name, list(known))}")
        beam_flags.check(name, value)
