"""Take `solve` and `evaluate` from a source to a result, whether each pass is a job or all are in one job."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from maxcov.commands import destinations, labelling, run_times, session, single_pass, solving, surveys
from maxcov.commands.asked import with_question
from maxcov.commands.locations import located
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.commands.weights_and_segments import with_weights_and_segments
from maxcov.inputs import read_options
from maxcov.inputs.preparing import prepared
from maxcov.offline.exact import require_highs
from maxcov.outputs import output
from maxcov.outputs.delivery import Delivery
from maxcov.result import Answered, Result, Selection, with_keys
from maxcov.running.progress import Progress
from maxcov.settings import SINGLE_PASS, Settings
from maxcov_transforms.errors import InputError
from maxcov_transforms.wording import option

if TYPE_CHECKING:
    from maxcov_transforms.formats.labels.qualtrics import Wording


def solve(source: Any, settings: Settings, progress: Progress, delivery: Delivery) -> Result:
    source, settings = prepared(source, settings)
    destinations.check(delivery.paths, source, settings)
    if settings.algorithm in SINGLE_PASS:
        from maxcov.commands import piped_stream

        check(settings)
        reads_again = settings.questions or output.of_rows(settings) or settings.label_column
        if not reads_again and piped_stream.applies(source, settings):
            return _keyed(with_question(piped_stream.solve(source, settings, progress), settings), source)
    return _keyed(session.run(source, settings, progress, of(source, settings, delivery)), source)


def evaluate(source: Any, ids: Any, settings: Settings, progress: Progress, delivery: Delivery) -> Selection:
    source, settings = prepared(source, settings)
    destinations.check(delivery.paths, source, settings, ids)
    command = _command(solving.evaluate, _request(source, settings, delivery, ids), ids)
    return _keyed(session.run(source, settings, progress, command), source)


def check(settings: Settings) -> None:
    """Refuse the settings that are known to fail before any file is read."""
    if settings.algorithm in SINGLE_PASS:
        single_pass.plan(settings, settings.k or 1, 1)
    if settings.exact:
        require_highs()


def of(source: Any, settings: Settings, delivery: Delivery) -> Callable[[Session], Result]:
    """Read the lists of ids and the weights now, and return a function that solves the problem in a session."""
    request = _request(source, settings, delivery)
    if settings.incremental:
        from maxcov.incremental import run

        return _command(run.solve, request)
    return _command(solving.solve, request)


def _request(source: Any, settings: Settings, delivery: Delivery, ids: Any = ()) -> Request:
    """Read the side files, such as the weights.

    With places, reading them depends on settings such as the radius. If that fails, a wrong setting is reported first,
    so that the file does not get the blame.
    """
    try:
        return Request(settings, source, delivery, ids)
    except InputError:
        if settings.format == "points" and isinstance(source, list):
            from maxcov.inputs.raw import place_tiles

            place_tiles.check_flags(source, read_options(settings))
        raise


def _command(
    answer: Callable[[Session, Request], Answered], request: Request, ids: Any = None
) -> Callable[[Session], Answered]:
    def command(opened: Session) -> Answered:
        destinations.check_found(request.delivery.paths, request.source, opened.settings, opened.found)
        request.add_existing(opened.existing.ids)
        if opened.settings.has_existing and not request.existing:
            opened.progress.warn(f"{option('existing')} is empty, so the run has no existing sets. Check its file.")
        if wording := surveys.wording_of(opened):
            surveys.name_by_ids(request, wording)
        if opened.settings.counts_weights:
            from maxcov.commands import counted_weights

            counted_weights.begin(opened, request)
        if opened.settings.has_groups and opened.settings.groups is None and not opened.settings.rows_have_groups:
            from maxcov.inputs.side import raw_groups

            request.read_groups(opened.settings, raw_groups.rows(opened.found, opened.settings, opened.jobs.work))
        request.finished = _finishing(opened, request, wording, ids)
        found = answer(opened, with_weights_and_segments(request, opened))
        # An incremental run finishes its answer itself, before it stores its state.
        return found if opened.settings.incremental else request.finished(found)

    return command


def _finishing(opened: Session, request: Request, wording: "Wording | None", ids: Any) -> Callable[[Any], Any]:
    """Return a function that adds locations, labels and the question to an answer, and copies its rows.

    Rows that cannot be copied are refused now, before any job.
    """
    rows = None
    if output.of_rows(opened.settings):
        from maxcov.commands.row_outputs import RowOutputs

        rows = RowOutputs(opened, request)

    def finished(found: Answered) -> Answered:
        found = located(found, opened, request)
        found = labelling.labelled(found, opened, request, wording.labels if wording else {})
        found = surveys.described(found, opened, request, wording) if wording else found
        found = rows.written(found) if rows else found
        return with_question(run_times.dated(found, opened), opened.settings, ids)

    return finished


def _keyed(answer: Answered, source: Any) -> Answered:
    if isinstance(source, list):
        return answer
    return with_keys(answer, source.keys_of(answer.ids), source.rows_of(answer.ids))
