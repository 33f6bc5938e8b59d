import io
import logging
import re
import threading

from maxcov.running import progress
from maxcov_transforms.formats import known as formats


def test_a_terminal_shows_the_share_that_is_done_and_then_clears_the_line():
    terminal = io.StringIO()
    asked = threading.Semaphore(0)
    with progress.TerminalProgress(terminal).working("job 1: read", lambda: asked.release() or 0.5):
        assert asked.acquire(timeout=60)
    *frames, cleared, _ = terminal.getvalue().split("\r")
    assert frames[-1].startswith("job 1: read  50%|") and not cleared.strip()


def test_a_long_job_says_that_it_is_alive_and_how_far_it_is(write, command, monkeypatch):
    for number in range(4):
        write(f"in/{number}", f"1 2 {number + 3}\n")
    heard = threading.Event()
    read = formats.read
    started = []

    def read_the_last_file_slowly(*arguments):
        started.append(arguments)
        if len(started) == 4:
            heard.wait(60)
        return read(*arguments)

    def listen(record):
        if "75%" in record.getMessage():
            heard.set()
        return True

    monkeypatch.setattr(formats, "read", read_the_last_file_slowly)
    monkeypatch.setattr(progress, "HEARTBEAT_SECONDS", 0.05)
    monkeypatch.setattr(logging.getLogger("maxcov"), "filters", [listen])
    status, _, errors = command("solve", "in", "-k", 1)
    assert status == 0 and re.search(r"maxcov: job 1: read, 75% done, still running after \d+ s\n", errors)
