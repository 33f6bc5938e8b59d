"""Where the values of pairs come from: from the shards, or from a search for neighbours."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

from maxcov.algorithms import inverting
from maxcov.algorithms.passes import ByElement, Passes
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array, Ids, Keys
from maxcov_transforms.sketches.subsampling import Weighting


@dataclass(frozen=True)
class Audit:
    """A uniform sample of the elements, whose lists were checked against all sets."""

    keys: Keys
    best_missed: Array
    """For each, the highest value of a set that its list lacks."""
    missed: int
    wanted: int
    """So many sets belong in their lists."""


@dataclass(frozen=True)
class Search:
    """What is known of the pairs that a search has left out."""

    length: int
    """No element's list is longer. One that is shorter has all pairs above 0 that the search saw."""
    is_exact: bool
    """Every element has a list, and no set that it lacks gives it more than the list's last."""
    elements: int
    weight: int
    """Of all elements, whether they have a list or not."""
    audit: Audit | None = None
    """Given if every element has a list, but the search may have missed some sets."""


@dataclass(frozen=True)
class Valued:
    by_element: ByElement
    """See `scans.graded.pairs`. Its dataset has one row for each live set, none of them empty."""
    pairs: int
    weighting: Weighting
    """It has a stride if only a sample of the elements has pairs."""
    search: Search | None = None
    """None if all pairs are there."""

    @property
    def is_exact(self) -> bool:
        """Each element has its best sets."""
        return self.search is None or self.search.is_exact

    @property
    def is_a_sample(self) -> bool:
        """Of the elements or of the sets."""
        return self.search is not None and not self.search.is_exact and self.search.audit is None

    @property
    def cut_at(self) -> int | None:
        """The length of the lists that may lack some sets."""
        sets = self.by_element.dataset.survey.sizes.total
        return self.search.length if self.search and self.search.length < sets else None


class Values(Protocol):
    def to_choose_by(self, weighting: Weighting, reach: int, included: Ids) -> Valued:
        """An element's best pick is likely to be among its `reach` best sets. No sample drops the `included`."""

    def of_picks(self, picks: Batch) -> Passes:
        """Those over shards with `scores`, in which the picks have their ids and places, and maybe several rows.

        A pair may be left out unless it is its element's best so far in the picks' order, or one of its depth + 1 best.
        """

    def inverted_picks(self, picks: Batch) -> ByElement:
        """The same pairs, and maybe those of other sets."""


@dataclass
class Stored:
    """The values of an input whose shards have them all."""

    passes: Passes

    @cached_property
    def _inverted(self) -> ByElement:
        return inverting.with_scores(self.passes, self.passes.only_live_sets(), self.passes.pairs)

    def to_choose_by(self, weighting: Weighting, reach: int, included: Ids) -> Valued:
        return Valued(self._inverted, self.passes.pairs, weighting)

    def of_picks(self, picks: Batch) -> Passes:
        return self.passes

    def inverted_picks(self, picks: Batch) -> ByElement:
        if "_inverted" in vars(self):
            return self._inverted
        holding = replace(self.passes.dataset, shards=list(self.passes.shards_of(picks)))
        return inverting.with_scores(self.passes, holding, self.passes.sizes.sum_of_largest(len(picks)), picks)
