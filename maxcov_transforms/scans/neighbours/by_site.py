"""This pass makes sets from the pairs that a search with a threshold has sent to their sites' blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.scans.graded.pairs import ValuedPairs
from maxcov_transforms.scans.scan import PlainScan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import Task


@dataclass(frozen=True)
class BySite(PlainScan):
    """A task has one bin, and stores its pairs for `formats.raw.near_vectors` to read."""

    yields_table_parts: ClassVar[bool] = True
    """The parts need checksums in any work directory, because their reader always checks them."""

    def run(self, task: Task, batches: Iterator[Batch], found: Summaries) -> Iterator[Fields]:
        for rows in batches:
            keys, ids, _, _ = ValuedPairs.of(task, rows)
            order = np.argsort(keys, kind="stable")
            yield {"keys": keys[order], "ids": ids[order]}
