"""What people call the sets and places that an answer names."""

from dataclasses import replace
from itertools import chain

from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.outputs.figures import Pick
from maxcov.result import Answered, Result
from maxcov_transforms.formats.reading.layout import Layout, Split


def labelled(answer: Answered, session: Session, request: Request) -> Answered:
    if session.labels is None and not any(_may_have_questions(each.layout) for each in session.catalogue.sources):
        return answer
    picked = dict.fromkeys(pick.id for pick in (*answer.existing, *answer.selected))
    others = [name for name in _named_sets(answer) if name not in picked]
    if session.labels is None:
        labels = _of_questions(session, [*picked, *others])
    else:
        from maxcov.commands import label_search

        labels = label_search.of_sets(session, request, [*picked, *others])
        answer = replace(answer, stats=session.stats(answer.stats.peak_stored_elements))
        if answer.left_out:
            of_places = label_search.of_places(session, [place.id for place in answer.left_out])
            answer = replace(
                answer, left_out=tuple(replace(each, label=of_places.get(each.id)) for each in answer.left_out)
            )

    def with_labels(picks: tuple[Pick, ...]) -> tuple[Pick, ...]:
        return tuple(replace(pick, label=pick.label or labels.get(pick.id)) for pick in picks)

    return replace(
        answer,
        selected=with_labels(answer.selected),
        existing=with_labels(answer.existing),
        other_labels=tuple((name, labels[name]) for name in others if name in labels),
    )


def _named_sets(answer: Answered) -> list[str]:
    """The stand-ins, the sets of other selections, and the earlier picks that went."""
    lists = [tuple(pick.stand_in for pick in answer.selected if pick.stand_in is not None)]
    if isinstance(answer, Result):
        lists += [each.ids for each in answer.alternatives or ()]
        lists += [each.ids for each in answer.by_size or ()]
        lists += [answer.changes.went] if answer.changes else []
    return list(dict.fromkeys(chain.from_iterable(lists)))


def _may_have_questions(layout: Layout) -> bool:
    """The sets are a matrix's columns, and its header has further rows. In text the names take a line too."""
    details = layout.details
    if getattr(details, "sets_in", None) != "columns" or not getattr(details, "columns", None):
        return False
    return getattr(details, "skip", 0) > hasattr(details, "delimiter")


def _of_questions(session: Session, ids: list[str]) -> dict[str, str]:
    """From the first Qualtrics export that has each column."""
    from maxcov_transforms.formats.labels import qualtrics

    labels: dict[str, str] = {}
    for source in session.catalogue.sources:
        if _may_have_questions(source.layout) and not labels.keys() >= set(ids):
            with source.file.open() as file:
                labels = (
                    qualtrics.labels(file, Split(source.file.shown, source.layout, session.catalogue.options)) | labels
                )
    return labels
