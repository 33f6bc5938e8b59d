"""--incremental makes an incremental run if it can, and a full run if not. Both store a state for the next run."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from maxcov.algorithms.passes import in_order
from maxcov.algorithms.problem import Counted, StoredPrices
from maxcov.commands import input_summary, proven_bounds, result_assembly, solving
from maxcov.commands.request import Request
from maxcov.commands.result_assembly import Solved
from maxcov.commands.session import Session
from maxcov.incremental import answers, earlier_picks, full_run_reasons, incremental_run, reserve, state_file
from maxcov.incremental.group_multipliers import GroupMultipliers
from maxcov.incremental.guards import Guards
from maxcov.incremental.reserve import FullRunNeeded, Reserve
from maxcov.incremental.reserve_pool import ReserveKeeper, ReservePasses
from maxcov.incremental.state_file import State
from maxcov.offline.greedy import Capacity
from maxcov.result import Result
from maxcov_transforms.sketches.owners import Owners
from maxcov_transforms.wording import option

Run = Literal["full", "incremental", "unchanged"]


@dataclass(frozen=True)
class _Outcome:
    solved: Solved
    share: float
    """The last full run proved that its answer reaches this share of the optimum."""
    reserve: Reserve | None
    why_no_reserve: str = ""


def solve(session: Session, request: Request) -> Result:
    settings = state_file.digest_of(session.settings, request)
    packs = [pack.key for pack in session.catalogue.packs]
    stamp = state_file.stamp_of(session.catalogue)
    groups = state_file.digest_of_groups(session.settings, request)
    previous, state, reason = state_file.load(session.jobs.work)
    has_same_settings = previous is not None and previous.settings == settings
    guards = Guards(session, previous, state, has_same_settings)
    outcome = None
    guards.check_new()
    try:
        if state is None:
            if not reason:
                session.progress.say(f"a full run, since it is the first with {option(incremental=True)}")
        elif guards.losses and not set(packs).issuperset(state.packs):
            reason = guards.losses
        elif session.settings.questions:
            reason = full_run_reasons.of_questions(session.settings)
        elif not has_same_settings:
            reason = "the settings, weights or costs differ from the last run's"
        elif (state.packs, state.groups, state.stamp) == (packs, groups, stamp):
            guards.warn(has_named_losses=False)
            return _finished(_repeated(session, state), "unchanged", request, guards)
        else:
            solved, kept = incremental_run.solve(session, request, state)
            outcome = _Outcome(solved, state.share, kept)
    except FullRunNeeded as needed:
        reason = str(needed)
    if reason:
        session.progress.warn(f"a full run, since {reason}.")
    guards.warn(has_named_losses=reason == guards.losses)
    is_incremental = outcome is not None
    kind: Run = "incremental" if is_incremental else "full"
    solved = outcome.solved if outcome else solving.in_full(session, request)
    read_before = {file.path for file in state.unchanged_files(session.catalogue)} if state else guards.known_paths
    earlier = earlier_picks.labels(previous, read_before, solved.passes, solved.answer.picks) if previous else []
    if outcome is None:
        # Another version may hash the same weights in another way, so after an upgrade the same question is enough.
        prefers_earlier = has_same_settings or (state is None and guards.has_same_question)
        outcome = _after_a_full_run(session, request, solved, earlier if prefers_earlier else [])

    result = result_assembly.completed(session, request, outcome.solved)
    if is_incremental and outcome.reserve:
        result = _in_finest_unit(result, request, outcome.solved, outcome.reserve)
    if previous is not None:
        changes = earlier_picks.changes(earlier, previous.coverage, result)
        result = replace(result, changes=replace(changes, lost_files=tuple(guards.gone)))
    has_same_data = state is not None and (state.packs, state.groups) == (packs, groups)
    if state and is_incremental and has_same_data and _are_same_picks(result, state.result):
        # What was proven of these picks still holds, and may be more than an incremental run proves.
        result = replace(state.result, input=result.input, warnings=result.warnings, stats=result.stats)
        kind = "unchanged"
    # Finishing may take a pass. In one job, the step after that pass repeats this function and needs the old state.
    finished = _finished(result, kind, request, guards)
    pick_ids = outcome.solved.answer.picks.set_ids[len(result.existing) :]
    counted = request.weights if session.settings.counts_weights else None
    State(
        settings,
        groups,
        stamp,
        packs,
        outcome.share,
        result,
        pick_ids,
        outcome.reserve,
        outcome.why_no_reserve,
        counted,
    ).save(session.jobs.work)
    return finished


def _finished(result: Result, kind: Run, request: Request, guards: Guards) -> Result:
    guards.check(result)
    result = request.finished(result)
    guards.note_once_published(result)
    if kind == "unchanged" and (guards.new_files() or guards.losses):
        kind = "incremental"  # The run that stored this answer ended before it published it.
    return replace(result, stats=replace(result.stats, run=kind))


def _are_same_picks(of_an_incremental_run: Result, earlier: Result) -> bool:
    """Compare the picks apart from `serves`, which an incremental run does not count."""
    return of_an_incremental_run.selected == tuple(replace(pick, serves=None) for pick in earlier.selected)


def _repeated(session: Session, state: State) -> Result:
    """Return the stored result with its `changes`, since the previous run may have died before it showed them."""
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
    # A budget that is a share grows with the input, so any set may become affordable.
    ahead = replace(problem, capacity=Capacity(problem.capacity.picks)) if session.settings.budget_share else problem
    kept = replace(reserve.gather(passes, ahead, priced, answer.picks.set_ids, earlier), multipliers=multipliers)
    keeper = ReserveKeeper(
        ReservePasses(session, kept, passes.limits, request.weights), replace(problem, witnesses=answer.picks.set_ids)
    )
    return Solved(passes, problem, answers.steadied(keeper, answer, earlier)), kept


def _in_finest_unit(result: Result, request: Request, solved: Solved, kept: Reserve) -> Result:
    """Count the picks again with weights that are not rounded.

    An incremental run's unit of weight has to fit any future input, which rounds weights with many digits. The reserve
    holds the picks' sets whole, so counting them takes no job.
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
