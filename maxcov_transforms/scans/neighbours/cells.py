"""These passes send vectors to cells, and search within each cell. A cell is the vectors nearest to one centroid.

An element goes only to its nearest cell, and a site goes to several. So one task finds an element's whole list. A cell
with many elements is cut into pieces, each of which gets all the cell's sites. Each piece is a bin.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from maxcov_transforms.batches import bins, cosines, runs
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import first_sights
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.scans.neighbours import centroids
from maxcov_transforms.scans.neighbours.nearest import Pairs, first_copies, nearest
from maxcov_transforms.scans.neighbours.search import ROWS_AT_ONCE, SearchScan
from maxcov_transforms.scans.neighbours.sides import Choice, Vectors, fractions, loaded
from maxcov_transforms.scans.scan import PlainScan, Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import DealTask, Task
from maxcov_transforms.sketches.urns import Histogram

GRADES = 16
"""Sites compete for room in a cell by grade.

A site has the best grade, 0, in its nearest cell. A copy has the worst.
"""
_ELEMENTS, _SITES = 0, 1
"""The sender of a bin's row is one of these, and tells which side its vectors belong to."""


@dataclass(frozen=True)
class Wire:
    """This encodes a vector as 64-bit words: its key, its tag and its numbers."""

    width: int
    number_bytes: int

    @property
    def words(self) -> int:
        return 2 + -(-self.width * self.number_bytes // runs.WORD_BYTES)

    def packed(self, vectors: Vectors) -> Array:
        words = np.zeros((len(vectors), self.words), np.uint64)
        words[:, 0], words[:, 1] = vectors.keys, vectors.tags.view(np.uint64)
        self._numbers(words)[:] = vectors.values
        return words

    def unpacked(self, words: Array, rows: Array) -> Vectors:
        return Vectors(words[rows, 0], words[rows, 1].view(np.int64), self._numbers(words)[rows])

    def _numbers(self, words: Array) -> Array:
        return words[:, 2:].view(f"f{self.number_bytes}")[:, : self.width]


@dataclass
class Probed(Summaries):
    rows: Histogram = field(default_factory=Histogram)
    """For each cell, this counts the rows whose nearest cell it is."""
    claims: Histogram = field(default_factory=Histogram)
    """This counts the sites that ask for room in a cell, by the cell's number times `GRADES` plus their grade."""


@dataclass(frozen=True)
class Probe(Scan[Probed]):
    """Each task stores the nearest "cells" of each of its rows, and how many "copies" of the row rank before it."""

    choice: Choice
    centroids: str
    count: int
    most_copies: int
    """No list has room for more copies of one vector than this."""

    def blank(self) -> Probed:
        return Probed()

    def run(self, task: Task, batches: Iterator[Batch], found: Probed) -> Iterator[Fields]:
        centres = loaded(task, self.centroids)["centroids"]
        parts = [(np.zeros((0, self.count), np.int16), np.zeros(0, np.int64))]
        with cosines.one_blas_thread():
            for vectors in self.choice.of_task(task, ROWS_AT_ONCE):
                cells = centroids.closest(centroids.rounded(vectors.values), centres, self.count)
                copies = _copies_before(vectors)
                sizes = np.bincount(cells[:, 0])
                claims = np.bincount((cells * GRADES + _grades(cells, copies))[copies < self.most_copies].ravel())
                found.rows.update(np.arange(len(sizes)), sizes)
                found.claims.update(np.arange(len(claims)), claims)
                parts.append((cells.astype(np.int16), copies))
        yield dict(zip(("cells", "copies"), map(np.concatenate, zip(*parts, strict=True)), strict=True))


def _copies_before(vectors: Vectors) -> Array:
    """For each row, count the rows with the same numbers and a lower tag."""
    values = np.require(vectors.values, requirements=["C", "W"])
    copies = first_copies(values, cosines.squares_of(values))
    order = np.lexsort((vectors.tags, copies))
    before = np.empty(len(order), np.int64)
    before[order] = np.arange(len(order)) - copies[order].searchsorted(copies[order])
    return before


def _grades(cells: Array, copies: Array) -> Array:
    count = cells.shape[1]
    return np.where(copies[:, None] > 0, GRADES - 1, np.arange(count) * (GRADES - 1) // count)


@dataclass(frozen=True)
class DealElements(PlainScan):
    """Send each element to one piece of its nearest cell."""

    choice: Choice
    wire: Wire
    pieces: Array
    """Each cell is cut into this many pieces. A cell without elements has none."""
    run_bytes: int
    sealed: bool

    @cached_property
    def first_bins(self) -> Array:
        return self.pieces.cumsum() - self.pieces

    def run(self, task: Task, batches: Iterator[Batch], found: Summaries) -> Iterator[Fields]:
        with cosines.one_blas_thread():
            yield from bins.as_runs(self._sent(task), self.sealed, self.run_bytes)

    def bins_for(self, task: Task, vectors: Vectors, cells: Array, copies: Array) -> tuple[int, Array, Array]:
        """Return the sender, the rows to send, and the bin that each of them goes to."""
        own_cells = cells[:, 0]
        pieces = (fractions(vectors.keys, self.choice.seed, "pieces") * self.pieces[own_cells]).astype(np.int64)
        return _ELEMENTS, np.arange(len(own_cells)), self.first_bins[own_cells] + pieces

    def _sent(self, task: Task) -> Iterator[Batch]:
        assert isinstance(task, DealTask)
        probed = loaded(task, task.probed)
        step = max(1, self.run_bytes // (4 * self.wire.words * runs.WORD_BYTES))
        start = 0
        for vectors in self.choice.of_task(task, ROWS_AT_ONCE):
            span = slice(start, start := start + len(vectors))
            sender, rows, numbers = self.bins_for(task, vectors, probed["cells"][span], probed["copies"][span])
            words = self.wire.packed(vectors)
            order = np.argsort(numbers, kind="stable")
            for some in (order[first : first + step] for first in range(0, len(order), step)):
                used, sizes = np.unique(numbers[some], return_counts=True)
                sets = Ragged.from_sizes(sizes * self.wire.words, words[rows[some]].ravel())
                yield Batch(sets, np.ones(len(used), np.int8), np.full(len(used), sender), used.view(np.uint64))


@dataclass(frozen=True)
class DealSites(DealElements):
    """Send each site to all pieces of its nearest cells, as far as those cells have room."""

    most_copies: int
    thresholds: Array
    """A cell admits a site if the site's grade, plus a fraction from a hash, is below the cell's threshold."""
    are_elements: bool
    """The sites are the elements, so each is in its nearest cell already."""
    centroids: str
    starved: Array
    """Too few sites ask for these cells. So each also gets the `starved_share` of all sites that is nearest to it."""
    starved_share: float

    def bins_for(self, task: Task, vectors: Vectors, cells: Array, copies: Array) -> tuple[int, Array, Array]:
        claims = _grades(cells, copies) + fractions(vectors.keys, self.choice.seed, "ties")[:, None]
        are_sent = (claims < self.thresholds[cells]) & (copies < self.most_copies)[:, None]
        if self.are_elements:
            are_sent[:, 0] &= self.pieces[cells[:, 0]] > 1
        rows, cells = np.nonzero(are_sent)[0], cells[are_sent]
        if len(self.starved):
            centres = loaded(task, self.centroids)["centroids"][self.starved]
            count = int(np.ceil(self.starved_share * len(vectors)))
            more = centroids.closest(centres, centroids.rounded(vectors.values), count)
            rows, cells = np.append(rows, more), np.append(cells, self.starved.repeat(more.shape[1]))
        pieces = self.pieces[cells]
        numbers = np.arange(pieces.sum()) + (self.first_bins[cells] - (pieces.cumsum() - pieces)).repeat(pieces)
        return _SITES, rows.repeat(pieces), numbers


@dataclass(frozen=True)
class SearchCells(SearchScan):
    """Compare the elements of each bin with its sites. Elements that the weighting drops get no pairs."""

    wire: Wire
    are_elements: bool
    """The elements are sites too."""

    def pairs_of(self, task: Task, batches: Iterator[Batch]) -> Iterator[Pairs]:
        for rows in batches:
            words = rows.sets.values.astype(np.uint64, copy=False).reshape(-1, self.wire.words)
            are_sites = bins.senders(rows, self.wire.words) == _SITES
            own = np.flatnonzero(~are_sites)
            own = own[self.weighting.values(words[own, 0]) > 0]
            others = np.flatnonzero(are_sites | self.are_elements)
            sites = self.wire.unpacked(words, others[first_sights(words[others, 0])])
            for elements in self.wire.unpacked(words, own).in_steps(self.elements_at_once):
                yield nearest(elements, [sites], self.wanted)
