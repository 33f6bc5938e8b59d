"""Run the `maxcov` command. Its exit status is 0 when done, 2 for bad input or usage, and 1 for anything else."""

import gc
import json
import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from maxcov import api
from maxcov.cli import arguments
from maxcov.cli.arguments import Invocation
from maxcov.cli.printing import Printer
from maxcov.outputs import output, phrases
from maxcov.outputs.delivery import Delivery
from maxcov.running import environment, stopping
from maxcov.running.error_kinds import kind_of
from maxcov.running.progress import Progress, TerminalProgress, import_beam, levels_restored, log
from maxcov_transforms.batches import cores
from maxcov_transforms.errors import InputError, MaxcovError
from maxcov_transforms.wording import as_flags

_STOPPED = "stopped, and any running job was cancelled."


def main() -> NoReturn:
    printer = Printer(sys.argv[1:])
    stopping.install(f"maxcov: {_STOPPED}", lambda: printer.print_failure("stopped", _STOPPED, 1))
    # OpenBLAS and Arrow read these as they are imported, and would otherwise count the host's cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, os.environ.get("OMP_NUM_THREADS", str(cores.available())))
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Importing Beam and numba makes millions of objects that never die. Collecting less often saves a tenth of a run.
    gc.set_threshold(500_000)
    # Without a handler, whatever Beam's threads log between jobs or after the last would be printed.
    logging.getLogger().addHandler(logging.NullHandler())
    threading.excepthook = _thread_failed
    status = run(sys.argv[1:], owns_the_process=True, printer=printer)
    if stopping.finish():
        os._exit(status)  # An orderly exit would wait for threads that are still in a kernel or a request.
    gc.freeze()
    sys.exit(status)


def run(argv: list[str], owns_the_process: bool = False, printer: Printer | None = None) -> int:
    printer = printer or Printer(argv)
    with _logging_to_stderr():
        try:
            invocation = arguments.parse(argv)
            printer.as_json = invocation.json
            log.setLevel(logging.WARNING if invocation.quiet else logging.INFO)
            progress = TerminalProgress(sys.stderr) if sys.stderr.isatty() and not invocation.quiet else Progress()
            for warning in dict.fromkeys(invocation.warnings):
                progress.warn(warning)
            if owns_the_process and invocation.settings.runner == "DirectRunner":
                _import_without_collecting()
            with environment.borrowed(invocation.settings):
                _execute(invocation, progress, printer)
            return 0
        except KeyboardInterrupt:
            return _fail(printer, "stopped", _STOPPED)
        except Exception as error:
            if stopping.interrupted():  # A library has made an error of its own out of the interrupt.
                return _fail(printer, "stopped", _STOPPED)
            if not isinstance(error, MaxcovError | OSError):
                printer.print_failure("unexpected", as_flags(f"{type(error).__name__}: {error}"), 1)
                raise
            return _fail(printer, kind_of(error), as_flags(str(error)), 2 if isinstance(error, InputError) else 1)


def _thread_failed(failure: threading.ExceptHookArgs) -> None:
    """Beam's threads die when their job is stopped or its service fails, and the driver reports either itself."""
    if not stopping.interrupted() and not failure.exc_type.__module__.startswith(("grpc", "google.")):
        threading.__excepthook__(failure)


def _import_without_collecting() -> None:
    """Import the heavy modules, and hide their objects from the garbage collector, since they never die."""
    gc.disable()
    import_beam()
    # Deep in a chain of imports this one can take three times as long, while Python grows and shrinks its stack.
    import pyarrow.compute  # noqa: F401

    import maxcov.commands.solving  # noqa: F401

    gc.freeze()
    gc.enable()


@contextmanager
def _logging_to_stderr() -> Iterator[None]:
    handler = logging.StreamHandler(sys.stderr)
    # On a terminal, a log line first erases the progress bar, which is then drawn again below it.
    handler.setFormatter(logging.Formatter("\r\x1b[K%(message)s" if sys.stderr.isatty() else "maxcov: %(message)s"))
    propagated = log.propagate
    log.addHandler(handler)
    log.propagate = False
    try:
        with levels_restored():
            yield
    finally:
        log.removeHandler(handler)
        log.propagate = propagated


def _fail(printer: Printer, kind: str, message: str, status: int = 1) -> int:
    printer.print_failure(kind, message, status)
    print("maxcov:", phrases.printable(message, keep="\n"), file=sys.stderr, flush=True)
    return status


def _execute(invocation: Invocation, progress: Progress, printer: Printer) -> None:
    if invocation.command == "inspect":
        _inspect(invocation, progress, printer)
        return
    from maxcov.commands import destinations, side_paths

    settings = invocation.settings
    outputs = output.Outputs(tuple(invocation.output), invocation.report)
    output.check_names(outputs, settings.format == "points")
    output.check_apart(outputs, settings)
    if invocation.config is not None:
        config = side_paths.SidePath("--config", os.path.expanduser(invocation.config))
        destinations.check_side(outputs.by_flag(settings), config)
    if settings.one_job:
        _in_one_job(invocation, outputs, progress, printer)
        return
    if not invocation.wait:
        raise InputError("--no-wait has no effect without --one-job. Add --one-job, or leave out --no-wait.")
    delivery = Delivery(outputs, settings)
    with stopping.cleaned_up_by(delivery.close):
        _in_a_loop(invocation, delivery, progress, printer)


def _in_a_loop(invocation: Invocation, delivery: Delivery, progress: Progress, printer: Printer) -> None:
    if invocation.command == "solve":
        result: Any = api.run_solve(invocation.inputs, invocation.settings, progress, delivery)
    else:
        result = api.run_evaluate(invocation.inputs, invocation.selection, invocation.settings, progress, delivery)
    try:
        delivery.add_result(result)
        stopping.commit()
        delivery.publish()
    except MaxcovError:
        printer.unwritten = result
        raise
    printer.print_result(result)
    progress.succeeded()


def _in_one_job(invocation: Invocation, outputs: output.Outputs, progress: Progress, printer: Printer) -> None:
    from maxcov.one_job import launching

    if not invocation.wait:
        job = launching.submit(invocation.inputs, invocation.settings, outputs, progress)
        written = " and ".join([*output.of_rows(invocation.settings).values(), *outputs.paths])
        printer.print(json.dumps(job) if invocation.json else f"Submitted {job['name']}. It will write {written}.")
        return
    outcome = launching.run(invocation.inputs, invocation.settings, outputs, progress)
    stopping.finish()
    printer.unwritten = outcome.result
    printer.print_result(outcome.answer())


def _inspect(invocation: Invocation, progress: Progress, printer: Printer) -> None:
    from maxcov.commands import inspection, session

    found = session.run(
        invocation.inputs,
        invocation.settings,
        progress,
        lambda opened: inspection.inspect(opened, invocation.check),
    )
    stopping.commit()
    printer.print(json.dumps(found) if invocation.json else inspection.as_text(found))
