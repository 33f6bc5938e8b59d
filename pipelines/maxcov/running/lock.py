"""One run at a time in a work directory."""

import fcntl
import json
import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import asdict, dataclass

from maxcov_transforms import storage
from maxcov_transforms.errors import DamagedError, MaxcovError

LEASE_SECONDS = 60
_LAST_RENEWAL_SECONDS = 2
"""How long the end of a run waits for a renewal that is under way. One that lands later lapses by itself."""


@dataclass(frozen=True)
class _Holder:
    host: str
    pid: int
    token: str
    time: float


def held(path: str) -> AbstractContextManager[None]:
    return _file_lock(path) if storage.is_local(path) else _lease(path)


def _in_use(path: str, holder: str) -> MaxcovError:
    folder = path.rpartition("/")[0]
    return MaxcovError(f"{folder} is in use by {holder}.\nWait for it to end, or give this run another --work-dir.")


@contextmanager
def _file_lock(path: str) -> Iterator[None]:
    """The system drops this lock when its process dies."""
    with open(path, "a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _in_use(path, "another run") from None
        yield


@contextmanager
def _lease(path: str) -> Iterator[None]:
    """Object stores have no locks, so the holder keeps renewing a note."""
    token = secrets.token_hex(8)

    def renew() -> None:
        me = _Holder(socket.gethostname(), os.getpid(), token, time.time())
        storage.write(path, [json.dumps(asdict(me)).encode()])

    def keep_renewing() -> None:
        while not ended.wait(LEASE_SECONDS / 6):
            with suppress(Exception):  # The next renewal may get through.
                renew()

    holder = _holder(path)
    if holder is None:
        renew()
        holder = _holder(path)
    if holder is not None and holder.token != token:
        raise _in_use(path, f"process {holder.pid} on {holder.host} (a dead run's hold ends in {LEASE_SECONDS} s)")
    ended = threading.Event()
    renewer = threading.Thread(target=keep_renewing, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        ended.set()
        renewer.join(_LAST_RENEWAL_SECONDS)
        with suppress(MaxcovError):
            storage.delete([path])


def _holder(path: str) -> _Holder | None:
    """Who holds the lease, unless it has lapsed or its process is known to be gone."""
    try:
        holder = _Holder(**json.loads(storage.read(path)))
        if holder.host == socket.gethostname():
            with suppress(PermissionError):
                os.kill(holder.pid, 0)
        return holder if time.time() - holder.time < LEASE_SECONDS else None
    except (DamagedError, ProcessLookupError, ValueError, TypeError):
        return None
