"""The values of pairs come either from the shards or from a search for neighbours."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from maxcov.algorithms import inverting
from maxcov.algorithms.passes import ByElement, Passes
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Array, Ids, Keys
from maxcov_transforms.sketches.subsampling import Weighting


@dataclass(frozen=True)
class Audit:
    """An audit checks the lists of a uniform sample of the elements against all sets."""

    keys: Keys
    best_missed: Array
    """For each of the keys, this is the highest value of a set that its list lacks."""
    missed: int
    wanted: int
    """This many sets belong in the lists, and `missed` of them are not there."""


@dataclass(frozen=True)
class Search:
    """This describes which pairs a search for neighbours may have left out."""

    length: int
    """No element's list of sets is longer. A shorter list has all the pairs above 0 that the search saw."""
    is_exact: bool
    """Every element has a list, and no set outside the list has a higher value than the list's last."""
    elements: int
    weight: int
    """This is the weight of all elements, whether they have a list or not."""
    audit: Audit | None = None
    """This is set if every element has a list, but the search may have missed some sets."""


@dataclass(frozen=True)
class Valued:
    by_element: ByElement
    """The pairs are as in `scans.graded.pairs`. Their dataset has one row for each live set, and no empty sets."""
    pairs: int
    weighting: Weighting
    """This has a stride if only a sample of the elements has pairs."""
    search: Search | None = None
    """This is None if no pair was left out."""

    @property
    def is_exact(self) -> bool:
        """Say whether every element has its best sets."""
        return self.search is None or self.search.is_exact

    @property
    def is_a_sample(self) -> bool:
        """Say whether the search saw only a sample of the elements or of the sets."""
        return self.search is not None and not self.search.is_exact and self.search.audit is None

    @property
    def cut_at(self) -> int | None:
        """Return the length at which lists were cut off, or None if none can have been."""
        sets = self.by_element.dataset.survey.sizes.total
        return self.search.length if self.search and self.search.length < sets else None


class Values(Protocol):
    def to_choose_by(self, weighting: Weighting, reach: int, included: Ids) -> Valued:
        """Return the pairs to solve on. They must include about each element's `reach` best sets.

        No sample may drop the `included` sets.
        """

    def of_picks(self, picks: Batch) -> Passes:
        """Return passes over shards with `scores`, in which each pick has its id and position, and perhaps several
        rows.

        A pair has to be there if it is among its element's depth + 1 best, or the best of those up to it in the picks'
        order.
        """

    def inverted_picks(self, picks: Batch) -> ByElement:
        """Return the pairs of `of_picks` stored by element, perhaps with the pairs of other sets."""


@dataclass
class Stored:
    """This gives the `Values` of an input whose shards store them all."""

    passes: Passes

    @cached_property
    def _inverted(self) -> ByElement:
        return inverting.of_all_with_scores(self.passes)

    def to_choose_by(self, weighting: Weighting, reach: int, included: Ids) -> Valued:
        return Valued(self._inverted, self.passes.pairs, weighting)

    def of_picks(self, picks: Batch) -> Passes:
        return self.passes

    def inverted_picks(self, picks: Batch) -> ByElement:
        if "_inverted" in vars(self):
            return self._inverted
        return inverting.only_picks(self.passes, picks, with_scores=True)
