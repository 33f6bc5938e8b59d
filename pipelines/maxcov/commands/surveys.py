"""A Qualtrics export words its question and its choices, and says who did not finish."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from maxcov.commands.input_summary import with_warnings
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.outputs.figures import Survey
from maxcov.result import Answered, Result
from maxcov_transforms.formats.reading.layout import Layout, Split

if TYPE_CHECKING:
    from maxcov_transforms.formats.labels.qualtrics import Wording

_FINISHED = "Finished"
_NO_PRODUCT = re.compile(r"(?i)none( of (these|them|the above))?|other( \(.*|[:,].*)?|(i )?(do not|don.t) know")


def wording_of(session: Session) -> "Wording | None":
    """None unless the input is such an export. Of several, the first that has a column words it."""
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
    """A choice may be named by its label, unless two have that label or it is another's id."""
    labels = list(wording.labels.values())
    ids = {label: name for name, label in wording.labels.items() if labels.count(label) == 1}
    for given in (request.existing, request.include, request.exclude, request.selection):
        given[:] = dict.fromkeys(name if name in wording.labels else ids.get(name, name) for name in given)


def described(answer: Answered, session: Session, request: Request, wording: "Wording") -> Answered:
    """The picks have their labels by now."""
    for pick in answer.selected if isinstance(answer, Result) else ():
        if _NO_PRODUCT.fullmatch(pick.label or "") and pick.id not in request.include:
            session.progress.doubt(
                f"the pick {pick.id!r:.60} is the choice {pick.label!r:.60}, which may be nothing that you can offer.\n"
                "If so, name it in --exclude. If not, --include ends this warning."
            )
    by = " ".join(wording.of_columns.get(session.settings.by or "", "").split())
    survey = Survey(wording.question or None, by or None, *_responses(session))
    return with_warnings(replace(answer, input=answer.input and replace(answer.input, survey=survey)), session.progress)


def _responses(session: Session) -> tuple[int, int]:
    """All, and those that are unfinished."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from maxcov.commands import element_files
    from maxcov.inputs.side.key_value_columns import SEGMENTS
    from maxcov_transforms.formats.reading.values import columns

    is_told = all(_FINISHED in getattr(each.layout.details, "columns", ()) for each in session.catalogue.sources)
    responses = unfinished = 0
    for _, cells, lines in element_files.of(session).table(_FINISHED if is_told else "1", SEGMENTS).rows():
        responses += len(lines)
        if is_told:
            unfinished += pc.is_in(pc.utf8_lower(columns.strings(cells)), pa.array(["false", "0"])).true_count
    return responses, unfinished


def _may_have_questions(layout: Layout) -> bool:
    """The sets are a matrix's columns, and its header has further rows. In text the names take a line too."""
    details = layout.details
    if getattr(details, "sets_in", None) != "columns" or not getattr(details, "columns", None):
        return False
    return getattr(details, "skip", 0) > hasattr(details, "delimiter")
