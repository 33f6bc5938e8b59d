"""Plan the search in cells, whose cost is linear in the rows and not quadratic. See `scans.neighbours.cells`."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from maxcov.algorithms.neighbours.searcher import Searcher, Side
from maxcov.inputs.packing.bin_plan import run_bytes_for
from maxcov.running.jobs import Done
from maxcov_transforms import storage
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.runs import WORD_BYTES
from maxcov_transforms.scans.neighbours.cells import GRADES, DealElements, DealSites, Probe, Probed, SearchCells, Wire
from maxcov_transforms.scans.neighbours.centroids import Train
from maxcov_transforms.scans.neighbours.nearest import Wanted
from maxcov_transforms.scans.neighbours.search import Neighbours, Outlet
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import BlockTask, DealTask
from maxcov_transforms.sketches.subsampling import Weighting

CELL_ROWS = 1000
_MOST_CELLS = 4096
"""Each row is compared with every centroid, so their number must stop growing."""
_TRAINING_ROWS_A_CELL = 96
_FEWEST_TRAINING_ROWS_A_CELL = 8
_MOST_TRAINING_NUMBERS = 1 << 25
_CELLS_A_SITE = 5
"""A site goes to this many cells if there are as many sites as elements. Fewer sites go to more, for the same work."""
_CELLS_A_PICK = 1
"""This scales in the same way, so a tenth as many picks go to 10 cells each. No pick goes to fewer than a site."""
_FEWEST_CELLS_A_SITE = 3
_MOST_ELEMENTS, _MOST_SITES, _FEWEST_SITES = 4, 16, 1
"""These limit the contents of a bin, in multiples of `CELL_ROWS`."""
_CLAIMS_IN_A_TASK = 1 << 18


class _Probes(NamedTuple):
    side: Side
    cells_a_row: int
    done: Done[Probed]
    tasks: list[DealTask]


class Cells:
    """The centroids are trained once, and the elements are sent to their cells once, for any number of searches."""

    def __init__(self, searcher: Searcher) -> None:
        self.searcher = searcher
        self._wire = Wire(searcher.sides.sites.width, max(each.number_bytes for each in searcher.sides))
        self._of_elements: _Probes | None = None

    def search(self, sites: Side, wanted: Wanted, outlet: Outlet, weighting: Weighting) -> Done[Neighbours]:
        searcher = self.searcher
        are_elements = searcher.sides.are_one and sites is searcher.sites
        count = self._cells_for(sites, _CELLS_A_SITE)
        if wanted.leaders:
            count = max(self._cells_for(sites, _CELLS_A_PICK), self._cells_for(searcher.sites, _CELLS_A_SITE))
        probes = self._probed(sites, count, wanted.length)
        self._of_elements = self._of_elements or (probes if are_elements else self._probed(searcher.elements, 1, 1))
        elements = self._dealt_elements
        dealt = self._dealt_sites(probes, wanted.length, are_elements)
        binned = searcher.sent_by(
            elements, int(self._pieces.sum()), self._wire.words, elements.size + dealt.size, dealt
        )
        scan = SearchCells(weighting, wanted, outlet, self._wire, are_elements)
        done = binned.runs.run("search", scan, binned.tasks())
        if not searcher.jobs.work.kept:  # No other run could use them, and they are several times the input.
            storage.delete([part.path for part in dealt.parts()])
        return done

    def _cells_for(self, sites: Side, times: int) -> int:
        """Return to how many cells each site has to go, so that a cell gets `times` as many sites as it has rows."""
        return min(self._cells, max(_FEWEST_CELLS_A_SITE, round(times * CELL_ROWS * self._planned_cells / sites.rows)))

    @cached_property
    def _training_rows(self) -> Side:
        searcher = self.searcher
        return searcher.sites if searcher.sites.rows > searcher.elements.rows else searcher.elements

    @cached_property
    def _planned_cells(self) -> int:
        trainable = _MOST_TRAINING_NUMBERS // (self._wire.width * _FEWEST_TRAINING_ROWS_A_CELL)
        return max(1, min(self._training_rows.rows // CELL_ROWS, _MOST_CELLS, trainable))

    @cached_property
    def _centroids(self) -> str:
        """Train the centroids, and return the path of their file."""
        searcher, side = self.searcher, self._training_rows
        rows = min(self._planned_cells * _TRAINING_ROWS_A_CELL, _MOST_TRAINING_NUMBERS // self._wire.width)
        sample = searcher.selected(side.sampled(rows / side.rows, "training"))
        scan = Train(Weighting(), sample.choice, self._planned_cells)
        return searcher.run("train", scan, [BlockTask(sample.blocks)], sample.origin).parts()[0].path

    @cached_property
    def _cells(self) -> int:
        return len(storage.load(self._centroids, self.searcher.jobs.work.kept)["centroids"])

    def _probed(self, side: Side, count: int, most_copies: int) -> _Probes:
        tasks = side.tasks(max(1, _CLAIMS_IN_A_TASK // count))
        scan = Probe(Weighting(), side.choice, self._centroids, count, most_copies)
        done = self.searcher.run("probe", scan, tasks, side.origin)
        pairs = zip(tasks, done.parts(), strict=True)
        return _Probes(side, count, done, [DealTask(**vars(task), probed=part.path) for task, part in pairs])

    @cached_property
    def _pieces(self) -> Array:
        assert self._of_elements is not None
        return -(-self._of_elements.done.found.rows.dense(self._cells) // (_MOST_ELEMENTS * CELL_ROWS))

    def _dealing(self, probes: _Probes, copies: int) -> DealElements:
        run_bytes = run_bytes_for(probes.side.rows * copies * self._wire.words * WORD_BYTES)
        sealed = self.searcher.jobs.work.kept
        return DealElements(Weighting(), probes.side.choice, self._wire, self._pieces, run_bytes, sealed)

    @cached_property
    def _dealt_elements(self) -> Done[Summaries]:
        probes = self._of_elements
        assert probes is not None
        return self.searcher.run("deal", self._dealing(probes, 1), probes.tasks, probes.done.key)

    def _dealt_sites(self, probes: _Probes, most_copies: int, are_elements: bool) -> Done[Summaries]:
        claims = probes.done.found.claims.dense(self._cells * GRADES).reshape(-1, GRADES)
        room = _MOST_SITES * CELL_ROWS - (claims.cumsum(axis=1) - claims)
        # All claims of the better grades get in, and those of one grade share the room that is left.
        thresholds = np.where(room > 0, np.minimum(1, room / np.maximum(1, claims)), 0).sum(axis=1)
        fewest = _FEWEST_SITES * CELL_ROWS
        starved = np.flatnonzero((claims.sum(axis=1) < fewest) & (self._pieces > 0))
        scan = DealSites(
            **vars(self._dealing(probes, probes.cells_a_row)),
            most_copies=most_copies,
            thresholds=thresholds,
            are_elements=are_elements,
            centroids=self._centroids,
            starved=starved,
            starved_share=min(1, fewest / probes.side.rows),
        )
        return self.searcher.run("deal", scan, probes.tasks, probes.done.key)
