"""Answer the further questions about a result: alternatives, each size, stand-ins, segments and elements."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from maxcov.algorithms import likely_bounds
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem, Rival
from maxcov.algorithms.questions import stand_ins
from maxcov.commands import element_rows, proven_bounds
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.commands.shown_costs import shown_cost
from maxcov.offline.greedy import Capacity
from maxcov.outputs.figures import Alternative, Pick, Size
from maxcov.result import Answered, Result
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex, are_among


def answered(
    result: Result, session: Session, request: Request, passes: Passes, problem: Problem, answer: Answer
) -> Result:
    settings = session.settings
    if settings.top:
        first, *others = _alternatives(passes, problem, answer.alternatives)
        listed = (replace(first, coverage=result.coverage), *others)
        weights = problem.weighting.weights
        result = replace(
            result,
            alternatives=listed,
            alternatives_proven=answer.alternatives_proven and not weights.excess,
            alternatives_margin=weights.shown(weights.excess) if answer.alternatives_proven else None,
        )
    if settings.sizes:
        result = replace(result, by_size=_sizes(result, passes, problem, answer))
    assert answer.counted is not None
    return about_the_picks(result, session, request, passes, problem, answer.counted.picks)


def about_the_picks(
    answer: Answered, session: Session, request: Request, passes: Passes, problem: Problem, picks: Batch
) -> Answered:
    if session.settings.stand_ins and answer.selected:
        answer = replace(answer, selected=_with_stand_ins(answer.selected, passes, problem, picks))
    if session.settings.by is not None:
        from maxcov.commands import segments

        answer = replace(answer, by_segment=segments.counted(session, request, passes, problem, picks))
    if session.settings.output_elements is not None:
        element_rows.write(session, request, passes, picks)
    return replace(answer, stats=session.stats(answer.stats.peak_stored_elements))


def _labels(passes: Passes, picks: Batch) -> tuple[str, ...]:
    return tuple(passes.dataset.catalogue.labels(picks))


def _new(picks: Batch, problem: Problem) -> Batch:
    return picks.where(~are_among(picks.set_ids, problem.existing_sets.set_ids)) if problem.existing else picks


def _alternatives(passes: Passes, problem: Problem, rivals: tuple[Rival, ...]) -> Iterator[Alternative]:
    """Selections have most sets in common, so each set's label is made once and shared."""
    shown = problem.weighting.weights.shown
    known = KeyIndex()
    labels = np.zeros(0, object)
    for rival in rivals:
        picks = _new(rival.picks, problem)
        numbers = known.add(picks.set_ids)
        labels = np.append(labels, np.array(_labels(passes, picks.where(numbers >= len(labels))), object))
        cost = shown_cost(passes, picks.total_cost)
        yield Alternative(tuple(labels[numbers].tolist()), shown(rival.coverage), cost, shown(rival.frequency))


def _sizes(result: Result, passes: Passes, problem: Problem, answer: Answer) -> tuple[Size, ...]:
    assert answer.counted is not None
    weights = problem.weighting.weights
    certain = proven_bounds.certain_bounds(passes, problem, answer, answer.counted)
    of_all = proven_bounds.of(passes, problem, answer)
    sizes = []
    for k, rival in zip(problem.sizes, answer.sizes, strict=False):
        capacity = Capacity(k, problem.budget).widened(problem.cost_excess)
        is_settled = k == len(problem.included) and answer.graded is None
        upper = rival.coverage if is_settled else min(certain.most(capacity), of_all.upper_bound)
        likely = upper
        if answer.stride > 1:
            likely = max(rival.coverage, min(upper, of_all.likely_bound, likely_bounds.most(problem, answer, capacity)))
        elif answer.graded and answer.graded.likely:
            likely = max(rival.coverage, min(upper, answer.graded.likely.most(capacity)))
        coverage, upper_bound, likely_bound = map(weights.shown, (rival.coverage, upper, likely))
        is_optimal = rival.coverage >= upper and not weights.excess
        cost = shown_cost(passes, rival.picks.total_cost)
        ids = _labels(passes, _new(rival.picks, problem))
        sizes.append(Size(k - problem.existing, ids, coverage, upper_bound, likely_bound, is_optimal, cost))
    assert result.likely_bound is not None
    figures = (result.coverage, result.upper_bound, result.likely_bound)
    return (*sizes, Size(result.k, tuple(result.ids), *figures, result.optimal, result.cost))


def _with_stand_ins(selected: tuple[Pick, ...], passes: Passes, problem: Problem, picks: Batch) -> tuple[Pick, ...]:
    if (found := stand_ins.find(passes, problem, picks)) is None:
        return selected
    labels = dict(zip(found.picks.tolist(), _labels(passes, found.sets), strict=True))
    losses = map(problem.weighting.weights.shown, found.losses[problem.existing :].tolist())
    return tuple(
        replace(pick, stand_in=labels.get(at), loss=loss)
        for at, (pick, loss) in enumerate(zip(selected, losses, strict=True), problem.existing)
    )
