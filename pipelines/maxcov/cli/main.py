"""The `maxcov` command. Exit status: 0 done, 2 bad input or usage, 1 anything else."""

import gc
import json
import logging
import os
import signal
import sys
from typing import Any, NoReturn

from maxcov import api
from maxcov.cli import arguments
from maxcov.cli.arguments import Invocation
from maxcov.outputs import display, output
from maxcov.running.progress import Progress, TerminalProgress, import_beam, log
from maxcov_transforms.errors import InputError, MaxcovError


def main() -> NoReturn:
    signal.signal(signal.SIGTERM, _interrupt)
    # Importing Beam and numba makes millions of objects that never die. Collecting less often saves a tenth of a run.
    gc.set_threshold(100_000)
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def run(argv: list[str]) -> int:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("\x1b[K%(message)s" if sys.stderr.isatty() else "maxcov: %(message)s"))
    log.addHandler(handler)
    log.propagate = False
    try:
        invocation = arguments.parse(argv)
        log.setLevel(logging.WARNING if invocation.quiet else logging.INFO)
        progress = TerminalProgress(sys.stderr) if sys.stderr.isatty() and not invocation.quiet else Progress()
        _print(_execute(invocation, progress))
        return 0
    except (MaxcovError, OSError) as error:
        print("maxcov:", display.printable(str(error), keep="\n"), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("maxcov: stopped, and any running job was cancelled.", file=sys.stderr)
        return 1
    finally:
        log.removeHandler(handler)
        log.propagate = True


def _execute(invocation: Invocation, progress: Progress) -> str:
    if invocation.command == "inspect":
        import_beam()
        from maxcov.commands import inspection, session

        found = session.run(
            invocation.inputs,
            invocation.settings,
            progress,
            lambda opened: inspection.inspect(opened, invocation.check),
        )
        return json.dumps(found) if invocation.json else inspection.as_text(found)
    output.check_destinations(invocation.output, invocation.report, invocation.inputs)
    if invocation.command == "solve":
        result: Any = api.run_solve(invocation.inputs, invocation.settings, progress)
    else:
        result = api.run_evaluate(invocation.inputs, invocation.selection, invocation.settings, progress)
    text = result.to_json() if invocation.json else display.as_text(result)
    try:
        output.write(result, invocation.output, invocation.report)
    except MaxcovError:
        _print(text)
        raise
    return text


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _interrupt(_signal: int, _frame: Any) -> NoReturn:
    raise KeyboardInterrupt
