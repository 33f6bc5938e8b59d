"""Apply the rows of the new files to the reserve."""

from dataclasses import replace

import numpy as np

from maxcov.incremental.reserve import FullRunNeeded, Reserve
from maxcov_transforms.batches import histories
from maxcov_transforms.batches.batch import ADD, DELETE, INSERT, Batch
from maxcov_transforms.batches.index import KeyIndex, are_among
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.job.request import Rule
from maxcov_transforms.scans.by_price import ID_SAMPLE, NewRows
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.sketches.distinct import DistinctCount
from maxcov_transforms.sketches.subsampling import Weighting
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.sketches.usage import densities_of

_MOST_RAISES = 1 << 18
_BEFORE_ALL = -(2**63)


def applied(reserve: Reserve, rows: Batch, found: NewRows, rule: Rule | None) -> Reserve:
    """Apply what a `ScanNewRows` scan has given. Without a rule, inserts and deletes may come in any order."""
    if found.uncosted:
        raise FullRunNeeded("a new set has no cost")
    raised = found.raises
    try:
        sets = _netted(reserve.sets, rows) if rule is None else _replayed(reserve.sets, rows, rule)
    except histories.ContradictionError:
        raise FullRunNeeded("a new change does not fit the sets that were kept") from None
    if are_among(raised.values.view(np.uint64), sets.set_ids).any():
        raise FullRunNeeded("a new set is both inserted whole and added to")
    if reserve.census and found.census:
        reserve.census.merge(found.census)
        reserve.census.forget_the_gone()
    id_sample = _id_sample(reserve.id_sample, rows, found, rule, sets)
    live_sets = reserve.live_sets + found.more_sets
    if rule is not None and id_sample:
        live_sets = id_sample.universe
    raises = Histogram(reserve.raises.values, reserve.raises.counts)
    raises.merge(raised)
    if reserve.floor < 0 and not len(raises.values) and reserve.costs is None:
        live_sets = len(sets)  # The reserve holds every live set.
    last_orders = [reserve.last_order, found.last.order]
    updated = replace(
        reserve,
        sets=sets,
        raises=raises,
        live_sets=live_sets,
        elements=reserve.elements + found.elements,
        id_sample=id_sample,
        costs=reserve.costs and _with_new_total(reserve.costs, rows, rule),
        multipliers=reserve.multipliers and reserve.multipliers.with_more(found.groups.sorted()),
        last_order=max(filter(None, last_orders), default=None),
    )
    return _with_few_raises(without_raises(updated, sets.set_ids))


def outsiders(reserve: Reserve, ids: Array) -> Batch:
    """Return rows without elements for sets outside the reserve. A cost from --own-costs is unknown and counts as 0."""
    stubs = Batch.of_ids(ids)
    if reserve.costs is None:
        return stubs
    return reserve.costs.attach(replace(stubs, costs=np.zeros(len(ids))))


def most_prices(reserve: Reserve, outside: Batch) -> Array:
    """Return an upper bound on the dual price of each of these sets outside the reserve, as a float."""
    raises = np.append(reserve.raises.counts, 0)[KeyIndex(reserve.raised_ids).find(outside.set_ids)]
    return (max(reserve.floor, 0) * reserve.prices.full_usages(outside) + raises) * (1 + 2.0**-49)


def without_raises(reserve: Reserve, ids: Array) -> Reserve:
    """Drop the raises of these sets, whose elements are now all known."""
    kept = ~are_among(reserve.raised_ids, ids)
    return replace(reserve, raises=Histogram(reserve.raises.values[kept], reserve.raises.counts[kept]))


def name_elements(rows: Batch) -> Array:
    """Mark the rows that have elements, or had them before the scan cut them."""
    return (rows.sets.sizes > 0) | (rows.prints != 0)


def _with_new_total(costs: Costs, rows: Batch, rule: Rule | None) -> Costs:
    """Update the total cost. Under a rule it becomes unknown, since a row may replace a set whose cost was not kept."""
    if costs.total is None or rule is not None:
        return replace(costs, total=None)
    more = 0 if rows.costs is None else int(rows.costs.clip(0) @ (rows.ops * name_elements(rows)))
    return replace(costs, total=costs.total + more)


def _netted(sets: Batch, rows: Batch) -> Batch:
    """Return the sets that are live once inserts and deletes have cancelled. Their order has been checked already.

    The scan cuts the elements from both the insert and the delete of a set under the floor, so neither counts here.
    """
    if len(rows):
        assert rows.prints is not None
        rows = replace(rows.where(rows.prints == 0), prints=None)
    untouched, touched = _parted(sets, rows)
    events = Batch.concat([touched, rows])
    live = events.take(histories.live_rows(events, any_order=True))
    return Batch.concat([untouched, live.where(live.sets.sizes > 0)])


def _replayed(sets: Batch, rows: Batch, rule: Rule) -> Batch:
    """Apply the rows in order. An insert whose elements the scan has cut takes its set out of the reserve."""
    untouched, touched = _parted(sets, rows)
    touched = replace(touched, places=np.full(len(touched), -1))
    if rows.orders is not None:
        touched = replace(touched, orders=np.full((len(touched), 2), _BEFORE_ALL))
    if rule == Rule.STRICT and rows.prints is not None:
        # A row whose elements were cut cannot be compared with the kept set, so it only deletes that set.
        rows = replace(rows, ops=np.where(rows.prints == 0, rows.ops, DELETE).astype(np.int8))
    live, _ = histories.replay(Batch.concat([touched, replace(rows, prints=None)]), strict=rule == Rule.STRICT)
    return Batch.concat([untouched, live])


def _parted(sets: Batch, rows: Batch) -> tuple[Batch, Batch]:
    is_touched = are_among(sets.set_ids, rows.set_ids)
    return sets.where(~is_touched), sets.where(is_touched)


def _id_sample(
    ids: DistinctCount | None, rows: Batch, found: NewRows, rule: Rule | None, kept: Batch
) -> DistinctCount | None:
    added_to = found.raises.values.view(np.uint64)
    if rows.ids is not None or len(added_to):
        ids = ids or DistinctCount(Weighting(), ID_SAMPLE)
        if rule is None:
            ids.update(rows.set_ids, rows.ops * name_elements(rows))
        else:
            _follow_ids(ids, rows, added_to)
            emptied = np.setdiff1d(rows.set_ids[np.abs(rows.ops) == ADD], kept.set_ids)
            ids.restate(emptied, np.zeros(len(emptied), np.bool_))
    if ids:
        ids.forget_the_gone()
    return ids


def _follow_ids(ids: DistinctCount, rows: Batch, added_to: Array) -> None:
    """Update the sample of ids. A set is live from its insert or its first pair until it is deleted whole."""
    changes = rows.where(rows.ops != -ADD)
    if len(changes):
        ops = np.where((changes.ops > 0) & name_elements(changes), INSERT, DELETE).astype(np.int8)
        last, _ = histories.last_changes(replace(changes.without_elements(), ops=ops), strict=False)
        ids.restate(last.set_ids, last.ops == INSERT)
    ids.restate(added_to, np.ones(len(added_to), np.bool_))


def _with_few_raises(reserve: Reserve) -> Reserve:
    """Fold the smallest raises into the floor, so that the state does not grow from run to run."""
    raises = reserve.raises
    if len(raises.values) <= _MOST_RAISES:
        return reserve
    rates = densities_of(raises.counts, reserve.prices.full_usages(outsiders(reserve, reserve.raised_ids)))
    order = np.argsort(rates, kind="stable")
    dropped = order[:-_MOST_RAISES]
    floor = (max(reserve.floor, 0) + float(rates[dropped].max())) * (1 + 2.0**-50)
    if floor == np.inf:
        raise FullRunNeeded("pairs were added to too many sets that cost nothing")
    return replace(without_raises(reserve, raises.values[dropped].view(np.uint64)), floor=floor)
