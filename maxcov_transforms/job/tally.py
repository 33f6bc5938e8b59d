"""Count a job's finished tasks. Some runners report metrics only at the end, so workers leave empty files as notes."""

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
"""A worker leaves a note, and the driver looks for notes, this often. A shorter job makes no request for them."""
_NOTE = re.compile(r"/done_([0-9a-f]+)_(\d+)\.pack$")
"""A note's name has the process and its count of tasks, so the driver needs only a listing."""


@dataclass
class _Tally:
    done: int = 0
    noted_at: float = field(default_factory=time.monotonic)
    process: str = field(default_factory=lambda: secrets.token_hex(4))


_followed: dict[str, _Tally] = {}
"""In the driver's process, threads count their tasks here by job folder, and need no notes."""
_noted: dict[str, _Tally] = {}
"""On a cluster's worker, this holds the tally of the current job."""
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
    with suppress(MaxcovError, OSError):  # A task should not fail just because its note cannot be written.
        storage.write(note, [])


@contextmanager
def followed(folder: str) -> Iterator[Callable[[], int]]:
    """Give the driver a function that returns the number of finished tasks, and is cheap to call often."""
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
