"""Find out why a job failed, and whether starting it again can help."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

import grpc

from maxcov.running.workdir import FULL_DISK
from maxcov_transforms.errors import DeniedError, InputError, InUseError, MaxcovError
from maxcov_transforms.wording import as_flags, beam_option

_ENDED_BY_SOMEONE = re.compile(r"(?i:state):? (CANCELL?ED|CANCELLING|DRAINED|DRAINING|UPDATED|STOPPED)\b")
"""Runners raise for every end but success, and name the state only in the message."""
_LASTING_ON_WORKERS = re.compile(rf"\b({DeniedError.__name__}|ModuleNotFoundError): (.+)")
_OTHER_VERSIONS = re.compile(r"Submission environment: \S*?([^\s/]+)\. Runtime environment: \S*?([^\s/]+)\.(?![\w.])")
"""Beam's workers refuse a job from another version of Beam or Python, and name both images."""
_NO_MEMORY = re.compile(r"MemoryError|Cannot allocate memory|can't start new thread|std::bad_alloc")
_REFUSING_STATUSES = (400, 401, 403, 404)
_REFUSING_CODES = ("INVALID_ARGUMENT", "PERMISSION_DENIED", "UNAUTHENTICATED")
_LONGEST_CAUSE = 500


def cause(error: BaseException) -> str:
    """Say in short why a job failed. Runners put whole stack traces in a message, whose last line names the fault."""
    if isinstance(error, MaxcovError):
        return error.message
    if isinstance(error, grpc.FutureTimeoutError):
        return f"the job server did not answer. Check {beam_option('job_endpoint')}."
    lines = [line for line in _message(error).splitlines() if line.strip() and not line[0].isspace()]
    return (lines[-1] if lines else type(error).__name__)[:_LONGEST_CAUSE]


def _message(error: BaseException) -> str:
    return as_flags(str(error.details() if isinstance(error, grpc.Call) else error))


@contextmanager
def refusals_explained(runner: str) -> Iterator[None]:
    """Raise `InputError` if the runner refuses to submit a job, because of wrong options or missing permissions."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if _is_refusal(error):
            reason = " ".join(_message(error).split())[:_LONGEST_CAUSE]
            advice = "Check Beam's options, and your permissions."
            raise InputError(f"{runner} refused the job: {reason}\n{advice}") from error
        raise


def _is_refusal(error: BaseException) -> bool:
    if isinstance(error, ValueError | PermissionError | SystemExit):
        return True
    if isinstance(error, grpc.Call):
        return error.code().name in _REFUSING_CODES
    status = getattr(error, "status_code", None) or getattr(error, "code", None)
    return status in _REFUSING_STATUSES


def raise_if_lasting(error: Exception, label: str, work_dir: str) -> None:
    """Raise an error for the user if another try of the job would fail in the same way, or is not wanted."""
    if isinstance(error, InputError | InUseError):
        raise error
    message = as_flags(str(error))
    for code in FULL_DISK:
        if os.strerror(code) in message:
            raise OSError(code, os.strerror(code), work_dir) from error
    if isinstance(error, MemoryError) or _NO_MEMORY.search(message):
        raise MemoryError from error
    if state := _ENDED_BY_SOMEONE.search(message):
        raise MaxcovError(f"{label} was ended on the cluster ({state[1]}), and is not started again.") from error
    if versions := _OTHER_VERSIONS.search(message):
        raise InputError(
            f"the workers refused {label}: they run {versions[2]}, and the driver runs {versions[1]}.\n"
            "Build the workers' image with the driver's Python and Beam, as `make image` does, or install the "
            "workers' versions here."
        ) from error
    if fault := _LASTING_ON_WORKERS.search(message):
        raise InputError(
            f"{label} failed on a worker: {fault[2][:_LONGEST_CAUSE]}\n"
            "Check that the workers have maxcov installed, and may use the input and the work directory. The work "
            "directory is closed to users who may not read the input."
        ) from error
