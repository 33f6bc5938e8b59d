"""Random pools with every mix of costs, weights and demands, and their optima by brute force."""

from dataclasses import replace

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csc_array

from maxcov.offline.greedy import NO_LIMIT, Capacity
from maxcov.offline.pool import Pool
from maxcov_transforms.batches.ragged import Ragged


def pool_of(sets, elements, values=None, costs=None, demands=None):
    entries = np.array([element for each in sets for element in each], np.int32)
    ragged = Ragged.from_sizes(np.array([len(each) for each in sets], np.int64), entries)
    return Pool.of(ragged, np.ones(elements, np.int64) if values is None else values, costs, demands)


def random_pool(seed, most_rows=11):
    rng = np.random.default_rng(seed)
    rows = int(rng.integers(1, most_rows + 1))
    elements = int(rng.integers(4, 25))
    sets = [rng.choice(elements, rng.integers(0, elements // 2 + 1), replace=False) for _ in range(rows)]
    values = [None, rng.integers(0, 9, elements), rng.integers(1, 10**12, elements)][rng.integers(3)]
    costs = [None, rng.integers(0, 4, rows), rng.integers(1, 30, rows), rng.integers(1, 10**12, rows)][rng.integers(4)]
    demands = [None, rng.integers(1, 4, elements)][rng.integers(2)]
    return pool_of(sets, elements, values, costs, demands)


def random_capacity(pool, seed):
    rng = np.random.default_rng(seed)
    picks = int(rng.integers(0, len(pool) + 1))
    budget = int(rng.integers(0, pool.costs.sum() // 2 + 2))
    return [Capacity(picks), Capacity(NO_LIMIT, budget), Capacity(picks, budget)][rng.integers(3)]


class Selections:
    """The size, cost and coverage of every selection. Row i is bit i of a selection's number."""

    def __init__(self, pool):
        self.chosen = (np.arange(2 ** len(pool))[:, None] >> np.arange(len(pool))) & 1
        holds = np.zeros((len(pool), len(pool.values)), np.int64)
        for row in range(len(pool)):
            holds[row, pool.sets[row]] = 1
        self.sizes = self.chosen.sum(axis=1)
        self.costs = self.chosen @ pool.costs
        self.coverages = np.minimum(self.chosen @ holds, pool.demands) @ pool.values

    @staticmethod
    def number(rows):
        assert len(set(rows.tolist())) == len(rows)
        return sum(1 << row for row in rows.tolist())

    def within(self, capacity):
        return (self.sizes <= capacity.picks) & (self.costs <= capacity.budget)

    def random_goal(self, seed):
        """A goal, a limit on the picks, which selections meet both, and the most expensive of those."""
        rng = np.random.default_rng(seed)
        everything = int(self.coverages[-1])
        goal = [everything, int(rng.integers(0, everything + 1))][rng.integers(2)]
        reaching = self.coverages >= goal
        most_picks = [NO_LIMIT, NO_LIMIT, int(self.sizes[reaching].min())][rng.integers(3)]
        feasible = reaching & (self.sizes <= most_picks)
        costliest = np.flatnonzero(feasible)[self.costs[feasible].argmax()]
        return goal, most_picks, feasible, np.flatnonzero(self.chosen[costliest])


def uniform_pool(seed, rows, elements, size, highest_cost=1, depth=1):
    """Too large for brute force. Every element is in some row."""
    rng = np.random.default_rng(seed)
    sets = [{row % elements, *rng.choice(elements, size - 1).tolist()} for row in range(rows)]
    return pool_of(sets, elements, costs=rng.integers(1, highest_cost + 1, rows), demands=np.full(elements, depth))


def planted_pool(seed, parts, size, decoys):
    """Its last `parts` rows are a partition, so the fewest that cover it. Greedy prefers the earlier ones."""
    rng = np.random.default_rng(seed)
    elements = parts * size
    sets = [rng.choice(elements, size, replace=False) for _ in range(decoys)]
    return pool_of([*sets, *rng.permutation(elements).reshape(parts, size)], elements)


def renumbered(pool, seed):
    """The same pool with its elements in another order, as other workers might have delivered it."""
    rng = np.random.default_rng(seed)
    numbers = rng.permutation(len(pool.keys))
    order = np.argsort(numbers)
    sets = [rng.permutation(numbers[pool.sets[row]]) for row in range(len(pool))]
    other = pool_of(sets, len(numbers), pool.values[order], pool.rows.costs, pool.demands[order])
    return replace(other, keys=pool.keys[order])


def optimum_by_milp(pool, whole=True):
    """The least cost of a cover, or of a fractional one, by SciPy."""
    matrix = csc_array((np.ones(len(pool.sets.values)), pool.sets.values, pool.sets.offsets))
    covers = LinearConstraint(matrix, np.minimum(pool.demands, pool.members.sizes))
    return milp(pool.costs, constraints=covers, bounds=(0, 1), integrality=int(whole)).fun


def lagrangian_bound(pool, duals):
    reduced = [pool.costs[row] - duals[pool.sets[row]].sum() for row in range(len(pool))]
    return duals @ np.minimum(pool.demands, pool.members.sizes) + np.minimum(reduced, 0).sum()
