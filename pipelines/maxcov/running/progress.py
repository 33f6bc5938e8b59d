"""Telling the user how a run is going: through `logging`, and on a terminal as one line that redraws."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle
from typing import TextIO

from maxcov.outputs.phrases import printable
from maxcov_transforms.errors import WITHDRAWN
from maxcov_transforms.wording import as_flags


def _made_printable(record: logging.LogRecord) -> bool:
    record.msg = printable(record.getMessage(), keep="\n")
    record.args = ()
    return True


log = logging.getLogger("maxcov")
log.addFilter(_made_printable)
# The threads of a stopped job may fail long after the run has ended, and these two would log that.
for _name in ("apache_beam.runners.common", "apache_beam.runners.worker.sdk_worker"):
    logging.getLogger(_name).addFilter(lambda record: WITHDRAWN not in record.getMessage())

HEARTBEAT_SECONDS = 60
_FRAME_SECONDS = 0.1


@dataclass(frozen=True)
class _Step:
    label: str
    share_done: Callable[[], float]
    began: float


class Progress:
    def __init__(self) -> None:
        self.began = time.time()
        self.warnings: list[str] = []
        self.doubts: list[str] = []
        self.after_success: list[Callable[[], None]] = []
        self._steps: list[_Step] = []

    def succeeded(self) -> None:
        """Call this once the outputs are published."""
        while self.after_success:
            self.after_success.pop()()

    def worded(self, message: str) -> str:
        """Spell the settings in a message as this run's user gives them."""
        return as_flags(message)

    def say(self, message: str) -> None:
        log.info(self.worded(message))

    def warn(self, message: str) -> None:
        message = self.worded(message)
        if message not in self.warnings:
            self.warnings.append(message)
            log.warning("warning: %s", message)

    def doubt(self, message: str) -> None:
        """A warning that the input may have been read otherwise than it was meant."""
        message = self.worded(message)
        self.warn(message)
        if message not in self.doubts:
            self.doubts.append(message)

    @contextmanager
    def working(self, label: str, share_done: Callable[[], float] = lambda: 0) -> Iterator[None]:
        self._steps.append(_Step(label, share_done, time.monotonic()))
        try:
            yield
        finally:
            self._steps.pop()

    @contextmanager
    def heartbeat(self, label: str) -> Iterator[None]:
        """Says once a minute which step is under way, so that a log tells a long run from a dead one."""

        def beat(ended: threading.Event) -> None:
            while not ended.wait(HEARTBEAT_SECONDS):
                for step in self._steps[-1:]:
                    share = step.share_done()
                    how_far = f", {share:.0%} done" if share else ""
                    self.say(f"{step.label}{how_far}, still running after {time.monotonic() - step.began:.0f} s")

        with self.working(label), in_background(beat, wait_seconds=0):
            yield


class TerminalProgress(Progress):
    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream

    @contextmanager
    def working(self, label: str, share_done: Callable[[], float] = lambda: 0) -> Iterator[None]:
        started = time.monotonic()

        def draw(ended: threading.Event) -> None:
            for frame in cycle("|/-\\"):
                share = share_done()
                bar = f" [{'#' * round(20 * share):.<20}] {share:4.0%}" if share else ""
                # The cursor returns to the start, so that a log line written meanwhile replaces this one.
                print(f"\x1b[K{frame} {label}{bar} {time.monotonic() - started:.0f} s", end="\r", file=self._stream)
                self._stream.flush()
                if ended.wait(_FRAME_SECONDS):
                    break
            print("\x1b[K", end="", file=self._stream, flush=True)

        with in_background(draw, wait_seconds=None):
            yield

    @contextmanager
    def heartbeat(self, label: str) -> Iterator[None]:
        yield


@contextmanager
def quiet_beam(level: int) -> Iterator[None]:
    """Beam logs through the root logger too, and gives it a handler if it has none."""
    root = logging.getLogger()
    beams = logging.getLogger("apache_beam")
    placeholder = logging.NullHandler()
    before = beams.level
    beams.setLevel(before or level)
    root.addHandler(placeholder)
    try:
        yield
    finally:
        root.removeHandler(placeholder)
        beams.setLevel(before)


@contextmanager
def levels_restored() -> Iterator[None]:
    """Beam and the stores' clients set the levels of loggers, the root's among them, as they are imported and run."""
    loggers = [logging.getLogger(), *logging.getLogger().manager.loggerDict.values()]
    levels = {logger: logger.level for logger in loggers if isinstance(logger, logging.Logger)}
    try:
        yield
    finally:
        for logger, level in levels.items():
            if logger.level != level:
                logger.setLevel(level)


def import_beam() -> None:
    """Call this before importing a module that uses Beam, which warns about extras that maxcov does not need."""
    with levels_restored(), quiet_beam(logging.ERROR):
        import apache_beam  # noqa: F401


@contextmanager
def in_background(loop: Callable[[threading.Event], None], wait_seconds: float | None) -> Iterator[None]:
    """Runs a loop in a thread. At the end its event is set, and it is waited for that long, or with None in full."""
    ended = threading.Event()
    thread = threading.Thread(target=loop, args=(ended,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join(wait_seconds)
