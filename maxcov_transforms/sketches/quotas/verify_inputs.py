"""The verify pass needs two things about the groups' limits: their Lagrange multipliers, and the draft's usage."""

from dataclasses import dataclass

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import run_starts
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches.quotas.groups import Groups


@dataclass(frozen=True)
class MultiplierList:
    groups: Groups
    amounts: Array
    """Each limit has one multiplier."""

    @classmethod
    def of(cls, groups: Groups, amounts: Array) -> "MultiplierList":
        """Drop the groups whose multiplier is 0, unless limits are on cost.

        A limit on cost rules out its most expensive sets even without a multiplier.
        """
        return cls(groups if groups.by_cost else groups.only(amounts != 0), amounts)

    def paid_by(self, batch: Batch) -> Array:
        return self.groups.quotas(batch).paid(self.amounts)

    def any_below(self, amount: float) -> bool:
        """Tell whether some set's multipliers may add up to less than `amount`, which is at most 0."""
        least = self.amounts.clip(max=0).sum()
        if least >= amount or self.groups.by_name:  # No table says which groups a set has together.
            return bool(least < amount)
        return any(
            (np.add.reduceat(self.amounts[numbers], np.flatnonzero(run_starts(ids))) < amount).any()
            for ids, numbers in self.groups.rows_in(self.amounts != 0)
        )


@dataclass(frozen=True)
class DraftUsage:
    """This records how the picks of a draft use up each limit, step by step."""

    groups: Groups
    """The groups have the capacities that they had before the draft."""
    steps: Ragged
    """Each limit lists the steps of its picks, in ascending order."""
    totals: Array
    """Each entry of `steps` has here the sum of the usages of all entries before it. The sum of all comes last."""

    @classmethod
    def of(cls, groups: Groups, picks: Batch, first_step: int) -> "DraftUsage":
        quotas = groups.quotas(picks)
        members, usages = quotas.members()
        full = groups.only(groups.with_any(quotas.after(np.arange(len(picks))).are_full))
        return cls(full, Ragged(members.offsets, members.values + first_step), np.append(0, usages.cumsum()))

    def last_steps(self, batch: Batch, never: int) -> Array:
        """Return, for each set, the step after which one of its limits has too little capacity left for it."""
        quotas = self.groups.quotas(batch)
        limits, starts = quotas.limits, self.steps.offsets
        spare = quotas.rooms[limits] - quotas.usages
        too_much = self.totals.searchsorted(self.totals[starts[limits]] + spare.clip(0), "right") - 1
        steps = np.where(too_much < starts[limits + 1], np.append(self.steps.values, 0)[too_much], never)
        last = np.full(len(batch), never)
        np.minimum.at(last, np.repeat(np.arange(len(batch)), quotas.of_rows.sizes), np.where(spare < 0, -1, steps))
        return last
