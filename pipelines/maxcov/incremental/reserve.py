"""A run keeps a reserve for the next: dual prices, the sets that are high-priced at those, and a summary of the rest.

A set's density is its price divided by its usage. The floor is the density above which a set is kept.
"""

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
from maxcov_transforms.sketches.usage import densities_of
from maxcov_transforms.wording import option

EVERY_SET = -1.0
"""A reserve with this floor leaves no set out."""
LEAST_ROOM = 3_000_000
"""A reserve holds this many entries. Every run reads and writes them all, so only large picks get more."""
_LOWEST_SHARE = 0.5
"""The floor is at least this share of the density that counts in the bound. A set below that is far from mattering."""
_HEADROOM = 1.5
_FREE_SETS_DO_NOT_FIT = f"the sets that cost nothing do not fit in {option('memory')}"


class FullRunNeeded(Exception):
    """An incremental run is not possible. The text completes "a full run, since …"."""


@dataclass(frozen=True)
class Reserve:
    sets: Batch
    """These sets are live and whole. Until stored they keep their `shards`, so the full run can recount them."""
    prices: PriceList
    floor: float
    """No set outside the reserve has a higher density than this, apart from what `raises` adds to its price."""
    raises: Histogram
    """For each set outside the reserve, by id, this is the price of the pairs that have been added to it."""
    room: int
    live_sets: int
    elements: int
    """This counts the elements in all rows so far, with repeats."""
    id_sample: DistinctCount | None
    """This is a sample of the live sets' ids."""
    census: DistinctCount | None
    """This counts the distinct live elements. It is None once changes have come that it cannot follow."""
    last_order: tuple[int, ...] | None
    costs: Costs | None
    has_shared_pairs: bool = False
    """The input is a database's log, and its table has had several rows with one pair."""
    multipliers: GroupMultipliers | None = None

    @property
    def all_ids(self) -> DistinctCount | None:
        """Return the ids of all live sets, or None if there are so many that only a sample is kept."""
        ids = self.id_sample
        return ids if ids and ids.weighting.stride == 1 else None

    @property
    def raised_ids(self) -> Array:
        return self.raises.values.view(np.uint64)

    def most_weight(self, weights: Weights) -> int:
        """Return an upper bound on the total weight of the live elements."""
        return weights.total + weights.default * self.elements

    def trimmed(self, needed: Array, weights: Weights) -> "Reserve":
        """Cut an overgrown reserve back to its room. The least dense sets go, but none that is `needed`."""
        entries = self.sets.sets.sizes + ENTRIES_PER_SET
        if entries.sum() <= self.room * _HEADROOM:
            return self
        rates = densities_of(self.prices.of_sets(self.sets, weights), self.prices.full_usages(self.sets))
        is_needed = are_among(self.sets.set_ids, needed)
        order = np.lexsort((self.sets.set_ids, -rates, ~is_needed))
        stays = (entries[order].cumsum() <= self.room) | is_needed[order]
        floor = float(rates[order[~stays]].max(initial=self.floor))
        if floor == np.inf:
            raise FullRunNeeded(_FREE_SETS_DO_NOT_FIT)
        return replace(self, sets=self.sets.take(np.sort(order[stays])), floor=floor)

    def to_fields(self) -> records.Fields:
        return vars(self) | {
            "sets": replace(self.sets, shards=None).narrowed().to_arrays(),
            "prices": records.to_fields(self.prices),
            "raises": self.raises.to_fields(),
            "id_sample": self.id_sample and self.id_sample.to_fields(),
            "census": self.census and self.census.to_fields(),
            "costs": self.costs and records.to_fields(self.costs),
            "multipliers": self.multipliers and records.to_fields(self.multipliers),
        }

    @classmethod
    def from_fields(cls, stored: records.Fields) -> "Reserve":
        restored: records.Fields = {
            "sets": Batch.from_arrays(stored["sets"]),
            "prices": records.from_fields(PriceList, stored["prices"]),
            "raises": Histogram.from_fields(stored["raises"]),
            "id_sample": stored["id_sample"] and DistinctCount.from_fields(stored["id_sample"]),
            "census": stored["census"] and DistinctCount.from_fields(stored["census"]),
            "last_order": stored["last_order"] and tuple(stored["last_order"]),
            "costs": stored["costs"] and records.from_fields(Costs, stored["costs"]),
            "multipliers": stored["multipliers"] and records.from_fields(GroupMultipliers, stored["multipliers"]),
        }
        return cls(**stored | restored)


def gather(passes: Passes, problem: Problem, priced: StoredPrices, picks: Array, earlier_picks: Array) -> Reserve:
    """Build the reserve after a full run. That takes two jobs, or one if all sets fit."""
    limits = passes.limits
    for_picks = passes.sizes.sum_of_largest(len(picks))
    if for_picks > limits.entries:
        raise FullRunNeeded(f"the picks' sets are too large to be kept within {option('memory')}")
    room = min(limits.entries, max(min(LEAST_ROOM, int(limits.keys / _HEADROOM)), for_picks * 3 // 2))
    held = np.append(picks, earlier_picks)
    floor = EVERY_SET
    if passes.pairs + ENTRIES_PER_SET * passes.sizes.total > room:
        floor, candidates = _floor_and_candidates(
            passes, problem, priced, picks, room, spare=max(0, room - for_picks) // 2
        )
        held = np.append(held, candidates)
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


def _floor_and_candidates(
    passes: Passes, problem: Problem, priced: StoredPrices, picks: Array, room: int, spare: int
) -> tuple[float, Array]:
    """Return the lowest floor that leaves `spare` entries of the room free, and diverse candidates to fill those.

    The sets above the floor may all be copies of a few, and then none could replace a pick that is deleted.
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
        raise FullRunNeeded(_FREE_SETS_DO_NOT_FIT)
    ids, sizes = found.diverse_candidates.best()
    rows = first_sights(ids)
    rows = rows[~are_among(ids[rows], problem.excluded)]
    rows = rows[group_multipliers.in_turns(problem.groups, ids[rows], picks)]
    return floor, ids[rows[(sizes[rows] + ENTRIES_PER_SET).cumsum() <= spare]]
