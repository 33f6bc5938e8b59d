"""--incremental: a night if that will do, else a full run. Either way it stores what the next run goes on from."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from maxcov.algorithms.passes import in_order
from maxcov.algorithms.problem import Counted, StoredPrices
from maxcov.commands import input_summary, proven_bounds, result_assembly, solving
from maxcov.commands.request import Request
from maxcov.commands.result_assembly import Solved
from maxcov.commands.session import Session
from maxcov.incremental import answers, earlier_picks, full_run_reasons, night, reserve, state_file
from maxcov.incremental.group_multipliers import GroupMultipliers
from maxcov.incremental.guards import Guards
from maxcov.incremental.reserve import FullRunNeeded, Reserve
from maxcov.incremental.reserve_pool import ReserveKeeper, ReservePasses
from maxcov.incremental.state_file import State
from maxcov.offline.greedy import Capacity
from maxcov.result import Result
from maxcov_transforms.sketches.owners import Owners

Run = Literal["full", "incremental", "unchanged"]


@dataclass(frozen=True)
class _Outcome:
    solved: Solved
    share: float
    """Of the best, as the last full run proved it."""
    reserve: Reserve | None
    why_no_reserve: str = ""


def solve(session: Session, request: Request) -> Result:
    settings = state_file.digest_of(session.settings, request)
    packs = [pack.key for pack in session.catalogue.packs]
    stamp = state_file.stamp_of(session.catalogue)
    groups = state_file.digest_of_groups(session.settings, request)
    state, outcome, reason = None, None, ""
    try:
        state = state_file.load(session.jobs.work)
    except FullRunNeeded as needed:
        reason = str(needed)
    guards = Guards(session, state, has_same_settings=state is not None and state.settings == settings)
    guards.check_new()
    try:
        if state is None:
            if not reason:
                session.progress.say("a full run, since it is the first with --incremental")
        elif guards.losses and not set(packs).issuperset(state.packs):
            reason = guards.losses
        elif session.settings.questions:
            reason = full_run_reasons.of_questions(session.settings)
        elif state.settings != settings:
            reason = "the settings, weights or costs differ from the last run's"
        elif (state.packs, state.groups, state.stamp) == (packs, groups, stamp):
            guards.warn(has_named_losses=False)
            return _finished(_repeated(session, state), "unchanged", request, guards)
        else:
            solved, kept = night.run(session, request, state)
            outcome = _Outcome(solved, state.share, kept)
    except FullRunNeeded as needed:
        reason = str(needed)
    if reason:
        session.progress.warn(f"a full run, since {reason}.")
    guards.warn(has_named_losses=reason == guards.losses)
    is_incremental = outcome is not None
    kind: Run = "incremental" if is_incremental else "full"
    solved = outcome.solved if outcome else solving.in_full(session, request)
    earlier = earlier_picks.labels(state, solved.passes, solved.answer.picks) if state else []
    if outcome is None:
        outcome = _after_a_full_run(session, request, solved, earlier if state and state.settings == settings else [])

    result = result_assembly.completed(session, request, outcome.solved)
    if is_incremental and outcome.reserve:
        result = _in_finest_unit(result, request, outcome.solved, outcome.reserve)
    if state is not None:
        changes = earlier_picks.changes(earlier, state.result, result)
        result = replace(result, changes=replace(changes, lost_files=tuple(guards.gone)))
        if is_incremental and (state.packs, state.groups) == (packs, groups) and _are_same_picks(result, state.result):
            # What was proven of these picks still holds, and may be more than a night proves.
            result = replace(state.result, input=result.input, warnings=result.warnings, stats=result.stats)
            kind = "unchanged"
    # In one job, the step after this pass has to find the old state to go the same way.
    finished = _finished(result, kind, request, guards)
    pick_ids = outcome.solved.answer.picks.set_ids[len(result.existing) :]
    after = State(settings, packs, outcome.share, result, pick_ids, outcome.reserve, outcome.why_no_reserve, stamp)
    counted = request.weights if session.settings.counts_weights else None
    replace(after, groups=groups, weights=counted).save(session.jobs.work)
    return finished


def _finished(result: Result, kind: Run, request: Request, guards: Guards) -> Result:
    guards.check(result)
    result = request.finished(result)
    guards.note_once_published(result)
    if kind == "unchanged" and (guards.new_files() or guards.losses):
        kind = "incremental"  # The run that stored this answer did not live to publish it.
    return replace(result, stats=replace(result.stats, run=kind))


def _are_same_picks(of_an_incremental_run: Result, earlier: Result) -> bool:
    """A night does not count what each pick serves."""
    return of_an_incremental_run.selected == tuple(replace(pick, serves=None) for pick in earlier.selected)


def _repeated(session: Session, state: State) -> Result:
    """The run before may have been killed between storing its answer and showing it."""
    session.progress.say("no file is new, so this is the last run's answer")
    if state.reserve:
        full_run_reasons.claim_tables(session, state)
    return input_summary.with_warnings(replace(state.result, stats=session.stats(0)), session.progress)


def _after_a_full_run(session: Session, request: Request, solved: Solved, earlier_labels: list[str]) -> _Outcome:
    share = proven_bounds.proven_share(*solved)
    try:
        solved, kept = _with_a_reserve(session, request, solved, earlier_labels)
    except FullRunNeeded as reason:
        session.progress.warn(f"the next run will be a full one too, since {reason}.")
        return _Outcome(solved, share, None, str(reason))
    return _Outcome(solved, share, kept)


def _with_a_reserve(
    session: Session, request: Request, solved: Solved, earlier_labels: list[str]
) -> tuple[Solved, Reserve]:
    passes, problem, answer = solved
    full_run_reasons.check_reserve_possible(session.settings, solved)
    assert answer.stored_prices is not None
    earlier = passes.ids_of(earlier_labels) if earlier_labels else np.zeros(0, np.uint64)
    priced = answer.stored_prices
    multipliers = None
    if request.groups is not None:
        multipliers = GroupMultipliers.of(request.groups, problem, priced, answer.picks)
        priced = StoredPrices(multipliers.added_to(priced.prices, request.groups, problem.groups), multipliers.rate)
    elif passes.survey.groups is not None:
        multipliers = GroupMultipliers.of_own(passes.survey.groups.names.sorted(), problem, priced, answer.picks)
        priced = StoredPrices(multipliers.added_by_name(priced.prices), multipliers.rate)
    # A share grows with the input, and may come to pay for any set.
    ahead = replace(problem, capacity=Capacity(problem.capacity.picks)) if session.settings.budget_share else problem
    kept = replace(reserve.gather(passes, ahead, priced, answer.picks.set_ids, earlier), multipliers=multipliers)
    keeper = ReserveKeeper(
        ReservePasses(session, kept, passes.limits, request.weights), replace(problem, witnesses=answer.picks.set_ids)
    )
    return Solved(passes, problem, answers.steadied(keeper, answer, earlier)), kept


def _in_finest_unit(result: Result, request: Request, solved: Solved, kept: Reserve) -> Result:
    """A night's unit of weight has to fit any input, which rounds long weights. So its picks are counted again.

    A full run takes a job for that. A night holds its picks whole.
    """
    if request.listed is None or not request.weights.excess or not len(solved.answer.picks):
        return result
    picks = in_order(kept.sets, solved.answer.picks.set_ids)
    owners = Owners(min(result.depth, len(picks)))
    owners.add(picks.sets, np.arange(len(picks)))
    from maxcov.inputs.side.weights import of_some

    weights = of_some(request.listed, owners.index.keys, np.minimum(owners.holders, result.depth))
    counted = Counted(picks.detached(), *owners.amounts(weights.of(owners.index.keys), len(picks)))
    coverage = weights.shown(counted.coverage)
    bounds = {"upper_bound": coverage, "likely_bound": coverage} if result.optimal else {}
    selected = result_assembly.counted_picks(solved.passes, counted, weights)
    if count := len(result.existing):
        result = replace(result, existing=selected[:count], existing_coverage=selected[count - 1].covered)
    return replace(result, selected=selected[count:], coverage=coverage, **bounds)  # type: ignore[arg-type]
