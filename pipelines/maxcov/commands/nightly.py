"""--incremental: a night if that will do, else a full run. Either way it stores what the next run goes on from."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from maxcov.algorithms.nights import answering, reserve
from maxcov.algorithms.nights.reserve import FullRunNeeded, Reserve
from maxcov.algorithms.nights.table import Table
from maxcov.commands import claims, conclusion, night, night_state
from maxcov.commands.conclusion import Solved
from maxcov.commands.night_state import State
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.outputs.figures import Changes
from maxcov.result import Result
from maxcov_transforms.batches.batch import Batch


def solve(session: Session, request: Request, in_full: Callable[[Session, Request], Solved]) -> Result:
    settings_digest = night_state.digest_of(session.settings, request)
    state = None
    try:
        state = night_state.load(session.jobs.work)
        if state is None:
            session.progress.say("a full run, since it is the first with --incremental")
        elif state.settings != settings_digest:
            raise FullRunNeeded("the settings, weights or costs differ from the last run's")
        else:
            solved, kept = night.run(session, request, state)
            return _concluded(session, request, solved, state, replace(state, reserve=kept))
    except FullRunNeeded as reason:
        session.progress.warn(f"a full run, since {reason}.")

    solved = in_full(session, request)
    is_sequel = state is not None and state.settings == settings_digest
    fresh = State(settings_digest, [], claims.proven_share(*solved), [], np.zeros(0, np.uint64), 0, None, None)
    try:
        solved, kept = _with_a_reserve(session, solved, state.picks if state and is_sequel else [])
        fresh = replace(fresh, reserve=kept)
    except FullRunNeeded as reason:
        session.progress.warn(f"every run will be a full one, since {reason}.")
        fresh = replace(fresh, why_no_reserve=str(reason))
    return _concluded(session, request, solved, state, fresh)


def _with_a_reserve(session: Session, solved: Solved, earlier_picks: list[str]) -> tuple[Solved, Reserve]:
    passes, problem, answer = solved
    _check_possible(session, solved)
    assert answer.witness is not None
    earlier = passes.ids_of(earlier_picks) if earlier_picks else np.zeros(0, np.uint64)
    kept = reserve.gather(passes, problem, answer.witness, answer.picks.set_ids, earlier)
    table = Table(kept, problem, passes.limits.keys)
    return Solved(passes, problem, answering.steadied(table, problem, answer, earlier)), kept


def _check_possible(session: Session, solved: Solved) -> None:
    settings = session.settings
    if settings.exact or not settings.polish:
        raise FullRunNeeded("--exact and --no-polish speak of all sets")
    if not settings.ids:
        raise FullRunNeeded("sets without ids may be live many times over")
    if solved.answer.stride > 1:
        raise FullRunNeeded("the universe is sampled at this --memory")
    if not len(solved.answer.picks):
        raise FullRunNeeded("there is nothing to keep as long as no set is picked")
    if settings.costs is not None and solved.answer.picks.names is None:
        raise FullRunNeeded("--costs names sets by their lines")


def _concluded(session: Session, request: Request, solved: Solved, before: State | None, after: State) -> Result:
    """Stores the state `after`, with tonight's files and picks."""
    result = conclusion.completed(session, request, solved)
    packs = [pack.key for pack in session.catalogue.packs]
    changes = None
    if before is not None:
        is_rerun = (before.packs, before.settings) == (packs, after.settings) and set(before.picks) == set(result.ids)
        changes = before.changes if is_rerun else _changes(_labels(session, before, after), before.coverage, result)
    assert solved.answer.counted is not None
    ids = solved.answer.counted.picks.set_ids
    replace(after, packs=packs, picks=result.ids, pick_ids=ids, coverage=result.coverage, changes=changes).save(
        session.jobs.work
    )
    return replace(result, changes=changes)


def _labels(session: Session, before: State, after: State) -> list[str]:
    """Of the earlier picks. A set that is known by its line gets its file's name once there is a second file."""
    is_by_place = after.reserve is not None and after.reserve.sets.names is None
    keys = [pack.key for pack in session.catalogue.packs]
    if not is_by_place or before.settings != after.settings or keys[: len(before.packs)] != before.packs:
        return before.picks
    rows = Batch.of_ids(before.pick_ids)
    return session.catalogue.labels(replace(rows, places=before.pick_ids.view(np.int64)))


def _changes(earlier: list[str], coverage_before: float, result: Result) -> Changes:
    old = set(earlier)
    new = set(result.ids)
    came = tuple(label for label in result.ids if label not in old)
    return Changes(came, tuple(label for label in earlier if label not in new), coverage_before)
