"""How many of a job's tasks are done. Some runners report metrics only at the end, so workers leave notes."""

import re
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from maxcov_transforms import storage
from maxcov_transforms.errors import MaxcovError

NOTE_SECONDS = 30
"""How often a worker leaves a note, and the driver looks for them. A shorter job costs no request."""
_NOTE = re.compile(r"/done_([0-9a-f]+)_(\d+)\.pack$")
"""The process and its count. They are in the name, so that a listing tells all."""


@dataclass
class _Tally:
    done: int = 0
    noted_at: float = field(default_factory=time.monotonic)
    process: str = field(default_factory=lambda: secrets.token_hex(4))


_followed: dict[str, _Tally] = {}
"""By job folder, in the driver's process, where its own threads count without notes."""
_noted: dict[str, _Tally] = {}
"""On a cluster's worker: the current job's."""
_lock = threading.Lock()


def count_task(folder: str) -> None:
    with _lock:
        if folder in _followed:
            _followed[folder].done += 1
            return
        if folder not in _noted:
            _noted.clear()
        tally = _noted.setdefault(folder, _Tally())
        tally.done += 1
        if not _due(tally):
            return
        note = f"{folder}/done_{tally.process}_{tally.done}.pack"
    with suppress(MaxcovError, OSError):  # No task should fail for want of a note.
        storage.write(note, [])


@contextmanager
def followed(folder: str) -> Iterator[Callable[[], int]]:
    """For the driver: a function that tells how many tasks are done, and is cheap to call often."""
    own = _followed[folder] = _Tally()
    others = _Tally()

    def tasks_done() -> int:
        if not own.done and _due(others):
            with suppress(MaxcovError, OSError):
                others.done = _in_notes(folder)
        return own.done + others.done

    try:
        yield tasks_done
    finally:
        del _followed[folder]


def _due(tally: _Tally) -> bool:
    if time.monotonic() - tally.noted_at < NOTE_SECONDS:
        return False
    tally.noted_at = time.monotonic()
    return True


def _in_notes(folder: str) -> int:
    latest: dict[str, int] = {}
    for entry in storage.listing(f"{folder}/done_"):
        if note := _NOTE.search(entry.path):
            latest[note[1]] = max(latest.get(note[1], 0), int(note[2]))
    return sum(latest.values())
