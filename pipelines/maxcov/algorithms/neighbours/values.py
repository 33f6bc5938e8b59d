"""The `Values` of vectors are their cosines, which a search finds when they are needed."""

import math
from dataclasses import replace

import numpy as np

from maxcov.algorithms.graded.values import Search, Valued
from maxcov.algorithms.neighbours import cells, samples
from maxcov.algorithms.neighbours.auditing import Auditor
from maxcov.algorithms.neighbours.cells import Cells
from maxcov.algorithms.neighbours.searcher import Side
from maxcov.algorithms.passes import ByElement, Passes
from maxcov.inputs.packing.bin_plan import Binned
from maxcov.inputs.raw import vector_sets
from maxcov_transforms.batches import cosines
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Ids
from maxcov_transforms.scans.neighbours.by_pick import ByPick
from maxcov_transforms.scans.neighbours.nearest import ABOVE_ZERO, Wanted
from maxcov_transforms.scans.neighbours.sides import ElementWeights, WeighElements
from maxcov_transforms.sketches.subsampling import Weighting

MOST_COMPARED = 100_000**2
"""The search is exact for up to this many pairs of an element and a site."""
_FEW_CELLS = 8


class Cosines:
    def __init__(self, plain: Passes, in_cells: Cells, depth: int, auditor: Auditor) -> None:
        self._plain = plain
        self._cells = in_cells
        self._searcher = in_cells.searcher
        self._depth = depth
        self._auditor = auditor
        options = plain.dataset.catalogue.options
        self._most_compared = MOST_COMPARED if options.at_least is None else vector_sets.MOST_STRIP_PAIRS
        self._least = ABOVE_ZERO if options.at_least is None else options.at_least - cosines.TIE
        if options.graded:
            self._least = max(self._least, ABOVE_ZERO)
        self._of_last_picks: ByElement | None = None

    def to_choose_by(self, weighting: Weighting, reach: int, included: Ids) -> Valued:
        searcher = self._searcher
        weights = self._weights(weighting)
        length, stride, share = samples.planned(weights.rounded, searcher.sites.rows, reach)
        weighting = replace(weighting, stride=stride, seed=searcher.seed) if stride > 1 else weighting
        choice = replace(searcher.all_rows, weighting=weighting)
        elements = Side(searcher.elements.blocks, choice, max(1, round(samples.kept(weights.rounded, stride))))
        sites = searcher.sites.sampled(share, "sites", included)
        wanted = Wanted(length, self._least)
        search = Search(length, stride == 1 and share == 1, searcher.elements.rows, weights.total)
        if _can_all_be_compared(elements, sites, self._most_compared if search.is_exact else MOST_COMPARED):
            outlet = searcher.outlet(elements.rows * length)
            done = searcher.search_all(elements, sites, wanted, outlet)
        else:
            outlet = searcher.outlet(elements.rows * length, self._auditor.sample)
            done = self._cells.search(sites, wanted, outlet, weighting)
            audit = self._auditor.of_lists(sites, wanted, done.found.sampled, weighting)
            search = replace(search, is_exact=False, audit=audit if search.is_exact else None)
        return Valued(self._by_element(searcher.binned(done, outlet), None), done.found.pairs, weighting, search)

    def inverted_picks(self, picks: Batch) -> ByElement:
        last = self._of_last_picks
        if last is None or last.ids is None or not np.array_equal(last.ids, picks.set_ids):
            last = self._of_last_picks = self._searched_for(picks.set_ids)
        return last

    def of_picks(self, picks: Batch) -> Passes:
        binned = self.inverted_picks(picks).binned
        scan = ByPick(Weighting(), picks.set_ids, picks.places)
        done = binned.runs.run("by pick", scan, binned.tasks())
        dataset = self._plain.dataset
        return self._plain.over_pieces(replace(dataset, source=(dataset.source[0], done.key), shards=done.parts()))

    def _searched_for(self, picks: Ids) -> ByElement:
        searcher = self._searcher
        count = max(1, len(picks))
        depth = min(self._depth, count)
        sites = replace(searcher.sites, choice=replace(searcher.all_rows, picks=picks), rows=count)
        # In a random order, the i-th pick is among the best so far with a chance of depth / i.
        outlet = searcher.outlet(math.ceil(searcher.elements.rows * (1 + depth * (1 + math.log(count / depth)))))
        wanted = Wanted(depth + 1, self._least, leaders=True)
        if _can_all_be_compared(searcher.elements, sites, MOST_COMPARED):
            done = searcher.search_all(searcher.elements, sites, wanted, outlet)
        else:
            done = self._cells.search(sites, wanted, replace(outlet, sample=self._auditor.sample.choice), Weighting())
            if searcher.catalogue.options.graded:
                self._auditor.of_picks(sites, self._least, done.found.sampled)
        return self._by_element(searcher.binned(done, outlet), picks)

    def _by_element(self, binned: Binned, ids: Ids | None) -> ByElement:
        rows = np.array([block.rows for block in self._searcher.sites.blocks])
        return ByElement(binned, self._plain.dataset, rows.cumsum() - rows, ids)

    def _weights(self, weighting: Weighting) -> ElementWeights:
        elements, weights = self._searcher.elements, weighting.weights
        if weights.varies or not weights.default:
            return self._searcher.run("weigh", WeighElements(Weighting(weights)), elements.tasks()).found
        found = ElementWeights(elements.rows * weights.default)
        found.rounded.update(np.array([weights.default]), np.array([elements.rows]))
        return found


def _can_all_be_compared(elements: Side, sites: Side, most: int) -> bool:
    """Say whether to search exactly. With few sites, each cell would get most of them, so cells would save nothing."""
    return elements.rows * sites.rows <= most or sites.rows <= _FEW_CELLS * cells.CELL_ROWS
