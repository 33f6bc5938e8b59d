"""Only one run at a time may use a work directory. A local one has a file lock, and one in a store has a lease."""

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
"""A check raises an error if the run no longer holds the directory. Most calls need no request to the store."""

_TRUSTED_SHARE = 0.5
_LAST_RENEWAL_SECONDS = 2
"""At its end, a run waits this long for a renewal that is under way."""


def held(path: str) -> AbstractContextManager[Check]:
    return _file_lock(path) if storage.is_local(path) else _leased(Lease.of_this_process(path))


@contextmanager
def _file_lock(path: str) -> Iterator[Check]:
    """Hold a lock that the system drops when the process dies. A run in one job keeps its lease in the same file."""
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
    """Keep renewing a lease that has just been taken or renewed."""
    renewed_at = time.time()

    def renew() -> None:
        nonlocal renewed_at
        began = time.time()
        taken.renew()
        renewed_at = began

    def keep_renewing(ended: threading.Event) -> None:
        while not ended.wait(lease.SECONDS / 6):
            with suppress(Exception):  # If the next renewals fail too, `check` raises the error.
                renew()

    def check() -> None:
        # This uses the wall clock, which goes on while a machine sleeps.
        if time.time() - renewed_at > lease.SECONDS * _TRUSTED_SHARE:
            renew()

    with in_background(keep_renewing, _LAST_RENEWAL_SECONDS):
        yield check
