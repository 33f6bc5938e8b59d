"""Why a job failed, and whether starting it again can help."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from maxcov.running.workdir import FULL_DISK
from maxcov_transforms.errors import DeniedError, InputError, MaxcovError

_ENDED_BY_SOMEONE = re.compile(r"(?i:state):? (CANCELL?ED|CANCELLING|DRAINED|DRAINING|UPDATED|STOPPED)\b")
"""Runners raise for every end but success, and name the state only in the message."""
_LASTING_ON_WORKERS = re.compile(rf"\b({DeniedError.__name__}|ModuleNotFoundError): (.+)")
_REFUSING_STATUSES = (400, 401, 403, 404)
_REFUSING_CODES = ("INVALID_ARGUMENT", "PERMISSION_DENIED", "UNAUTHENTICATED")
_LONGEST_CAUSE = 500


def cause(error: BaseException) -> str:
    """Runners put whole stack traces in the message. The last line of a Python one names the fault."""
    lines = [line for line in str(error).splitlines() if line.strip() and not line[0].isspace() and line != ">"]
    return (lines[-1] if lines else type(error).__name__)[:_LONGEST_CAUSE]


def of_state(state: str) -> MaxcovError:
    return MaxcovError(f"the job ended in state {state}")


@contextmanager
def refusals_explained(runner: str) -> Iterator[None]:
    """Around the submission of a job, where the options may prove wrong, or the service may not allow it."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if _is_refusal(error):
            raise _refused(runner, error) from error
        raise


def _is_refusal(error: BaseException) -> bool:
    if isinstance(error, ValueError | PermissionError | SystemExit):
        return True
    status = getattr(error, "status_code", None) or getattr(error, "code", None)
    if callable(status):  # gRPC's errors
        return getattr(status(), "name", None) in _REFUSING_CODES
    return status in _REFUSING_STATUSES


def _refused(runner: str, error: BaseException) -> InputError:
    details = getattr(error, "details", None)
    reason = " ".join(str(details() if callable(details) else error).split())[:_LONGEST_CAUSE]
    return InputError(f"{runner} refused the job: {reason}\nCheck Beam's options, and your permissions.")


def raise_if_lasting(error: Exception, label: str, work_dir: str) -> None:
    if isinstance(error, InputError):
        raise error
    message = str(error)
    for code in FULL_DISK:
        if os.strerror(code) in message:
            raise OSError(code, os.strerror(code), work_dir) from error
    if state := _ENDED_BY_SOMEONE.search(message):
        raise MaxcovError(f"{label} was ended on the cluster ({state[1]}), and is not started again.") from error
    if fault := _LASTING_ON_WORKERS.search(message):
        raise InputError(
            f"{label} failed on a worker: {fault[2][:_LONGEST_CAUSE]}\n"
            "Check that the workers have maxcov installed, and may use the input and the work directory."
        ) from error
