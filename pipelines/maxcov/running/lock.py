"""One run at a time in a work directory."""

import fcntl
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from maxcov.running.progress import in_background
from maxcov_transforms import storage
from maxcov_transforms.errors import MaxcovError
from maxcov_transforms.storage import lease
from maxcov_transforms.storage.lease import Lease

Check = Callable[[], None]
"""Raises if the run no longer has the directory. Mostly it takes no request."""

_TRUSTED_SHARE = 0.5
_LAST_RENEWAL_SECONDS = 2
"""How long the end of a run waits for a renewal that is under way."""


def held(path: str) -> AbstractContextManager[Check]:
    return _file_lock(path) if storage.is_local(path) else _leased(Lease.of_this_process(path))


@contextmanager
def _file_lock(path: str) -> Iterator[Check]:
    """The system drops this lock when its process dies. A run in one job has a lease in the same file."""
    with open(path, "a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise lease.in_use(path, "another run") from None
        Lease.of_this_process(path).check_free()
        file.truncate(0)  # A job whose lease has lapsed then knows that it has lost it.
        yield lambda: None


@contextmanager
def _leased(taken: Lease) -> Iterator[Check]:
    taken.take()
    try:
        with renewed(taken) as check:
            yield check
    finally:
        with suppress(MaxcovError):
            taken.release()


@contextmanager
def renewed(taken: Lease) -> Iterator[Check]:
    """For a lease that has just been taken or renewed."""
    renewed_at = time.time()

    def renew() -> None:
        nonlocal renewed_at
        began = time.time()
        taken.renew()
        renewed_at = began

    def keep_renewing(ended: threading.Event) -> None:
        while not ended.wait(lease.SECONDS / 6):
            with suppress(Exception):  # The next renewal may get through, and else the check will tell.
                renew()

    def check() -> None:
        # By the wall clock, which goes on while a machine sleeps.
        if time.time() - renewed_at > lease.SECONDS * _TRUSTED_SHARE:
            renew()

    with in_background(keep_renewing, _LAST_RENEWAL_SECONDS):
        yield check
