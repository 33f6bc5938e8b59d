"""A lease reserves a work directory for one run where no process can hold a lock, as on an object store.

The holder keeps renewing a small file, the note. Each write is conditional on the note that was read before it, so
only one of two competing runs succeeds.
"""

import json
import os
import secrets
import socket
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from maxcov_transforms.errors import InUseError, MissingError
from maxcov_transforms.storage.clients import store_of
from maxcov_transforms.wording import option

SECONDS = 60
"""A note is valid for this long after its time."""
_JOB_GRACE_SECONDS = 240
"""A job dates its notes this far ahead, since nothing renews them while a runner moves between stages or restarts."""
_TRIES = 3


@cache
def _this_host() -> str:
    """Return the host's name, a #, and an id that is shared only by processes that can see each other.

    Many machines and containers have the same name, and a process id from one means nothing in another. Where the
    system offers no such id, each process counts as a host of its own, so a dead run's lease ends only by lapsing.
    """
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        processes = f"{boot}:{os.stat('/proc/self/ns/pid').st_ino}"
    except OSError:
        processes = secrets.token_hex(12)
    return f"{socket.gethostname()}#{processes}"


@dataclass(frozen=True)
class _Note:
    host: str
    pid: int
    """A job on a cluster has the process id 0."""
    token: str
    time: float

    @property
    def is_valid(self) -> bool:
        if self.pid and self.host == _this_host():
            try:
                os.kill(self.pid, 0)
            except ProcessLookupError:
                return False
            except PermissionError:
                pass
        return time.time() - self.time < SECONDS

    def __str__(self) -> str:
        name = self.host.partition("#")[0]
        who = f"process {self.pid} on {name}" if self.pid else f"a job that was submitted from {name}"
        seconds = max(1, round(self.time + SECONDS - time.time()))
        return f"{who} (if that run has died, its hold ends in {seconds} s)"


@dataclass(frozen=True)
class Lease:
    path: str
    token: str
    host: str
    pid: int

    @classmethod
    def of_this_process(cls, path: str) -> "Lease":
        return cls(path, secrets.token_hex(12), _this_host(), os.getpid())

    def check_free(self) -> None:
        self._refuse_a_rival(self._read()[0])

    def take(self) -> None:
        for _ in range(_TRIES):
            note, tag = self._read()
            self._refuse_a_rival(note)
            if self._write(tag):
                return
        raise in_use(self.path, "another run")

    def renew(self, if_older_than: float = 0) -> None:
        """Renew the lease. A lease that has lapsed is still ours, unless another run has taken it since."""
        for _ in range(_TRIES):
            note, tag = self._read()
            if note is None or note.token != self.token:
                raise InUseError(
                    f"this run has lost its hold on {self.path.rpartition('/')[0]}, and stops. It did not renew its "
                    "lease in time, and another run took over.\nStart it again once the other run has ended."
                )
            if (if_older_than and self._now() - note.time < if_older_than) or self._write(tag):
                return

    def release(self) -> None:
        for _ in range(_TRIES):
            note, tag = self._read()
            if note is None or note.token != self.token or store_of(self.path).replace(self.path, None, tag):
                return

    def _refuse_a_rival(self, note: _Note | None) -> None:
        if note is not None and note.token != self.token and note.is_valid:
            raise in_use(self.path, str(note))

    def _now(self) -> float:
        return time.time() + (0 if self.pid else _JOB_GRACE_SECONDS)

    def _read(self) -> tuple[_Note | None, str | None]:
        """Return the note and its tag. The tag is read first, so a write fails if the note changes in between."""
        store = store_of(self.path)
        tag = None
        for _ in range(_TRIES):  # A local note may be read while it is written.
            try:
                tag = store.tag(self.path)
                content = store.read(self.path)
            except MissingError:
                return None, None
            with suppress(ValueError, TypeError):
                return _Note(**json.loads(content)), tag
        return None, tag

    def _write(self, tag: str | None) -> bool:
        note = _Note(self.host, self.pid, self.token, self._now())
        return store_of(self.path).replace(self.path, json.dumps(asdict(note)).encode(), tag)


def in_use(path: str, holder: str) -> InUseError:
    folder = path.rpartition("/")[0]
    return InUseError(
        f"{folder} is in use by {holder}.\nWait for it to end, or give this run another {option('work_dir')}."
    )
