"""This pass searches exactly for a few elements, to show what the search in cells has missed."""

from collections.abc import Iterator
from dataclasses import dataclass

from maxcov_transforms.batches import cosines
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.formats.raw.vector_blocks import Block
from maxcov_transforms.scans.neighbours.nearest import Wanted, nearest
from maxcov_transforms.scans.neighbours.search import ROWS_AT_ONCE, Lists, Neighbours
from maxcov_transforms.scans.neighbours.sides import Choice, Vectors
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.tasks import Task


@dataclass(frozen=True)
class SearchSample(Scan[Neighbours]):
    """A task has some of the sites, and compares them with the whole sample."""

    wanted: Wanted
    sample: tuple[Block, ...]
    sites: Choice

    def blank(self) -> Neighbours:
        return Neighbours(sampled=Lists(self.wanted.length))

    def run(self, task: Task, batches: Iterator[Batch], found: Neighbours) -> Iterator[Batch]:
        sample = Vectors.concat(list(Choice().of(task, self.sample)))
        with cosines.one_blas_thread():
            found.sampled.add(nearest(sample, self.sites.of_task(task, ROWS_AT_ONCE), self.wanted))
        return iter(())
