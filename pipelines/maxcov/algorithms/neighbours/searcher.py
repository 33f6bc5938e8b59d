"""Run the jobs that every search needs. They read blocks of vectors and store (site, element) pairs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from maxcov.algorithms.inverting import BIN_PAIRS
from maxcov.inputs.packing import faults
from maxcov.inputs.packing.bin_plan import Binned, run_bytes_for
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.packing.shuffle_plan import Runs
from maxcov.inputs.raw.vector_sets import Sides
from maxcov.running.jobs import Done, Jobs
from maxcov_transforms.batches import bins, runs
from maxcov_transforms.batches.kernel import Ids
from maxcov_transforms.formats.raw.vector_blocks import Block
from maxcov_transforms.scans.neighbours import search
from maxcov_transforms.scans.neighbours.nearest import Wanted
from maxcov_transforms.scans.neighbours.search import Neighbours, Outlet, SearchAll
from maxcov_transforms.scans.neighbours.sides import Choice, Select
from maxcov_transforms.scans.scan import Found, Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import BlockTask, Task
from maxcov_transforms.sketches.subsampling import Weighting

_BLOCKS_IN_A_TASK = 8
_TASK_PRODUCTS = 1 << 28
"""This many products take about a second or two."""
_FEWEST_TASK_ROWS = 1024
"""With fewer elements, a task would spend its time on reading the sites."""
_BLOCKS_READ_BY_ALL = 16
"""Each task may read this many blocks to find the few sites that it needs. With more, a job selects the sites first."""


@dataclass(frozen=True)
class Side:
    """A side is either the elements or the sites of a search."""

    blocks: tuple[Block, ...]
    choice: Choice
    rows: int
    """The `choice` takes about this many rows."""

    @property
    def origin(self) -> str:
        """Return the key of the blocks' folder."""
        return self.blocks[0].path.rsplit("/", 2)[1]

    def sampled(self, share: float, purpose: str, always: Ids | None = None) -> "Side":
        if share >= 1:
            return self
        choice = replace(self.choice, share=share, purpose=purpose, always=always)
        more = 0 if always is None else len(always) * (1 - share)
        return replace(self, choice=choice, rows=max(1, round(self.rows * share + more)))

    def tasks(self, most_rows: int | None = None) -> list[BlockTask]:
        """Split the blocks into tasks of a few blocks each, or of about `most_rows` chosen rows if that is less."""
        sizes = np.array([block.rows for block in self.blocks]) * self.rows / sum(block.rows for block in self.blocks)
        loads = np.maximum(1 / _BLOCKS_IN_A_TASK, sizes / (most_rows or np.inf))
        groups = (loads.cumsum() - loads).astype(np.int64)
        tasks = []
        for _, members in groupby(range(len(sizes)), groups.__getitem__):
            numbers = list(members)
            blocks = tuple(self.blocks[number] for number in numbers)
            pieces = max(1, round(loads[numbers].sum()))
            tasks += [BlockTask(blocks, piece, pieces) for piece in range(pieces)]
        return tasks


class Searcher:
    def __init__(self, catalogue: Catalogue, jobs: Jobs, seed: int) -> None:
        self.catalogue = catalogue
        self.jobs = jobs
        self.seed = seed
        self.sides = Sides.of(catalogue.sources[0].file)
        self.all_rows = Choice(seed)
        self.sites, self.elements = (Side(tuple(each.blocks), self.all_rows, each.rows) for each in self.sides)

    def run(self, name: str, scan: Scan[Found], tasks: Sequence[Task], *origins: object) -> Done[Found]:
        """Run one job. Its stored result is found by the scan and the `origins`, so those must determine the tasks."""
        done = self.jobs.run(name, (self.catalogue.key, [len(tasks), *origins]), scan, tasks, for_workers=True)
        faults.raise_faults(done.findings, self.catalogue)
        return done

    def selected(self, side: Side) -> Side:
        """Store the chosen rows in blocks of their own, and return those as a side."""
        scan = Select(Weighting(), side.choice, search.ROWS_AT_ONCE)
        done = self.run("select", scan, side.tasks(), side.origin)
        parts = done.parts()
        blocks = tuple(Block(part.path, max(1, done.found.rows * part.size // done.size)) for part in parts)
        return Side(blocks, self.all_rows, done.found.rows)

    def outlet(self, pairs: int, sample: Side | None = None) -> Outlet:
        """Return an outlet with enough bins for about this many pairs."""
        count = max(1, -(-pairs // BIN_PAIRS))
        return Outlet(count, run_bytes_for(_bytes_of(pairs)), self.jobs.work.kept, sample.choice if sample else None)

    def binned(self, done: Done[Neighbours], outlet: Outlet) -> Binned:
        return self.sent_by(done, outlet.bins, search.WIDTH, _bytes_of(done.found.pairs))

    def sent_by(self, done: Done[Summaries], count: int, width: int, size: int, *others: Done[Summaries]) -> Binned:
        sent = Runs.left_by(done, self.catalogue, self.jobs, bins.SEED, run_bytes_for(size), *others)
        return Binned(sent, count, width, size)

    def search_all(self, elements: Side, sites: Side, wanted: Wanted, outlet: Outlet) -> Done[Neighbours]:
        """Compare each element with each site."""
        if len(sites.blocks) > _BLOCKS_READ_BY_ALL and 2 * sites.rows < sum(block.rows for block in sites.blocks):
            sites = self.selected(sites)
        scan = SearchAll(Weighting(), wanted, outlet, elements.choice, sites.choice, sites.blocks)
        return self.run("search", scan, elements.tasks(max(_FEWEST_TASK_ROWS, _TASK_PRODUCTS // max(1, sites.rows))))


def _bytes_of(pairs: int) -> int:
    return max(1, pairs) * search.WIDTH * runs.WORD_BYTES
