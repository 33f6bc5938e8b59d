"""Add labels, the names that people know, to the sets and places of an answer."""

from dataclasses import replace
from itertools import chain

from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.outputs.figures import Pick
from maxcov.result import Answered, Result

_MOST_ASKED = 50
"""The sets of --exclude get labels only if there are at most this many."""


def labelled(answer: Answered, session: Session, request: Request, known: dict[str, str]) -> Answered:
    """Add the labels. The `known` ones, such as a survey's choices, are used if there is no --label-column."""
    if session.labels is None and not known:
        return answer
    picked = dict.fromkeys(pick.id for pick in (*answer.existing, *answer.selected))
    excluded = request.exclude if len(request.exclude) <= _MOST_ASKED else []
    others = [name for name in dict.fromkeys([*_named_sets(answer), *excluded]) if name not in picked]
    if session.labels is None:
        labels = known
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
    """Return the stand-ins, the sets of other selections, and the previous run's picks that were dropped."""
    lists = [tuple(pick.stand_in for pick in answer.selected if pick.stand_in is not None)]
    if isinstance(answer, Result):
        lists += [each.ids for each in answer.alternatives or ()]
        lists += [each.ids for each in answer.by_size or ()]
        lists += [answer.changes.went] if answer.changes else []
    return list(dict.fromkeys(chain.from_iterable(lists)))
