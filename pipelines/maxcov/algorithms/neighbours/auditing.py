"""Measure what the search in cells has missed, by searching exactly for a sample of the elements."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from maxcov.algorithms.graded.values import Audit
from maxcov.algorithms.neighbours.searcher import Searcher, Side
from maxcov.outputs.figures import Neighbours
from maxcov_transforms import storage
from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.index import KeyIndex, are_among
from maxcov_transforms.batches.kernel import Keys
from maxcov_transforms.scans.neighbours.audit import SearchSample
from maxcov_transforms.scans.neighbours.nearest import Pairs, Wanted
from maxcov_transforms.scans.neighbours.search import Lists
from maxcov_transforms.sketches.subsampling import Weighting

_SAMPLED_ROWS = 2000


class Auditor:
    def __init__(self, searcher: Searcher) -> None:
        self._searcher = searcher
        self.sample = searcher.elements.sampled(_SAMPLED_ROWS / searcher.elements.rows, "audit")
        self.figures: Neighbours | None = None
        """This has the results of the audits so far."""

    def of_lists(self, sites: Side, wanted: Wanted, found: Lists, weighting: Weighting) -> Audit:
        """Compare the sample's lists in `found` with the exact ones.

        An element that the weighting drops misses nothing.
        """
        # The exact lists are one longer, so each has at least one site that the found list lacks.
        exact = self._exact(sites, replace(wanted, length=wanted.length + 1))
        audit = _compared(self._keys, found, exact.where(weighting.values(exact.pairs.keys) > 0))
        self.figures = Neighbours(len(audit.keys), audit.wanted, audit.missed)
        return audit

    def of_picks(self, picks: Side, least: float, found: Lists) -> None:
        """Record how much nearer the sampled elements' nearest picks are than those that were `found`."""
        exact, found = self._exact(picks, Wanted(1, least)), found.where(found.positions == 0)
        audit = _compared(self._keys, replace(found, length=1), exact)
        shortfall = max(0.0, math.fsum(exact.pairs.values) - math.fsum(found.pairs.values)) / len(self._keys)
        self.figures = replace(
            self.figures or Neighbours(len(self._keys), audit.wanted, audit.missed), shortfall=round(shortfall, 6)
        )

    @cached_property
    def _stored(self) -> Side:
        return self._searcher.selected(self.sample)

    @cached_property
    def _keys(self) -> Keys:
        check = self._searcher.jobs.work.kept
        return np.concatenate([storage.load(block.path, check)["keys"] for block in self._stored.blocks])

    def _exact(self, sites: Side, wanted: Wanted) -> Lists:
        scan = SearchSample(Weighting(), wanted, self._stored.blocks, sites.choice)
        return self._searcher.run("audit", scan, sites.tasks(), sites.origin).found.sampled


def _compared(keys: Keys, found: Lists, exact: Lists) -> Audit:
    """Count the sites that the lists lack. A site that only ties with the last of a full list does not count."""
    index = KeyIndex(keys)
    lasts = np.full(len(keys), -np.inf)
    of_full_lists = found.pairs.take(found.positions == found.length - 1)
    lasts[index.find(of_full_lists.keys)] = of_full_lists.values
    owners, values = index.find(exact.pairs.keys), exact.pairs.values
    are_lacking = ~are_among(_names(exact.pairs), _names(found.pairs))
    best_missed = np.zeros(len(keys))
    np.maximum.at(best_missed, owners[are_lacking], values[are_lacking])
    belong = exact.positions < found.length
    missed = np.count_nonzero(belong & are_lacking & (values > lasts[owners]))
    return Audit(keys, best_missed, int(missed), int(np.count_nonzero(belong)))


def _names(pairs: Pairs) -> Keys:
    return hashing.mixed(pairs.keys, np.uint64(1)) ^ pairs.ids
