"""This pass counts how many elements a few sites would cover at each of several thresholds."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from maxcov_transforms.batches import cosines
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.formats.raw import near_vectors
from maxcov_transforms.formats.raw.vector_blocks import Block
from maxcov_transforms.scans.neighbours.sides import Choice, Vectors
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task
from maxcov_transforms.sketches.urns import Histogram


@dataclass
class NearCounts(Summaries):
    sizes: Histogram = field(default_factory=Histogram)
    """The index is the site's number times the number of thresholds, plus the threshold's number."""


@dataclass(frozen=True)
class CountNear(Scan[NearCounts]):
    all_rows: Choice
    site_blocks: tuple[Block, ...]
    thresholds: tuple[float, ...]

    def blank(self) -> NearCounts:
        return NearCounts()

    def run(self, task: Task, batches: Iterator[Batch], found: NearCounts) -> Iterator[Batch]:
        sites = Vectors.concat(list(self.all_rows.of(task, self.site_blocks)))
        with cosines.one_blas_thread():
            for elements in self.all_rows.of_task(task, 1):
                marks = near_vectors.are_near(sites.values, elements.values, self.thresholds)
                sizes = np.column_stack([np.count_nonzero(each, axis=1) for each in marks])
                found.sizes.update(np.arange(sizes.size), sizes.ravel())
        return iter(())
