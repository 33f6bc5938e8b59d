"""An incremental run takes one job over the new files and answers from the reserve, or raises `FullRunNeeded`."""

import math
from dataclasses import replace
from itertools import compress

import numpy as np

from maxcov.algorithms import group_setup
from maxcov.algorithms.cascade.polish import Polisher
from maxcov.algorithms.passes import kept_sets
from maxcov.algorithms.problem import Problem
from maxcov.commands import grouping, input_summary, problem_setup, proven_bounds
from maxcov.commands.problem_terms import budget_of, most_cost_of, problem_in, with_shares_settled
from maxcov.commands.request import Request
from maxcov.commands.result_assembly import Solved
from maxcov.commands.session import Session, report_skipped
from maxcov.incremental import answers, full_run_reasons, group_multipliers, older_rows, reserve_updates
from maxcov.incremental.reserve import FullRunNeeded, Reserve
from maxcov.incremental.reserve_pool import ReserveKeeper, ReservePasses
from maxcov.incremental.reserve_proof import ReserveProof
from maxcov.incremental.state_file import State
from maxcov.inputs.packing import dataset, line_order, text_checks
from maxcov.inputs.packing.catalogue import NO_SETS_PLACE
from maxcov.inputs.packing.packs import Pack
from maxcov.inputs.side import float_ids
from maxcov.inputs.side.groups import GroupsOfInput
from maxcov.inputs.side.written_lists import IdOrList
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT
from maxcov_transforms.batches.batch import ADD, INSERT, Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.job.request import Rule
from maxcov_transforms.scans.by_price import ScanNewRows
from maxcov_transforms.sketches.price_list import PriceList
from maxcov_transforms.sketches.quotas.groups import ById
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.wording import option

_MOST_HISTORIES = 256
"""One run looks up the older rows of at most this many sets."""


def solve(session: Session, request: Request, state: State) -> tuple[Solved, Reserve]:
    if state.reserve is None:
        raise FullRunNeeded(state.why_no_reserve)
    if state.weights:
        session.progress.say("using the weights that the last full run counted")
        request.weights = state.weights
    weighting = Weighting(request.weights, seed=session.settings.seed)
    reserve = state.reserve
    known = set(state.packs)
    old = [pack for pack in session.catalogue.packs if pack.key in known]
    new = [pack for pack in session.catalogue.packs if pack.key not in known]
    full_run_reasons.check_old_packs(state, old)
    full_run_reasons.claim_tables(session, state)
    listed = grouping.groups_of(request, session.catalogue) if reserve.multipliers and request.groups else None
    if new:
        reserve = _with_new_rows(session, listed, weighting, state, reserve, old, new)
    counts = session.catalogue.counts
    report_skipped(session.progress, counts)
    layouts = (source.layout for source in session.catalogue.sources)
    text_checks.report_short(session.progress, counts, session.catalogue.options, layouts)

    if session.settings.budget_share and (reserve.costs is None or reserve.costs.total is None):
        raise FullRunNeeded(
            f"{option('budget')} is a share, and adding up the costs after such changes always needs the whole input"
        )
    session.settings = with_shares_settled(session.settings, reserve.live_sets - session.existing.added, reserve.costs)
    passes = ReservePasses(session, reserve, session.limits, request.weights)
    problem = _problem(session, request, weighting, passes)
    multipliers = np.zeros(0, np.int64)
    if reserve.multipliers and listed:
        problem = _with_groups(passes, problem, listed)
        multipliers = reserve.multipliers.in_order_of(listed.table)
    elif reserve.multipliers:
        problem, multipliers = _with_own_groups(problem, request, reserve), reserve.multipliers.amounts
    keeper = ReserveKeeper(passes, problem)
    proof = ReserveProof(keeper, reserve, multipliers)
    if new and len(ids := _worth_looking_up(session, keeper, proof, multipliers)):
        passes.reserve = reserve = older_rows.with_grown_sets(session, reserve, ids)
        keeper = ReserveKeeper(passes, problem)
        proof = ReserveProof(keeper, reserve, multipliers)
    passes.holding(len(reserve.sets.sets.values))
    with session.progress.working("choosing the picks"):
        solved = Solved(passes, problem, answers.answer(keeper, proof, state.pick_ids))
        least = state.share * (1 - session.settings.tolerance_share)
        if proven_bounds.proven_share(*solved) < least:
            proof.may_tune = True
            Polisher(keeper, proof).tighten(keeper.draft_of(solved.answer.picks.set_ids[len(keeper.cover) :]))
    if (share := proven_bounds.proven_share(*solved)) < least:
        raise FullRunNeeded(
            f"the proven share would fall from {state.share:.1%} to {share:.1%}, past the {option('tolerance')}"
        )
    input_summary.check(session, request, passes)
    return solved, reserve.trimmed(solved.answer.picks.set_ids, request.weights)


def _with_new_rows(
    session: Session,
    listed: GroupsOfInput | None,
    weighting: Weighting,
    state: State,
    reserve: Reserve,
    old: list[Pack],
    new: list[Pack],
) -> Reserve:
    catalogue = session.catalogue
    settings = session.settings
    most_cost = most_cost_of(settings, reserve.costs)
    distinct_room = reserve.census.room if reserve.census else 0
    prices = _current_prices(listed, reserve, is_packed=False)
    scan = ScanNewRows(weighting, prices, reserve.floor, most_cost, reserve.sets.set_ids, distinct_room)
    done = dataset.scan_new(catalogue, session.jobs, scan, new, reserve.costs)
    if done.size > session.limits.memory // 2:
        raise FullRunNeeded(f"the new files change more than {option('memory')} holds")
    rule = dataset.rule_of(catalogue)
    if rule is not None:
        line_order.check_replay(catalogue)
    rows = replace(Batch.concat(list(kept_sets(done))), shards=None)
    adds_up = _adds_up(session, rule, rows)
    full_run_reasons.check_rule(catalogue, reserve, old)
    full_run_reasons.check_file_order(catalogue, state, reserve, changes_commute=adds_up)
    if reserve.costs:
        full_run_reasons.check_new_costs(reserve.costs, new)
    if reserve.sets.names is None:
        prices = _current_prices(listed, reserve, is_packed=True)
    if prices.surcharges is not None:
        judged = _without_a_past(reserve, rows, prices.surcharges.ids)
        reserve = replace(reserve, prices=group_multipliers.with_older_surcharges(prices, reserve.prices, judged))
    older_rows.check_histories(session, reserve, rows, rule)
    merged = older_rows.with_overtaking_changes(session, reserve, rows, old, ties=not state.is_start_of(catalogue))
    reserve, rows = older_rows.with_other_holders(session, reserve, rows, merged, old)
    reserve = reserve_updates.applied(reserve, rows, done.found, rule)
    if reserve.most_weight(weighting.weights) * reserve.prices.unit * settings.depth > 2**62:
        raise FullRunNeeded("the input has grown too large for the stored dual prices")
    return reserve if adds_up else replace(reserve, census=None)


def _current_prices(listed: GroupsOfInput | None, reserve: Reserve, is_packed: bool) -> PriceList:
    """Return the stored dual prices with the surcharges that follow from this run's groups.

    A set that is known by its line has no id until its file is parsed. Until then, every set gets the lowest surcharge.
    """
    if reserve.multipliers is None or listed is None:
        return reserve.prices
    table = listed.table
    if is_packed or reserve.sets.names is not None:
        return reserve.multipliers.added_to(reserve.prices, table, listed.for_workers)
    lowest = np.minimum(reserve.multipliers.in_order_of(table), 0)[table.numbers]
    of_sets = np.bincount(KeyIndex().add(table.keys), lowest)
    return replace(reserve.prices, surcharges=ById(default=math.floor(of_sets.min() / (reserve.multipliers.rate or 1))))


def _without_a_past(reserve: Reserve, rows: Batch, ids: Array) -> Array:
    """Return ids under which no older set is live outside the reserve. The new `rows` are not applied yet."""
    replaced = np.setdiff1d(rows.set_ids[rows.ops == INSERT], rows.set_ids[rows.ops != INSERT])
    known = np.append(ids[_are_absent(reserve, ids)], reserve.sets.set_ids)
    return np.append(known, replaced) if reserve.last_order is None else known


def _adds_up(session: Session, rule: Rule | None, rows: Batch) -> bool:
    """Tell whether the new rows alone show which elements are live. A pair that comes twice is counted twice."""
    settings = session.settings
    only_grows = not session.catalogue.counts.deletes and not settings.upsert and bool((rows.ops == ADD).all())
    is_pairs = all(source.layout.pairs and source.layout.format != "debezium" for source in session.catalogue.sources)
    return rule is None or (only_grows and is_pairs and settings.depth == 1)


def _problem(session: Session, request: Request, weighting: Weighting, passes: ReservePasses) -> Problem:
    settings = session.settings
    reserve = passes.reserve
    is_share = settings.target_amount is not None and settings.target_amount[1]
    if is_share and reserve.census is None:
        raise FullRunNeeded(
            f"{option('target')} is a share, and counting the universe after such changes always needs the whole input"
        )
    goal = problem_setup.goal_of(settings, request.weights, passes)
    if is_share and goal == NO_GOAL:
        raise FullRunNeeded(f"{option(target='100%')} of a universe this large always needs the whole input")
    included = passes.look_up(passes.ids_of(request.include))
    if len(included) < len(request.include):
        raise FullRunNeeded(f"a set of {option('include')} is gone")
    existing = passes.look_up(passes.ids_of(request.existing))
    if len(existing) < len(request.existing):
        raise FullRunNeeded(f"a set of {option('existing')} is gone or empty")
    if any(isinstance(label, IdOrList) for label in request.exclude):
        raise FullRunNeeded(f"a line of {option('exclude')} has commas outside quotes, and may be one id or several")
    excluded = passes.ids_of(request.exclude)
    if any(map(float_ids.integer_of, request.exclude)):
        raise FullRunNeeded(f"an id of {option('exclude')} ends in .0, and may be a name or an integer")
    problem_setup.report_absent_excludes(passes, list(compress(request.exclude, _are_absent(reserve, excluded))))
    budget = budget_of(settings, reserve.costs)
    if included.total_cost > budget:
        raise FullRunNeeded(f"the sets of {option('include')} cost more than the {option('budget')}")
    k = settings.k or max(1, reserve.live_sets)
    problem = replace(problem_in(settings, weighting, passes.costs, k), included=included, excluded=excluded)
    return problem_setup.with_goal(problem.with_existing(existing), goal, passes)


def _with_groups(passes: ReservePasses, problem: Problem, listed: GroupsOfInput) -> Problem:
    """Add the limits on groups. If the reserve cannot meet them, a full run decides, since it sees all sets."""
    reserve = passes.reserve
    assert reserve.multipliers is not None
    first = listed.table.labels[0].as_py()
    header = passes.ids_of([first] if reserve.all_ids is None and first == reserve.multipliers.header else [])
    try:
        return group_setup.with_groups(
            passes, problem, listed, are_left_out=lambda ids: ~_are_absent(reserve, ids) & ~np.isin(ids, header)
        )
    except InputError:
        raise FullRunNeeded(
            f"the sets that were kept do not meet {option('groups')} and {option('per_group')}"
        ) from None


def _with_own_groups(problem: Problem, request: Request, reserve: Reserve) -> Problem:
    assert reserve.multipliers is not None
    try:
        sets = reserve.sets.without_elements()
        problem = group_setup.with_known_groups(problem, list(reserve.multipliers.names), request.per_group, sets)
    except InputError:
        raise FullRunNeeded(f"the sets that were kept do not meet {option('per_group')}") from None
    if reserve.multipliers.amounts.any() and not len(problem.groups):
        raise FullRunNeeded(f"the sets were kept for limits that {option('per_group')} no longer has")
    return problem


def _are_absent(reserve: Reserve, ids: Array) -> Array:
    """Mark the ids that the reserve knows to belong to no live set."""
    if reserve.sets.names is None:
        return ids >= NO_SETS_PLACE
    return np.zeros(len(ids), np.bool_) if reserve.all_ids is None else reserve.all_ids.holders(ids) <= 0


def _worth_looking_up(session: Session, keeper: ReserveKeeper, proof: ReserveProof, multipliers: Array) -> Array:
    """Return the ids of sets outside the reserve that have grown, if they loosen the bound and can be looked up."""
    ids = proof.entering_outsiders(_MOST_HISTORIES)
    if not len(ids) or not all(shard.is_run for shard in session.catalogue.shards()):
        return ids[:0]
    without_raises = ReserveProof(keeper, replace(keeper.reserve, raises=Histogram()), multipliers)
    loose, tight = (each.bounds.most(keeper.problem.capacity) for each in (proof, without_raises))
    return ids if loose == NO_LIMIT or loose > tight * (1 + answers.WORTH_A_CHANGE) else ids[:0]
