"""Read the weights and the segments of the elements, once the input's files are known."""

from maxcov.commands.input_summary import start_of
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.inputs import own_weights


def with_weights_and_segments(request: Request, session: Session) -> Request:
    """Add both to the request, before any pass. A row for `17.0` means 17 if the input's elements are integers."""
    settings, work = session.settings, session.jobs.work
    if not settings.has_listed_weights and settings.by is None:
        return request
    from maxcov.commands import element_files
    from maxcov.inputs.side import float_ids, key_value_columns, segment_list, weights

    has_integers = float_ids.of_elements(lambda: start_of(request, session.catalogue, remember=False).words)
    if (column := own_weights(settings)) is not None:
        found = element_files.of(session).table(column, key_value_columns.WEIGHTS)
        request.listed = weights.of_the_input(settings, found)
    elif request.listed is not None:
        request.listed = request.listed.for_elements(has_integers)
    if request.listed is not None:
        request.weights = weights.for_any_input(request.listed, settings.depth, work)
        request.holders = None
    if settings.by is not None:
        request.segments = segment_list.read(settings, element_files.of(session), work, has_integers)
    return request
