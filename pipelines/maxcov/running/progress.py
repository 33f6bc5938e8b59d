"""Telling the user how a run is going: through `logging`, and on a terminal as one line that redraws."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import TextIO

log = logging.getLogger("maxcov")


class Progress:
    def __init__(self) -> None:
        self.warnings: list[str] = []

    def say(self, message: str) -> None:
        log.info(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            log.warning("warning: %s", message)

    @contextmanager
    def working(self, label: str, share_done: Callable[[], float] = lambda: 0) -> Iterator[None]:
        yield


class TerminalProgress(Progress):
    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream

    @contextmanager
    def working(self, label: str, share_done: Callable[[], float] = lambda: 0) -> Iterator[None]:
        done, started = threading.Event(), time.monotonic()

        def draw() -> None:
            for frame in cycle("|/-\\"):
                share = share_done()
                bar = f" [{'#' * round(20 * share):.<20}] {share:4.0%}" if share else ""
                # The cursor returns to the start, so that a log line written meanwhile replaces this one.
                print(f"\x1b[K{frame} {label}{bar} {time.monotonic() - started:.0f} s", end="\r", file=self._stream)
                self._stream.flush()
                if done.wait(0.1):
                    break
            print("\x1b[K", end="", file=self._stream, flush=True)

        drawer = threading.Thread(target=draw, daemon=True)
        drawer.start()
        try:
            yield
        finally:
            done.set()
            drawer.join()


@contextmanager
def quiet_beam(level: int) -> Iterator[None]:
    """Beam logs through the root logger too, and gives it a handler if it has none."""
    root, beams, placeholder = logging.getLogger(), logging.getLogger("apache_beam"), logging.NullHandler()
    before = beams.level
    beams.setLevel(before or level)
    root.addHandler(placeholder)
    try:
        yield
    finally:
        root.removeHandler(placeholder)
        beams.setLevel(before)


def import_beam() -> None:
    """Call this before importing a module that uses Beam, which warns about extras that maxcov does not need."""
    with quiet_beam(logging.ERROR):
        import apache_beam  # noqa: F401
