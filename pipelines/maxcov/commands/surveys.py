"""Use what a Qualtrics export says about its question, its choices, and who did not finish."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from maxcov.commands.input_summary import with_warnings
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.outputs.figures import Survey
from maxcov.result import Answered, Result
from maxcov_transforms.formats.reading.layout import Layout, Split
from maxcov_transforms.wording import option

if TYPE_CHECKING:
    from maxcov_transforms.formats.labels.qualtrics import Wording

_FINISHED = "Finished"
_NO_PRODUCT = re.compile(r"(?i)none( of (these|them|the above))?|other( \(.*|[:,].*)?|(i )?(do not|don.t) know")


def wording_of(session: Session) -> "Wording | None":
    """Return the question and the labels, or None if the input is no such export. The first file's labels win."""
    sources = [source for source in session.catalogue.sources if _may_have_questions(source.layout)]
    if not sources:
        return None
    from maxcov_transforms.formats.labels import qualtrics

    found = []
    for source in sources:
        with source.file.open() as file:
            found.append(qualtrics.wording(file, Split(source.file.shown, source.layout, session.catalogue.options)))
    worded = list(filter(None, found))
    labels = {name: label for each in reversed(worded) for name, label in each.labels.items()}
    return worded[0]._replace(labels=labels) if worded else None


def name_by_ids(request: Request, wording: "Wording") -> None:
    """Replace the labels of choices with their ids, unless two choices share a label or it is another one's id."""
    labels = list(wording.labels.values())
    ids = {label: name for name, label in wording.labels.items() if labels.count(label) == 1}
    for given in (request.existing, request.include, request.exclude, request.selection):
        given[:] = dict.fromkeys(name if name in wording.labels else ids.get(name, name) for name in given)


def described(answer: Answered, session: Session, request: Request, wording: "Wording") -> Answered:
    """Add the survey's facts, and doubt a pick such as "None of these". The picks must have their labels already."""
    for pick in answer.selected if isinstance(answer, Result) else ():
        if _NO_PRODUCT.fullmatch(pick.label or "") and pick.id not in request.include:
            session.progress.doubt(
                f"the pick {pick.id!r:.60} is the choice {pick.label!r:.60}, which may be nothing that you can offer.\n"
                f"To leave it out, name it in {option('exclude')}. "
                f"To keep it without this warning, name it in {option('include')}."
            )
    by = " ".join(wording.of_columns.get(session.settings.by or "", "").split())
    survey = Survey(wording.question or None, by or None, *_responses(session))
    return with_warnings(replace(answer, input=answer.input and replace(answer.input, survey=survey)), session.progress)


def _responses(session: Session) -> tuple[int, int]:
    """Count all responses, and the unfinished ones."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from maxcov.commands import element_files
    from maxcov.inputs.side.key_value_columns import SEGMENTS
    from maxcov_transforms.formats.reading.values import columns

    has_status = all(_FINISHED in getattr(each.layout.details, "columns", ()) for each in session.catalogue.sources)
    responses = unfinished = 0
    for _, cells, lines in element_files.of(session).table(_FINISHED if has_status else "1", SEGMENTS).rows():
        responses += len(lines)
        if has_status:
            unfinished += pc.is_in(pc.utf8_lower(columns.strings(cells)), pa.array(["false", "0"])).true_count
    return responses, unfinished


def _may_have_questions(layout: Layout) -> bool:
    """Tell whether the sets are a matrix's columns and its header has further rows.

    In a text file, `skip` also counts the line of the column names.
    """
    details = layout.details
    if getattr(details, "sets_in", None) != "columns" or not getattr(details, "columns", None):
        return False
    return getattr(details, "skip", 0) > hasattr(details, "delimiter")
