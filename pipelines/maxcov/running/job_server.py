"""PrismRunner, FlinkRunner and SparkRunner get one job server for the whole run, which ends with the run.

Left to itself, Beam starts one for each job, only from the main thread, and stops them only at an orderly exit. So
we take just the command from Beam, and give the runner the address.
"""

import logging
import os
import signal
import socket
import subprocess
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from typing import Any

from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.runner import create_runner

from maxcov.running.workdir import temporary_folder
from maxcov_transforms.errors import InputError, MaxcovError
from maxcov_transforms.wording import beam_option

_GUARD = "trap '' TERM; read _; kill -s TERM 0; sleep 1; kill -s KILL 0"
"""This script ends its process group when its input closes, which also happens if the driver is killed."""
_STOP_SECONDS = 1
"""A JVM gets this long to remove its temporary files."""
_POLL_SECONDS = 0.1

_server_log = logging.getLogger("apache_beam.job_server")


class JobServer:
    def __init__(self, runner: str, options: dict[str, Any]) -> None:
        self._runner = runner
        self._options = options
        self._process: subprocess.Popen[str] | None = None
        self._endpoint = ""
        self._cleanups = ExitStack()

    @cached_property
    def kind(self) -> Any:
        """Return Beam's class for the server that this runner would start as a process, or None."""
        from apache_beam.runners.portability import flink_runner, prism_runner, spark_runner

        if self._options.get("job_endpoint"):
            return None
        has_a_master = self._options.get("flink_master", "[auto]") not in flink_runner.MAGIC_HOST_NAMES
        match create_runner(self._runner):
            case prism_runner.PrismRunner():
                return prism_runner.PrismJobServer
            case flink_runner.FlinkRunner() if not (self._options.get("flink_submit_uber_jar") and has_a_master):
                return flink_runner.FlinkJarJobServer
            case spark_runner.SparkRunner() if not self._options.get("spark_submit_uber_jar"):
                return spark_runner.SparkJarJobServer
        return None

    def options(self) -> dict[str, Any]:
        """Start the server if the runner needs one and it is not up. Return the options that lead a job to it."""
        if self.kind is None:
            return {}
        if self._process is None or self._process.poll() is not None:
            self.stop()
            self._start()
        # On Prism, Beam's default timeout would end any job after five minutes.
        return {"job_endpoint": self._endpoint, "job_server_timeout": self._options.get("job_server_timeout")}

    def check(self) -> None:
        """Raise an error if the server has died, since Beam would wait for it for ever."""
        if self._process is not None and (status := self._process.poll()) is not None:
            raise MaxcovError(f"the job server ended with status {status}")

    def stop(self) -> None:
        self._cleanups.close()

    def _start(self) -> None:
        artifacts = self._cleanups.enter_context(temporary_folder("maxcov-artifacts-"))
        server = self.kind(PipelineOptions([], **{"artifacts_dir": artifacts} | self._options))
        command, self._endpoint = server.subprocess_cmd_and_endpoint()
        self._process = self._cleanups.enter_context(_guarded([str(word) for word in command]))
        _wait_until_up(self._process, self._endpoint)


@contextmanager
def _guarded(command: list[str]) -> Iterator[subprocess.Popen[str]]:
    """Run the command in a process group of its own, and end that group afterwards.

    The group includes whatever a launcher script starts. Ctrl-C does not reach it, so the job can still be cancelled.
    """
    with subprocess.Popen(["/bin/sh", "-c", _GUARD], stdin=subprocess.PIPE, process_group=0) as guard:
        server = None
        try:
            server = _spawn(command, guard.pid)
            yield server
        finally:
            os.killpg(guard.pid, signal.SIGTERM)
            if server:
                with suppress(subprocess.TimeoutExpired):
                    server.wait(_STOP_SECONDS)
            os.killpg(guard.pid, signal.SIGKILL)
            if server:
                server.wait()


def _spawn(command: list[str], group: int) -> subprocess.Popen[str]:
    try:
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            process_group=group,
        )
    except OSError as error:
        raise InputError(
            f"the job server cannot be started: {command[0]}: {error.strerror}.\n"
            f"Flink and Spark need java on the PATH, or {beam_option('job_server_java_launcher')}. "
            f"Prism takes {beam_option('prism_location')}."
        ) from None


def _wait_until_up(server: subprocess.Popen[str], endpoint: str) -> None:
    last_line = deque(["it printed nothing"], maxlen=1)

    def pass_on_its_log() -> None:
        assert server.stdout is not None
        with server.stdout as lines:
            for line in lines:
                _server_log.info(line.rstrip())
                if not line[0].isspace():  # The frames of a stack trace are indented.
                    last_line.append(line.rstrip())

    reader = threading.Thread(target=pass_on_its_log, daemon=True)
    reader.start()
    host, _, port = endpoint.rpartition(":")
    while True:
        with suppress(OSError), socket.create_connection((host, int(port))):
            return
        with suppress(subprocess.TimeoutExpired):
            status = server.wait(_POLL_SECONDS)
            reader.join(_STOP_SECONDS)
            raise MaxcovError(f"the job server ended with status {status} as it started: {last_line[0]}")
