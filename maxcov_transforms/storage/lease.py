"""Who has a work directory, where no process can hold a lock: a note that its holder keeps renewing.

Every change is conditional on the note that was read, so of two rivals only one succeeds.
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

SECONDS = 60
"""How long a note holds after its time."""
_JOB_GRACE_SECONDS = 240
"""A job's notes are dated ahead, since nothing renews them while a runner moves between stages or restarts."""
_TRIES = 3


@cache
def _this_host() -> str:
    """The host's name, and after a # what only those processes share that can see each other.

    Many machines and containers have the same name, and a process id of one means nothing in another. Where the
    system does not tell them apart, each process is a host of its own, and a dead run's lease has to lapse.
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
    """0 for a job on a cluster."""
    token: str
    time: float

    @property
    def holds(self) -> bool:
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
        return f"{who} (a dead run's hold ends in {max(1, round(self.time + SECONDS - time.time()))} s)"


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
            note, mark = self._read()
            self._refuse_a_rival(note)
            if self._write(mark):
                return
        raise in_use(self.path, "another run")

    def renew(self, if_older_than: float = 0) -> None:
        """One that has lapsed is still ours, unless somebody has had it since."""
        for _ in range(_TRIES):
            note, mark = self._read()
            if note is None or note.token != self.token:
                raise InUseError(
                    f"this run has lost its hold on {self.path.rpartition('/')[0]}, and stops. It was silent for too "
                    "long, and another run took over.\nRun it again once that one has ended."
                )
            if (if_older_than and self._now() - note.time < if_older_than) or self._write(mark):
                return

    def release(self) -> None:
        for _ in range(_TRIES):
            note, mark = self._read()
            if note is None or note.token != self.token or store_of(self.path).replace(self.path, None, mark):
                return

    def _refuse_a_rival(self, note: _Note | None) -> None:
        if note is not None and note.token != self.token and note.holds:
            raise in_use(self.path, str(note))

    def _now(self) -> float:
        return time.time() + (0 if self.pid else _JOB_GRACE_SECONDS)

    def _read(self) -> tuple[_Note | None, str | None]:
        """The mark comes first: if the note changes in between, a write fails."""
        store = store_of(self.path)
        mark = None
        for _ in range(_TRIES):  # A local note may be read while it is written.
            try:
                mark = store.mark(self.path)
                content = store.read(self.path)
            except MissingError:
                return None, None
            with suppress(ValueError, TypeError):
                return _Note(**json.loads(content)), mark
        return None, mark

    def _write(self, mark: str | None) -> bool:
        note = _Note(self.host, self.pid, self.token, self._now())
        return store_of(self.path).replace(self.path, json.dumps(asdict(note)).encode(), mark)


def in_use(path: str, holder: str) -> InUseError:
    folder = path.rpartition("/")[0]
    return InUseError(f"{folder} is in use by {holder}.\nWait for it to end, or give this run another --work-dir.")
