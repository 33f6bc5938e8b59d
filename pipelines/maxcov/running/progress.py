"""Tell the user how a run is going, through `logging` and on a terminal also with a progress bar."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TextIO

from maxcov.outputs.phrases import printable
from maxcov_transforms.errors import WITHDRAWN
from maxcov_transforms.wording import as_flags


def _made_printable(record: logging.LogRecord) -> bool:
    record.msg = printable(as_flags(record.getMessage()), keep="\n")
    record.args = ()
    return True


log = logging.getLogger("maxcov")
log.addFilter(_made_printable)
# The threads of a stopped job may fail long after the run has ended, and these two would log that.
for _name in ("apache_beam.runners.common", "apache_beam.runners.worker.sdk_worker"):
    logging.getLogger(_name).addFilter(lambda record: WITHDRAWN not in record.getMessage())

HEARTBEAT_SECONDS = 60
_FRAME_SECONDS = 0.1
_BAR_LOCK = threading.RLock()
_WITHOUT_BAR = "{desc} {elapsed}"
_WITH_BAR = "{desc} {percentage:3.0f}%|{bar:20}| {elapsed}"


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
        """Warn that the input may have been misread, and keep the warning among the result's doubts."""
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
        """Say once a minute which step is under way, so that a log tells a long run from a dead one."""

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
        from tqdm import tqdm

        # tqdm's own lock is shared between processes, and would be left behind when the watchdog ends this one.
        tqdm.set_lock(_BAR_LOCK)
        # The size is fixed because tqdm draws nothing on a terminal that does not tell its own.
        shape = {"ncols": 79, "nrows": 20, "position": 0, "bar_format": _WITHOUT_BAR}
        bar = tqdm(desc=self.worded(label), total=1, file=self._stream, leave=False, **shape)

        def draw(ended: threading.Event) -> None:
            while not ended.wait(_FRAME_SECONDS):
                bar.n = share_done()
                bar.bar_format = _WITH_BAR if bar.n else _WITHOUT_BAR
                bar.refresh()

        with bar, in_background(draw, wait_seconds=None):
            yield

    @contextmanager
    def heartbeat(self, label: str) -> Iterator[None]:
        yield


@contextmanager
def quiet_beam(level: int) -> Iterator[None]:
    """Hide Beam's log records below a level, and keep Beam from giving the root logger a handler of its own."""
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
    """Restore the levels of all loggers afterwards. Beam and the stores' clients change them, even the root's."""
    loggers = [logging.getLogger(), *logging.getLogger().manager.loggerDict.values()]
    levels = {logger: logger.level for logger in loggers if isinstance(logger, logging.Logger)}
    try:
        yield
    finally:
        for logger, level in levels.items():
            if logger.level != level:
                logger.setLevel(level)


def import_beam() -> None:
    """Import Beam without its warnings about missing extras. Call this before importing a module that uses Beam."""
    with levels_restored(), quiet_beam(logging.ERROR):
        import apache_beam  # noqa: F401


@contextmanager
def in_background(loop: Callable[[threading.Event], None], wait_seconds: float | None) -> Iterator[None]:
    """Run a loop in a thread. Afterwards set its event and wait for it: `wait_seconds`, or with None until it ends."""
    ended = threading.Event()
    thread = threading.Thread(target=loop, args=(ended,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join(wait_seconds)
