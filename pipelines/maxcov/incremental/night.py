"""One night: a job over the new files alone, and an answer from the reserve. Raises `FullRunNeeded` otherwise."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms.passes import Passes, in_order, kept_sets
from maxcov.algorithms.problem import Problem, budget_of, dearest_of
from maxcov.commands import claims, posing
from maxcov.commands.conclusion import Solved
from maxcov.commands.request import Request
from maxcov.commands.session import Session, report_skipped
from maxcov.incremental import answers, reserve_updates
from maxcov.incremental.reserve import FullRunNeeded, Reserve
from maxcov.incremental.shortlist import Shortlist
from maxcov.incremental.state_file import State
from maxcov.incremental.steady_picks import WORTH_A_CHANGE
from maxcov.inputs import dataset, regrouping
from maxcov.inputs.dataset import Dataset
from maxcov.inputs.packs import Pack
from maxcov.offline.bounds import Bounds
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT
from maxcov_transforms import storage
from maxcov_transforms.batches import runs, set_ids
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.job import cost_parts
from maxcov_transforms.job.parse import PARSED_SEED
from maxcov_transforms.job.request import Rule
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.dear import Night
from maxcov_transforms.scans.findings import Findings
from maxcov_transforms.sketches import units
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.sketches.urns import Histogram

_MOST_HISTORIES = 256
"""Sets whose older rows one night looks up."""


def run(session: Session, request: Request, state: State) -> tuple[Solved, Reserve]:
    if state.reserve is None:
        raise FullRunNeeded(state.why_no_reserve)
    weighting = Weighting(request.weights, seed=session.settings.seed)
    claim_costs(session, state.reserve)
    reserve = state.reserve
    if new := _new_packs(session, state):
        reserve = _with_new_rows(session, weighting, state, reserve, new)
    counts = session.catalogue.counts
    report_skipped(session.progress, counts.empty_rows, counts.bad_rows)

    passes = _passes(session, reserve)
    problem = _problem(session, request, weighting, passes, reserve)
    shortlist = Shortlist(reserve, problem, session.limits.keys)
    if new and len(ids := _worth_looking_up(session, shortlist, problem)):
        reserve = _with_histories(session, reserve, ids)
        shortlist = Shortlist(reserve, problem, session.limits.keys)
    passes.holding(len(reserve.sets.sets.values))
    with session.progress.working("choosing the picks"):
        solved = Solved(passes, problem, answers.answer(shortlist, problem, state.pick_ids))
        least = state.share * (1 - session.settings.tolerance_share)
        if claims.proven_share(*solved) < least:
            answers.tighten(shortlist, problem, solved.answer)
    if (share := claims.proven_share(*solved)) < least:
        raise FullRunNeeded(f"the proven share would fall from {state.share:.1%} to {share:.1%}, past the --tolerance")
    return solved, reserve.trimmed(solved.answer.picks.set_ids, request.weights)


def claim_costs(session: Session, reserve: Reserve) -> None:
    """The table of costs stays in the work directory, unless a run without it has cleared it away."""
    for part in reserve.costs.parts if reserve.costs else ():
        folder = session.jobs.work.folder("inputs", part.path.split("/")[-2])
        if not part.path.startswith(folder) or not storage.exists(part.path):
            raise FullRunNeeded("the stored costs are gone")


def _new_packs(session: Session, state: State) -> list[Pack]:
    packs = session.catalogue.packs
    known = set(state.packs)
    if known - {pack.key for pack in packs}:
        raise FullRunNeeded("a file has changed or is gone")
    if any(not pack.splits for pack in packs if pack.key in known):
        raise FullRunNeeded("the packed input is gone")
    return [pack for pack in packs if pack.key not in known]


def _with_new_rows(session: Session, weighting: Weighting, state: State, reserve: Reserve, new: list[Pack]) -> Reserve:
    catalogue = session.catalogue
    settings = session.settings
    most_cost = dearest_of(settings, reserve.costs)
    distinct_room = reserve.census.room if reserve.census else 0
    scan = Night(weighting, reserve.prices, reserve.floor, most_cost, reserve.sets.set_ids, distinct_room)
    done = dataset.scan_new(catalogue, session.jobs, scan, new, reserve.costs)
    if sum(part.size for part in done.parts()) > session.limits.memory // 2:
        raise FullRunNeeded("the new files change more than --memory holds")
    rule = dataset.rule_of(catalogue)
    rows = replace(Batch.concat(list(kept_sets(done))), shards=None)
    _check_order(session, state, reserve, rule)
    _check_own_costs(reserve, new)
    reserve = reserve_updates.applied(reserve, rows, done.findings, rule)
    weights = weighting.weights
    if (int(weights.amounts.sum()) + weights.default * reserve.elements) * reserve.prices.unit * settings.depth > 2**62:
        raise FullRunNeeded("the input has outgrown the unit of its prices")
    if reserve.census and not _adds_up(session, rule):
        del reserve.counts.summaries["census"]
    return reserve


def _adds_up(session: Session, rule: Rule | None) -> bool:
    """Whether the new rows alone tell which elements are live. A pair that comes twice is counted twice."""
    settings = session.settings
    only_grows = not session.catalogue.counts.deletes and not settings.upsert
    is_pairs = all(source.layout.pairs and source.layout.format != "debezium" for source in session.catalogue.sources)
    return rule is None or (only_grows and is_pairs and settings.depth == 1)


def _check_order(session: Session, state: State, reserve: Reserve, rule: Rule | None) -> None:
    """Where places decide or name something, the new files have to come after the others."""
    keys = [pack.key for pack in session.catalogue.packs]
    places_matter = reserve.sets.names is None or (rule is not None and not _adds_up(session, rule))
    if places_matter and keys[: len(state.packs)] != state.packs:
        raise FullRunNeeded("a new file's name sorts before an older one's")


def _check_own_costs(reserve: Reserve, new: list[Pack]) -> None:
    if reserve.costs is None or not reserve.costs.own:
        return
    for batch in (load_shard(shard) for pack in new for shard in pack.shards()):
        given = np.zeros(0) if batch.costs is None else batch.costs[~np.isnan(batch.costs)]
        decimals = reserve.costs.decimals
        if units.are_rounded(given, decimals).any() or units.finest(given.sum(), 2**50) < decimals:
            raise FullRunNeeded("the new costs need another unit")


def _passes(session: Session, reserve: Reserve) -> Passes:
    """Without shards. Its survey has what is known of tonight's input, and allows any size for a set."""
    one = np.ones(1, np.int64)
    summaries = {"sizes": Histogram(one, one * reserve.live_sets), "worths": Histogram(one * NO_LIMIT, one)}
    survey = Findings(summaries | ({"census": reserve.census} if reserve.census else {}))
    if reserve.costs:
        survey.summaries["costs"] = survey.summaries["worths"]
    catalogue = session.catalogue
    known = Dataset(catalogue, (catalogue.key, None), [], survey, catalogue.counts.deletes > 0, False, reserve.costs)
    return Passes(known, session.jobs, session.limits, session.settings.seed)


def _problem(session: Session, request: Request, weighting: Weighting, passes: Passes, reserve: Reserve) -> Problem:
    settings = session.settings
    is_share = settings.target_amount is not None and settings.target_amount[1]
    if is_share and reserve.census is None:
        raise FullRunNeeded("with these changes, a --target share always needs the whole input to count the universe")
    goal = posing.goal_of(settings, request.weights, passes)
    if is_share and goal == NO_GOAL:
        raise FullRunNeeded("--target 100% of a universe this large always needs the whole input")
    included = in_order(reserve.sets, _ids(session, reserve, request.include))
    if len(included) < len(request.include):
        raise FullRunNeeded("a set of --include is gone")
    excluded = _ids(session, reserve, request.exclude)
    budget = budget_of(settings, reserve.costs)
    if included.total_cost > budget:
        raise FullRunNeeded("the sets of --include cost more than the --budget")
    k = settings.k or max(1, reserve.live_sets)
    problem = Problem(settings, weighting, k, goal, included.detached(), excluded)
    return posing.with_limits(problem, passes)


def _ids(session: Session, reserve: Reserve, labels: list[str]) -> Array:
    if reserve.sets.names is None:
        return session.catalogue.places_of(labels)
    return set_ids.named_ids(Ragged.from_texts(labels))


def _worth_looking_up(session: Session, shortlist: Shortlist, problem: Problem) -> Array:
    """The sets outside the reserve that pairs were added to, if they loosen the bound and their rows can be found."""
    ids = shortlist.dear_outsiders(_MOST_HISTORIES)
    if not len(ids) or not all(shard.is_run for shard in session.catalogue.shards()):
        return ids[:0]
    included = problem.no_bounds().included
    loose, tight = (Bounds(included, [shortlist.certificate(each)]).most(problem.allowance) for each in (True, False))
    return ids if loose == NO_LIMIT or loose > tight * (1 + WORTH_A_CHANGE) else ids[:0]


def _with_histories(session: Session, reserve: Reserve, ids: Array) -> Reserve:
    ranks = np.unique(runs.ranks_of(ids, PARSED_SEED)).tolist()
    done = regrouping.histories_of(session.catalogue, session.jobs, ranks)
    if sum(part.size for part in done.parts()) > session.limits.memory // 4:
        raise FullRunNeeded("the sets that have grown are larger than --memory holds")
    found = in_order(Batch.concat(list(map(load_shard, done.parts()))), ids)
    if reserve.costs and len(found):
        found = cost_parts.attach(reserve.costs, found)
    return replace(reserve_updates.without_raises(reserve, ids), sets=Batch.concat([reserve.sets, found]))
