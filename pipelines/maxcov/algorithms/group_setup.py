"""Turn the user's groups into limits: find which can bind, whether all can be met, and with which witnesses."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov.algorithms.group_shares import Shares
from maxcov.algorithms.passes import Passes, kept_sets
from maxcov.algorithms.problem import Problem
from maxcov.inputs.side.group_limits import PerGroup
from maxcov.inputs.side.groups import GroupsOfInput, Strays
from maxcov.inputs.side.stored_groups import StoredGroups
from maxcov.offline import greedy
from maxcov.offline.greedy import NO_LIMIT, Capacity
from maxcov.offline.memo import remembered
from maxcov.offline.pool import Pool
from maxcov.offline.search.pruning import completed
from maxcov.outputs.phrases import counted, some, some_sets
from maxcov_transforms.batches import group_names
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import are_among
from maxcov_transforms.batches.kernel import Array, Ids, Rows
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.scans.groups import AddUpGroups, FetchMembers, GroupTotals
from maxcov_transforms.sketches.quotas.groups import Groups
from maxcov_transforms.sketches.quotas.limits import Quotas
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.wording import option

_MOST_NODES = 20_000
_WIDEST_CODE = 20


def with_groups(
    passes: Passes,
    problem: Problem,
    listed: GroupsOfInput,
    shares: Shares | None = None,
    are_left_out: Callable[[Ids], Array] | None = None,
) -> Problem:
    """Add the limits of a table of groups that the driver holds.

    One job finds which of its ids are live sets, since the groups' minimums have to be met from those. `are_left_out`
    marks the ids that may be live although the passes do not see them, as in an incremental run.
    """
    table = listed.table
    ids, is_set = listed.ids
    live = passes.look_up(np.unique(ids), skips_empty_sets=True)
    is_stray = ~is_set
    is_stray[is_set] = ~(are_among(ids, live.set_ids) | (are_left_out is not None and are_left_out(ids)))
    strays = table.strays(is_stray)
    _report_strays(passes, strays, lambda: [table.labels], are_left_out)
    groups = _without_header(listed.for_workers, strays)
    if shares:
        totals = GroupTotals()
        totals.add(live, groups.of(live), live.ops)
        groups = shares.given_to(groups, *totals.of(np.arange(len(groups))))
    return _limited(problem, table.names, groups, groups.sizes, lambda _: live)


def with_stored_groups(passes: Passes, problem: Problem, stored: StoredGroups, shares: Shares | None) -> Problem:
    """Add the limits of a table of groups that is too large for the driver.

    The driver gets only the sets of the groups that have a minimum. Proportional limits take one more job.
    """
    strays = stored.strays()
    _report_strays(passes, strays, stored.labels)
    groups = _without_header(stored.groups, strays)
    if shares:
        totals = passes.run("shares", AddUpGroups(Weighting(), groups)).found
        groups = shares.given_to(groups, *totals.of(np.arange(len(groups))))

    def members(needy: Groups) -> Batch:
        return passes.look_up(needy.ids_in(needy.needs > 0), skips_empty_sets=True)

    return _limited(problem, stored.listed.names, groups, groups.sizes, members)


def with_own_groups(passes: Passes, problem: Problem, per_group: PerGroup, shares: Shares | None) -> Problem:
    """Add the limits of groups that the input's rows name.

    The survey has counted them, so only a minimum takes a job.
    """
    if not passes.sizes.total:
        return problem
    totals = passes.survey.groups or GroupTotals()
    names = totals.names.sorted()
    groups = _by_name(names, per_group)
    sizes, costs = totals.of(group_names.keys_of(names))
    if shares and (ungrouped := passes.sizes.total - int(sizes.sum())) > 0:
        passes.progress.warn(
            f"{option('group_columns')} is empty for {counted(ungrouped, 'set')}. A set without a group can be picked "
            "without any limit on its share, so give every set a group."
        )

    def members(needy: Groups) -> Batch:
        scan = FetchMembers(
            Weighting(), needy, np.append(problem.included.set_ids, problem.excluded), problem.most_cost
        )
        kept = Batch.empty()
        for batch in kept_sets(passes.run("members", scan)):
            kept = Batch.concat([kept, batch])
            kept = kept.take(scan.cheapest(kept))
        return kept

    return _limited(problem, names, shares.given_to(groups, sizes, costs) if shares else groups, sizes, members)


def with_known_groups(problem: Problem, names: list[str], per_group: PerGroup, sets: Batch) -> Problem:
    """Do what `with_own_groups` does, for an incremental run. That has only some `sets`, and no sizes of groups."""
    return _limited(problem, names, _by_name(names, per_group), np.full(len(names), problem.k), lambda _: sets)


def _by_name(names: list[str], per_group: PerGroup) -> Groups:
    least, most = per_group.of(names).T
    return Groups.named(names, least.copy(), most.copy())


def _without_header(groups: Groups, strays: Strays) -> Groups:
    return replace(groups, needs=np.append(0, groups.needs[1:])) if strays.has_header else groups


def _limited(
    problem: Problem, names: list[str], groups: Groups, sizes: Array, members_of: Callable[[Groups], Batch]
) -> Problem:
    """Check the groups' limits and add them to the problem.

    `sizes` bounds the number of sets in each group. `members_of` returns live sets from which the minimums can be met.
    """
    groups = groups.beside(problem.existing_sets)
    left = groups.after(problem.included)
    if (are_over := groups.with_any(left.rooms < 0)).any():
        raise InputError(
            f"{option('include')} has more sets of {_named(names, are_over)} than {option('per_group')} allows.\n"
            "Include fewer sets, or raise the maximum."
        )
    groups = _without_idle(groups, sizes, problem)
    if not (groups.needs > 0).any():
        return replace(problem, groups=groups)
    live = members_of(groups)
    is_free = ~are_among(live.set_ids, np.append(problem.included.set_ids, problem.excluded))
    members = live.where(is_free & groups.are_in_unmet_groups(live) & live.affordable(problem.most_cost))
    k = min(problem.sizes, default=problem.capacity.picks)
    capacity = problem.beside_included(Capacity(k, problem.budget))
    return replace(problem, groups=groups, members=members, witnesses=_witnesses(names, left, members, capacity))


def _without_idle(groups: Groups, sizes: Array, problem: Problem) -> Groups:
    """Drop the groups that cannot bind: those with no minimum, whose maximum allows all their sets or all picks."""
    picks = np.minimum(sizes, problem.k)
    most = [np.full(len(groups), problem.budget) if each.per_cost else picks * each.per_pick for each in groups.usages]
    can_bind = groups.with_any((groups.needs > 0) | (groups.rooms < np.concatenate(most)))
    return groups.only(can_bind) if can_bind.any() else Groups()


def _report_strays(
    passes: Passes,
    strays: Strays,
    labels: Callable[[], Iterable[Column]],
    are_left_out: Callable[[Ids], Array] | None = None,
) -> None:
    """Warn of the ids in the table that are no live sets. Refuse the table if its ids seem to be spelled differently.

    A table that lists more sets than the input has is ordinary, so that alone is no error.
    """
    if not strays.total:
        return
    if passes.sizes.total and strays.are_all:
        raise InputError(
            f"no id of {option('groups')} is a set of the input: {some(strays.first, count=strays.total)}.\n"
            f"Check the ids with `maxcov inspect`, or name the right columns with {option('group_columns')}."
        )
    if twins := _with_other_zeros(strays.first, labels):
        ids = passes.ids_of(list(twins))
        seen = passes.dataset.catalogue.labels(passes.look_up(ids, skips_empty_sets=True))
        for twin in filter(twins.__contains__, [*seen, *compress(twins, are_left_out(ids) if are_left_out else ())]):
            raise InputError(
                f"{option('groups')} has a row for {twins[twin]!r}, which is not a set of the input, "
                f"but no row for the set {twin!r}.\n"
                f"If both mean the same set, write its id as {twin!r}. Otherwise remove the row for {twins[twin]!r}."
            )
    passes.progress.warn(f"{option('groups')}: {some_sets(strays.first, strays.total)} empty or not in the input.")


def _with_other_zeros(strays: list[str], labels: Callable[[], Iterable[Column]]) -> dict[str, str]:
    """Map other spellings of the unmatched numeric ids to those ids. A spreadsheet may have dropped or added zeros."""
    numbers = [label for label in strays if label.isascii() and label.isdecimal()]
    if not numbers:
        return {}
    widest = min(max(pc.max(pc.binary_length(chunk)).as_py() for chunk in labels()), _WIDEST_CODE)
    twins = {twin: label for label in numbers for twin in (label.zfill(widest), label.lstrip("0"))}
    wanted = pa.array(list(twins), pa.large_string())
    listed = {twin for chunk in labels() for twin in chunk.filter(pc.is_in(chunk, wanted)).unique().to_pylist()}
    return {twin: label for twin, label in twins.items() if twin and twin not in listed}


def _witnesses(names: list[str], groups: Groups, members: Batch, capacity: Capacity) -> Ids:
    """Return the ids of sets that meet every group's minimum within all limits. Raise an error if none are found."""
    is_needy = groups.needs > 0
    if not is_needy.any():
        return np.zeros(0, np.uint64)
    quotas = groups.quotas(members)
    if (are_short := quotas.after(np.arange(len(members))).needs > 0).any():
        raise InputError(
            f"{option('per_group')} asks for more picks from {_named(names, are_short)} "
            "than there are sets that may be picked.\n"
            f"Lower the minimum, or check the ids in the groups with `maxcov inspect`."
        )
    with_minimum = _named(names, is_needy)
    costs = np.ones(len(members), np.int64) if members.costs is None else members.costs
    needs = Pool.of(quotas.of_rows, np.ones(len(groups), np.int64), costs, groups.needs.clip(0))
    needs = replace(needs, groups=quotas._replace(needs=np.zeros_like(quotas.needs)))
    rows = completed(needs, np.arange(0))
    if greedy.allows(replace(needs, groups=quotas), capacity, rows):
        return members.set_ids[rows]
    rows = quotas.cheapest_of_their_kind(costs)
    chosen, is_settled = _cheapest(quotas.only(rows), costs[rows], capacity.picks)
    rows = rows[chosen]
    if not quotas.after(rows).are_met:
        raise _refusal(names, quotas, with_minimum, capacity, is_settled)
    if costs[rows].sum() > capacity.budget:
        raise InputError(
            f"the cheapest sets that meet the minimum of {with_minimum} cost more than the {option('budget')} "
            f"leaves for them.\nRaise the budget, or lower the minimum in {option('per_group')}."
        )
    return members.set_ids[rows]


def _refusal(names: list[str], quotas: Quotas, with_minimum: str, capacity: Capacity, is_settled: bool) -> InputError:
    are_binding = (quotas.needs <= 0) & (quotas.after(np.arange(len(quotas.offsets) - 1)).rooms < 0)
    limits = [f"the maximum of {_named(names, are_binding)}"] if are_binding.any() else []
    if capacity.picks < quotas.needs.clip(0).sum():
        limits.append(f"the {counted(capacity.picks, 'pick')} that {option('k')} allows")
    finding = "no selection meets" if is_settled else "the search found no selection that meets"
    return InputError(
        f"{finding} the minimum of {with_minimum} within {' and '.join(limits) or 'the maximum of each group'}.\n"
        f"Raise {option('k')}, or loosen the limits in {option('per_group')}."
    )


def _named(names: list[str], marks: Array) -> str:
    names = list(compress(names, marks))
    return f"the group {some(names)}" if len(names) == 1 else f"the groups {some(names, most=12)}"


@remembered
def _cheapest(quotas: Quotas, costs: Array, picks: int) -> tuple[Rows, bool]:
    """Find the cheapest rows that meet the quotas, by an integer program.

    Return the rows, which are empty if it finds no solution, and whether its search ran to the end.
    """
    from scipy import optimize, sparse

    rows = len(costs)
    members = sparse.csc_array((np.ones(len(quotas.limits)), quotas.limits, quotas.offsets), (len(quotas.rooms), rows))
    constraints = [optimize.LinearConstraint(members, quotas.needs, quotas.rooms.clip(max=rows))]
    if picks != NO_LIMIT:
        constraints.append(optimize.LinearConstraint(np.ones((1, rows)), ub=picks))
    solved = optimize.milp(
        costs / max(1, costs.max() / 1e9),
        integrality=np.ones(rows),
        bounds=optimize.Bounds(0, 1),
        constraints=constraints,
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0},
    )
    is_settled = solved.status in (0, 2)
    return np.arange(0) if solved.x is None else np.flatnonzero(solved.x > 0.5), is_settled
