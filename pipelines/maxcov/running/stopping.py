"""After SIGTERM or Ctrl-C the command ends within ten seconds, whatever its main thread is doing.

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
"""The main thread gets this long to cancel its job and clean up. The watchdog's own cleanup may take a second more."""
_SIGNALS = (signal.SIGTERM, signal.SIGINT)


@dataclass
class _State:
    signalled: bool = False
    interrupted: bool = False
    committed: bool = False
    cleanups: list[Callable[[], object]] = field(default_factory=list)


_state = _State()


def install(message: str, before_exit: Callable[[], object] = lambda: None) -> None:
    """Handle the signals. If the watchdog has to end the process, it first prints `message` and calls `before_exit`."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=(reading, message, before_exit), daemon=True).start()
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
    """Call this once the exit status is settled. It returns whether a signal has come."""
    _state.committed = True
    return _state.signalled


@contextmanager
def cleaned_up_by(cleanup: Callable[[], object]) -> Iterator[None]:
    """Call `cleanup` after the block, as `finally` would, and also if the watchdog ends the process."""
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


def _watch(wakeup: int, message: str, before_exit: Callable[[], object]) -> None:
    while os.read(wakeup, 1)[0] not in _SIGNALS:
        pass
    time.sleep(GRACE_SECONDS)
    cleaner = threading.Thread(target=_clean_up, args=(message,), daemon=True)
    cleaner.start()
    # `before_exit` may block on a full pipe, which must hold up neither the cleanup nor the exit.
    doer = threading.Thread(target=before_exit, daemon=True)
    doer.start()
    doer.join(0.2)
    cleaner.join(1)
    os._exit(1)


def _clean_up(message: str) -> None:
    with suppress(OSError):
        os.write(2, f"{message}\n".encode())
    for cleanup in _state.cleanups[::-1]:
        cleanup()
