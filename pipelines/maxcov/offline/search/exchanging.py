"""Local search within the limits of groups: exchange single picks, and now and then replace a few by greedy's."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from maxcov.offline import greedy
from maxcov.offline.greedy import NO_GOAL, NO_LIMIT, Allowance
from maxcov.offline.memo import remembered
from maxcov.offline.pool import Pool, transposed
from maxcov.offline.search.meter import Meter
from maxcov.offline.search.pruning import pruned
from maxcov_transforms.batches.kernel import Array, inner, kernel
from maxcov_transforms.sketches.charges import BY_COST, BY_COUNT, Charge
from maxcov_transforms.sketches.quotas import swaps
from maxcov_transforms.sketches.quotas.groups import Quotas, can_spare, count_in, may_swap

_MOST_DROPPED = 4
_DROPPED_SHARE = 16
"""Of many picks, up to this part is replaced at a time."""


@dataclass(frozen=True)
class Field:
    """A pool, and the rules for picking from it."""

    pool: Pool
    quotas: Quotas
    allowance: Allowance

    @cached_property
    def worths(self) -> Array:
        return self.pool.totals(self.pool.values)

    def allows(self, rows: Array) -> bool:
        fits = len(rows) <= self.allowance.picks and self.pool.cost(rows) <= self.allowance.budget
        return fits and self.quotas.after(rows).are_met

    def filled(self, rows: Array, goal: int = NO_GOAL, charge: Charge = BY_COUNT, among: Array | None = None) -> Array:
        return greedy.extend(self.pool, rows, self.allowance, goal, charge, among, self.quotas).rows

    def losses(self, rows: Array) -> Array:
        pool = self.pool
        picked = pool.sets.take(rows)
        return picked.sums((pool.values * (pool.holders(rows) <= pool.demands))[picked.values])

    def exchanges(self, rows: Array, count: int) -> tuple[Array, Array, Array]:
        """The best few for each pick, best first: its position, the row in its place, and the change in coverage."""
        pool = self.pool
        holders = pool.holders(rows)
        picked = pool.sets.take(rows)
        critical = transposed(picked.where((holders == pool.demands)[picked.values]), len(pool.keys))
        left = min(self.allowance.budget - self.pool.cost(rows), 2**62)
        quotas = self.quotas.after(rows).only(rows)
        picks = swaps.Picks(critical.offsets, critical.values, pool.values, pool.costs[rows] + left, quotas)
        gains = pool.totals(pool.values * (holders < pool.demands))
        gains[rows] = -1
        sets = pool.sets
        rivals = swaps.Rivals(sets.offsets, sets.values, gains, self.worths, pool.ids, pool.costs, self.quotas)
        found = swaps.best(picks, rivals, count)
        slots = np.nonzero(found.rows >= 0)[0]
        entering = found.rows[found.rows >= 0]
        changes = found.gains[found.rows >= 0] - self.losses(rows)[slots]
        order = np.lexsort((self.worths[rows[slots]] - self.worths[entering], -changes))
        return slots[order], entering[order], changes[order]


@remembered
def most_coverage(field: Field, start: Array, ceiling: int, work: int, seed: int | np.uint64) -> Array:
    """Rows that the field allows, as it does `start`, and that cover no less. Ends early at the `ceiling`."""
    search = _Search(field, work, seed)
    best = search.climbed(start, ceiling)
    value = field.pool.coverage(best)
    while value < ceiling and search.meter.left > 0:
        rows = search.shaken(best, ceiling)
        assert rows is not None
        if (covered := field.pool.coverage(rows)) > value:
            search.meter.improved()
        if covered >= value:
            best = rows
            value = covered
    return pruned(field.pool, best, quotas=field.quotas)


@remembered
def least_cost(field: Field, start: Array, goal: int, floor: int, work: int, seed: int | np.uint64) -> Array:
    """Rows that reach the goal, as `start` does, at no more cost. Ends early at `floor`, a proven bound."""
    pool = field.pool
    search = _Search(field, work, seed)
    best = current = pruned(pool, start, goal, field.quotas)
    value = -1
    while field.pool.cost(best) > floor and search.meter.left > 0:
        search.field = replace(field, allowance=Allowance(field.allowance.picks, field.pool.cost(best) - 1))
        if (rows := search.shaken(current, goal)) is None:
            break
        if (covered := pool.coverage(rows)) >= goal:
            best = current = pruned(pool, rows, goal, field.quotas)
            value = -1
            search.meter.improved()
        elif covered >= value:
            current = rows
            value = covered
    return best


class _Search:
    def __init__(self, field: Field, work: int, seed: int | np.uint64) -> None:
        self.field = field
        self.meter = Meter.for_pool(field.pool, work)
        self._random = np.random.default_rng(int(seed))

    def climbed(self, rows: Array, goal: int, barred: Array | None = None) -> Array:
        """Until no added or exchanged row helps. The `barred` rows come in only by an exchange."""
        field = self.field
        pool = field.pool
        by_cost = field.allowance.budget != NO_LIMIT and (barred is None or self._random.random() < 0.75)
        among = None if barred is None else np.delete(np.arange(len(pool)), barred)
        while True:
            if len(rows) < field.allowance.picks:
                rows = field.filled(rows, goal, BY_COST if by_cost else BY_COUNT, among)
            self.meter.spend_on(pool, 8)
            slots, entering, changes = field.exchanges(rows, 1)
            if changes.max(initial=0) <= 0 or pool.coverage(rows) >= goal:
                return rows
            rows = rows.copy()
            state = (pool.sets.offsets, pool.sets.values, pool.values, pool.demands - pool.holders(rows))
            left = min(field.allowance.budget - field.pool.cost(rows), 2**62)
            helps = changes > 0
            _exchange(state, pool.costs, field.quotas.after(rows), rows, slots[helps], entering[helps], left)
            if self.meter.left <= 0 and barred is not None:
                return rows

    def shaken(self, rows: Array, goal: int) -> Array | None:
        """Some picks go, and more until the rest fit the budget, and others come. None if the groups forbid that."""
        field = self.field
        count = self._random.integers(max(_MOST_DROPPED, len(rows) // _DROPPED_SHARE))
        usefulness = field.losses(rows) / np.maximum(field.pool.costs[rows], 0.5)
        rows = rows[np.argsort(usefulness * self._random.exponential(size=len(rows)), kind="stable")]
        excess = field.pool.cost(rows) - min(field.allowance.budget, 2**62)
        goes = _dropped(field.quotas.after(rows), field.pool.costs, rows, count + (excess <= 0), excess)
        return self.climbed(rows[~goes], goal, rows[goes]) if field.allows(rows[~goes]) else None


@kernel
def _dropped(quotas: Quotas, costs: Array, rows: Array, count: int, excess: int) -> Array:
    """Marks the first rows that the groups can spare: at least `count`, and enough to save the `excess`."""
    goes = np.zeros(len(rows), np.bool_)
    for slot, row in enumerate(rows):
        if (count > 0 or excess > 0) and can_spare(quotas, row):
            count_in(quotas, row, -1)
            goes[slot] = True
            count -= 1
            excess -= costs[row]
    return goes


State = tuple[Array, Array, Array, Array]
"""The rows' offsets and elements, and each element's value and how often it is still missing."""


@kernel
def _exchange(
    state: State, costs: Array, quotas: Quotas, rows: Array, slots: Array, entering: Array, budget: int
) -> None:
    """Each of these exchanges that is still allowed, and still helps, after those before it."""
    has_entered = np.zeros(len(costs), np.bool_)
    for at, row in enumerate(entering):
        pick = rows[slots[at]]
        if has_entered[row] or costs[row] - costs[pick] > budget or not may_swap(quotas, pick, quotas, row):
            continue
        if _count(state, pick, -1) + _count(state, row, 1) <= 0:
            _count(state, row, -1)
            _count(state, pick, 1)
            continue
        count_in(quotas, pick, -1)
        count_in(quotas, row, 1)
        budget -= costs[row] - costs[pick]
        has_entered[row] = True
        rows[slots[at]] = row


@inner
def _count(state: State, row: int, sign: int) -> int:
    """Returns the change in coverage."""
    offsets, numbers, values, missing = state
    change = 0
    for at in range(offsets[row], offsets[row + 1]):
        element = numbers[at]
        if max(missing[element], missing[element] - sign) > 0:
            change += sign * values[element]
        missing[element] -= sign
    return change
