"""What a run keeps for the next: prices, the sets that are dear at those, and a summary of all others."""

from dataclasses import dataclass, replace

import numpy as np

from maxcov.algorithms.limits import ENTRIES_PER_SET
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Problem, StoredPrices
from maxcov.incremental import group_multipliers
from maxcov.incremental.group_multipliers import GroupMultipliers
from maxcov_transforms.batches import records
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import are_among, first_sights
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.by_price import CountByPrice, FetchByPrice
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.sketches.distinct import DistinctCount
from maxcov_transforms.sketches.price_list import PriceList
from maxcov_transforms.sketches.subsampling import Weights
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.sketches.usage import rates_of

EVERY_SET = -1.0
"""The floor of a reserve that leaves no set out."""
LEAST_ROOM = 3_000_000
"""In entries. A night reads and writes all of them, so more is taken only for large picks."""
_LOWEST_SHARE = 0.5
"""Of the rate that counts in the bound. A set that is priced lower is far from mattering."""
_HEADROOM = 1.5
_STORED_COUNTS = {"census": "census", "ids": "id_sample"}
"""The state lists these fields of the reserve under "counts", by these names."""


class FullRunNeeded(Exception):
    """Its text completes "a full run, since …"."""


@dataclass(frozen=True)
class Reserve:
    sets: Batch
    """Live and whole. Until they are stored they keep their `shards`, so that the full run can recount any of them."""
    prices: PriceList
    floor: float
    """No other set's price is above this for its full charge, but for its raise."""
    raises: Histogram
    """By id, the prices of the pairs that have been added to other sets."""
    room: int
    live_sets: int
    elements: int
    """In all rows so far."""
    id_sample: DistinctCount | None
    """Of the live sets' ids."""
    census: DistinctCount | None
    """Of the elements, as long as it can be followed."""
    last_order: tuple[int, ...] | None
    costs: Costs | None
    has_shared_pairs: bool = False
    """The input is a database's log, and its table has had several rows with one pair."""
    multipliers: GroupMultipliers | None = None

    @property
    def all_ids(self) -> DistinctCount | None:
        """Of the live sets, unless there are so many that only a sample is kept."""
        ids = self.id_sample
        return ids if ids and ids.weighting.stride == 1 else None

    @property
    def raised_ids(self) -> Array:
        return self.raises.values.view(np.uint64)

    def most_weight(self, weights: Weights) -> int:
        """At least that of all live elements."""
        return weights.total + weights.default * self.elements

    def trimmed(self, needed: Array, weights: Weights) -> "Reserve":
        """Back to its room once it has outgrown that. The cheapest sets go, but none of the `needed` ids."""
        entries = self.sets.sets.sizes + ENTRIES_PER_SET
        if entries.sum() <= self.room * _HEADROOM:
            return self
        rates = rates_of(self.prices.of_sets(self.sets, weights), self.prices.full_usages(self.sets))
        is_needed = are_among(self.sets.set_ids, needed)
        order = np.lexsort((self.sets.set_ids, -rates, ~is_needed))
        stays = (entries[order].cumsum() <= self.room) | is_needed[order]
        floor = float(rates[order[~stays]].max(initial=self.floor))
        if floor == np.inf:
            raise FullRunNeeded("the free sets do not fit in --memory")
        return replace(self, sets=self.sets.take(np.sort(order[stays])), floor=floor)

    def to_fields(self) -> records.Fields:
        plain = vars(self).copy()
        counts = {name: plain.pop(field) for name, field in _STORED_COUNTS.items()}
        summaries = [[name, "Census", count.to_fields()] for name, count in counts.items() if count]
        return plain | {
            "sets": replace(self.sets, shards=None).narrowed().to_arrays(),
            "prices": records.to_fields(self.prices),
            "raises": self.raises.to_fields(),
            "counts": {"summaries": summaries, "notes": []},
            "costs": self.costs and records.to_fields(self.costs),
            "multipliers": self.multipliers and records.to_fields(self.multipliers),
        }

    @classmethod
    def from_fields(cls, stored: records.Fields) -> "Reserve":
        restored: records.Fields = {
            "sets": Batch.from_arrays(stored["sets"]),
            "prices": records.from_fields(PriceList, stored["prices"]),
            "raises": Histogram.from_fields(stored["raises"]),
            "last_order": stored["last_order"] and tuple(stored["last_order"]),
            "costs": stored["costs"] and records.from_fields(Costs, stored["costs"]),
            "multipliers": stored.get("multipliers") and records.from_fields(GroupMultipliers, stored["multipliers"]),
        }
        counts = {name: DistinctCount.from_fields(count) for name, _, count in stored["counts"]["summaries"]}
        restored |= {field: counts.get(name) for name, field in _STORED_COUNTS.items()}
        return cls(**{name: value for name, value in stored.items() if name != "counts"} | restored)


def gather(passes: Passes, problem: Problem, priced: StoredPrices, picks: Array, earlier_picks: Array) -> Reserve:
    """After a full run. It takes two jobs, or one if all sets fit."""
    limits = passes.limits
    for_picks = passes.sizes.sum_of_largest(len(picks))
    if for_picks > limits.entries:
        raise FullRunNeeded("the picks' sets are too large to be kept within --memory")
    room = min(limits.entries, max(min(LEAST_ROOM, int(limits.keys / _HEADROOM)), for_picks * 3 // 2))
    held = np.append(picks, earlier_picks)
    floor = EVERY_SET
    if passes.pairs + ENTRIES_PER_SET * passes.sizes.total > room:
        floor, stand_ins = _dearest(passes, problem, priced, picks, room, spare=max(0, room - for_picks) // 2)
        held = np.append(held, stand_ins)
    scan = FetchByPrice(problem.weighting, priced.prices, floor, problem.most_cost, held[first_sights(held)])
    done = passes.run("keep", scan)
    fetched = passes.live_sets(done)
    sets = Batch.concat(list(fetched.batches(fetched.live.set_ids)))
    reserve = Reserve(
        sets=replace(sets, prints=None),
        prices=priced.prices,
        floor=floor,
        raises=Histogram(),
        room=room,
        live_sets=passes.sizes.total,
        elements=passes.pairs,
        id_sample=done.found.ids,
        census=passes.distinct,
        last_order=passes.dataset.replayed.last.order or None,
        costs=passes.costs,
        has_shared_pairs=passes.dataset.replayed.has_shared_pairs,
    )
    return reserve.trimmed(np.append(picks, earlier_picks), problem.weighting.weights)


def _dearest(
    passes: Passes, problem: Problem, priced: StoredPrices, picks: Array, room: int, spare: int
) -> tuple[float, Array]:
    """The lowest floor at which the dear sets leave some room `spare`, and the ids of diverse sets to fill that.

    The dearest sets may all be copies of a few, and then none could stand in for a pick that is deleted.
    """
    lowest = priced.rate * _LOWEST_SHARE
    scan = CountByPrice(
        problem.weighting,
        priced.prices,
        lowest,
        problem.most_cost,
        ENTRIES_PER_SET,
        passes.limits.diverse_candidates,
        priced.rate,
    )
    found = passes.run("price", scan).found
    entries = found.entries
    left_out = entries.values[::-1][entries.counts[::-1].cumsum() > room - spare]
    floor = float(left_out.view(np.float64).max(initial=lowest))
    if floor == np.inf:
        raise FullRunNeeded("the free sets do not fit in --memory")
    ids, sizes = found.diverse_candidates.best()
    rows = first_sights(ids)
    rows = rows[~are_among(ids[rows], problem.excluded)]
    rows = rows[group_multipliers.in_turns(problem.groups, ids[rows], picks)]
    return floor, ids[rows[(sizes[rows] + ENTRIES_PER_SET).cumsum() <= spare]]
