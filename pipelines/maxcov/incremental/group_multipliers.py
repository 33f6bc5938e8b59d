"""An incremental run prices the limits on groups with the Lagrange multipliers of the last full run.

The multipliers of a set's groups count as extra usage, its surcharge. The reserve keeps a set if its dual price is
high for its usage and surcharge together.
"""

from dataclasses import dataclass, replace

import numpy as np

from maxcov.algorithms.problem import Problem, StoredPrices
from maxcov.inputs.side.groups import GroupTable
from maxcov.offline.bounds import max_usage_of
from maxcov_transforms.batches import group_names
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import are_among
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches.price_list import PriceList
from maxcov_transforms.sketches.quotas.groups import ById, Groups

_LEAST_RATE = 0.001
"""Multipliers may leave a density of 0. All picks together are then priced at this share of the highest multiplier."""


@dataclass(frozen=True)
class GroupMultipliers:
    """The multipliers are stored by the groups' names, since a changed table numbers its groups anew."""

    names: tuple[str, ...]
    amounts: Array
    rate: float
    """A multiplier of this size counts as one more unit of usage."""
    header: str | None
    """This is the id in the table's first row, if that row was taken for a header and its group needed no picks."""

    @classmethod
    def of(cls, table: GroupTable, problem: Problem, priced: StoredPrices, picks: Batch) -> "GroupMultipliers":
        nonzero = np.flatnonzero(priced.multipliers)
        header = table.labels[0].as_py() if problem.groups.needs[:1].sum() < table.limits[0, 0] else None
        names = tuple(table.names[number] for number in nonzero.tolist())
        return cls(names, priced.multipliers[nonzero], _rate(problem, priced, picks), header)

    @classmethod
    def of_own(cls, names: list[str], problem: Problem, priced: StoredPrices, picks: Batch) -> "GroupMultipliers":
        """List all groups that the input's own rows name, with multipliers of at least 0.

        An incremental run does not know the groups of the sets outside the reserve, so it could not bound what a
        negative multiplier adds to them.
        """
        amounts = priced.multipliers.clip(0) if len(priced.multipliers) else np.zeros(len(names), np.int64)
        return cls(tuple(names), amounts, _rate(problem, priced, picks), None)

    def with_more(self, names: list[str]) -> "GroupMultipliers":
        new = sorted(set(names) - set(self.names))
        return replace(self, names=(*self.names, *new), amounts=np.pad(self.amounts, (0, len(new))))

    def in_order_of(self, table: GroupTable) -> Array:
        by_name = dict(zip(self.names, self.amounts.tolist(), strict=True))
        return np.array([by_name.get(name, 0) for name in table.names], np.int64)

    def added_by_name(self, prices: PriceList) -> PriceList:
        keys = group_names.keys_of(self.names)
        order = np.argsort(keys)
        return replace(prices, by_group=ById(keys[order], self.amounts[order] / (self.rate or 1)))

    def added_to(self, prices: PriceList, table: GroupTable, groups: Groups) -> PriceList:
        multipliers = groups.by_id(self.in_order_of(table))
        return replace(prices, surcharges=ById(multipliers.ids, multipliers.amounts / (self.rate or 1)))


def _rate(problem: Problem, priced: StoredPrices, picks: Batch) -> float:
    usage = priced.prices.usage
    max_usage = max_usage_of(problem.capacity, usage) or usage.total(len(picks), picks.total_cost)
    return max(priced.rate, _LEAST_RATE * float(np.abs(priced.multipliers).max(initial=0)) / max(1, max_usage))


def with_older_surcharges(now: PriceList, before: PriceList, judged_now: Array) -> PriceList:
    """Give each set the higher of its two surcharges, unless this run has judged it anew.

    A set that was left out of the reserve is known to be under the floor only with the surcharge that it had then.
    """
    new, old = now.surcharges or ById(), before.surcharges or ById()
    ids = np.union1d(new.ids, old.ids)
    amounts = np.where(are_among(ids, judged_now), new.of(ids), np.maximum(new.of(ids), old.of(ids)))
    return replace(now, surcharges=ById(ids[amounts != 0], amounts[amounts != 0]))


def in_turns(groups: Groups, ids: Array, picks: Array) -> Array:
    """Order the candidates with these ids so that each group gets one for each of its picks before any gets more."""
    quotas = groups.quotas(Batch.of_ids(ids))
    shares = np.bincount(groups.quotas(Batch.of_ids(picks)).tightest_groups, minlength=len(groups) + 1).clip(1)
    return np.argsort(quotas.used_in_tightest_group // shares[quotas.tightest_groups], kind="stable")
