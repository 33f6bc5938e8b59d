"""SIGTERM and Ctrl-C for the command, which ends within ten seconds wherever its main thread is.

Python runs a handler only between two steps of the main thread, so not during a long kernel. It does write to a
wakeup pipe at once, and a watchdog that reads the pipe ends the process if the main thread has not done so in time.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

GRACE_SECONDS = 7
"""For the main thread to cancel its job and clean up. The watchdog's own cleaning may take one more."""
_SIGNALS = (signal.SIGTERM, signal.SIGINT)


@dataclass
class _State:
    signalled: bool = False
    interrupted: bool = False
    committed: bool = False
    cleanups: list[Callable[[], object]] = field(default_factory=list)


_state = _State()


def install(last_words: str, last_deed: Callable[[], object] = lambda: None) -> None:
    """Both are for the case that the watchdog has to end the process."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=(reading, last_words, last_deed), daemon=True).start()
    signal.signal(signal.SIGTERM, _handle)
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # A shell's background job is not to hear Ctrl-C.
        signal.signal(signal.SIGINT, _handle)


def interrupted() -> bool:
    return _state.interrupted


def check() -> None:
    """Raise the interrupt again, in case a library has swallowed it."""
    if _state.interrupted:
        raise KeyboardInterrupt


def commit() -> None:
    """Call this before the first output. From here on a signal lets the run finish, if it does so in time."""
    _state.committed = True
    check()


def finish() -> bool:
    """The exit status is settled. Returns whether a signal has come."""
    _state.committed = True
    return _state.signalled


@contextmanager
def cleaned_up_by(cleanup: Callable[[], object]) -> Iterator[None]:
    """As `finally`, but also if the watchdog ends the process."""
    _state.cleanups.append(cleanup)
    try:
        yield
    finally:
        cleanup()
        _state.cleanups.remove(cleanup)


def _handle(_signal: int, _frame: Any) -> None:
    """Only the first signal interrupts, so that a second cannot break off the cancelling of a job."""
    _state.signalled = True
    if not _state.committed and not _state.interrupted:
        _state.interrupted = True
        raise KeyboardInterrupt


def _watch(wakeup: int, last_words: str, last_deed: Callable[[], object]) -> None:
    while os.read(wakeup, 1)[0] not in _SIGNALS:
        pass
    time.sleep(GRACE_SECONDS)
    cleaner = threading.Thread(target=_clean_up, args=(last_words,), daemon=True)
    cleaner.start()
    # It may block on a full pipe, which must hold up neither the cleaning nor the exit.
    doer = threading.Thread(target=last_deed, daemon=True)
    doer.start()
    doer.join(0.2)
    cleaner.join(1)
    os._exit(1)


def _clean_up(last_words: str) -> None:
    with suppress(OSError):
        os.write(2, f"{last_words}\n".encode())
    for cleanup in _state.cleanups[::-1]:
        cleanup()
