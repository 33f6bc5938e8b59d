"""Plan the shuffle: which ranges of which sorted runs each task reads. Only these plans pass through Beam.

A sorted run is a shard whose rows are in the order of their ranks, which are hashes of their ids.
The shuffle is mostly one job. Where its tasks would read too many tiny pieces, jobs before it merge neighbouring
runs into runs that each hold a narrower range.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from maxcov.inputs.packing import line_order
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.packing.faults import raise_faults
from maxcov.running.jobs import Done, Jobs
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.runs import RANKS
from maxcov_transforms.job.parse import PARSED_SEED
from maxcov_transforms.job.request import Rule, Shuffle
from maxcov_transforms.scans.costs import Costs
from maxcov_transforms.scans.findings import Part
from maxcov_transforms.scans.scan import Found, PlainScan, Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import RangeTask, Shard
from maxcov_transforms.sketches.subsampling import Weighting

TASK_BYTES = 16 << 20
MOST_RUNS_LOCAL = 768
MOST_RUNS_REMOTE = 128
"""One task reads from at most this many sorted runs. On an object store, each takes a request."""
_MOST_REREADS = 4
"""Every task reads unsorted shards whole. If that comes to over this many times the input, they are sorted first."""


@dataclass(frozen=True)
class _Range:
    """These sources are in the order of the input, and hold the ranks from `low` up to `stop`."""

    sources: Sequence[Shard]
    low: int = 0
    stop: int = RANKS

    @property
    def size(self) -> int:
        return sum(source.size for source in self.sources)

    def cut(self, count: int) -> list[tuple[int, int]]:
        count = max(1, min(count, self.stop - self.low))
        return list(pairwise(self.low + (self.stop - self.low) * step // count for step in range(count + 1)))


@dataclass(frozen=True)
class Runs:
    """Tasks can read these sorted runs one range of ranks at a time."""

    catalogue: Catalogue
    jobs: Jobs
    ranges: list[_Range]
    seed: int
    origin: tuple[str, ...] = ()
    """These are the keys of the jobs that wrote the runs. The input's own shards have none."""

    @classmethod
    def left_by(
        cls,
        done: Done[Summaries],
        catalogue: Catalogue,
        jobs: Jobs,
        seed: int,
        task_bytes: int,
        *others: Done[Summaries],
    ) -> "Runs":
        """Take the parts of a job, and of any `others`, as sorted runs. If they are too many, jobs merge them."""
        parts = [replace(part, is_run=True) for each in (done, *others) for part in each.parts()]
        origin = tuple(each.key for each in (done, *others))
        return cls(catalogue, jobs, [_Range(parts)], seed, origin).merged(Rule.KEEP, task_bytes)

    @property
    def size(self) -> int:
        return sum(each.size for each in self.ranges)

    def tasks(self, task_bytes: int) -> list[RangeTask]:
        """Return tasks of about `task_bytes` that each stay within one of the ranges."""
        return [
            RangeTask(first, first + len(each.sources), low, stop - 1)
            for first, each in _numbered(self.ranges)
            for low, stop in each.cut(-(-each.size // task_bytes))
            if each.sources
        ]

    def even_tasks(self, count: int) -> list[RangeTask]:
        """Return tasks that share all ranks evenly, in the same way however the runs were merged."""
        return [self.task(low, stop) for low, stop in _Range(()).cut(count)]

    def task(self, low: int, stop: int) -> RangeTask:
        """Return the task for the ranks from `low` up to `stop`."""
        lows, firsts = self._starts
        return RangeTask(firsts[bisect_right(lows, low) - 1], firsts[bisect_left(lows, stop)], low, stop - 1)

    @cached_property
    def _starts(self) -> tuple[list[int], list[int]]:
        """Return the lowest rank of each range, and the number of its first source."""
        return [each.low for each in self.ranges], [0, *accumulate(len(each.sources) for each in self.ranges)]

    def run(
        self,
        name: str,
        scan: Scan[Found],
        tasks: Sequence[RangeTask],
        rule: Rule | None = None,
        is_last: bool = True,
        costs: Costs | None = None,
        for_workers: bool = True,
    ) -> Done[Found]:
        sources = tuple(source for each in self.ranges for source in each.sources)
        plan = Shuffle(rule, self.seed, sources, TASK_BYTES, is_last, line_order.is_arbitrary(self.catalogue))
        # The plan's paths and checks differ in a rerun, so the job's key has only what determines the findings.
        spans = [[task.first, task.stop, task.low, task.high] for task in tasks]
        what = [rule, self.seed, [source.size for source in sources], spans, *self.origin]
        source = (self.catalogue.key, what)
        done = self.jobs.run(name, source, scan, tasks, plan, costs=costs, for_workers=for_workers)
        raise_faults(done.findings, self.catalogue)
        return done

    def sorted(self, rule: Rule) -> "Runs":
        """Sort the unsorted shards, if every task reading them whole would cost too much."""
        (everything,) = self.ranges
        shards = everything.sources
        plain = [at for at, shard in enumerate(shards) if not shard.is_run]
        if sum(shards[at].size for at in plain) * -(-self.size // TASK_BYTES) <= _MOST_REREADS * self.size:
            return self
        tasks = [RangeTask(at, at + 1, 0, RANKS - 1) for at in plain]
        runs = dict(zip(plain, self._written("sort", tasks, rule), strict=True))
        return replace(self, ranges=[_Range([run for at, shard in enumerate(shards) for run in runs.get(at, [shard])])])

    def merged(self, rule: Rule, task_bytes: int) -> "Runs":
        """Merge runs until no task has to read too many. The tasks of all jobs then read about equally many."""
        most_runs = MOST_RUNS_REMOTE if self.jobs.work.remote else MOST_RUNS_LOCAL
        # The ranges are alike but for those of very large sets, which more merging would not shrink.
        count = min(len(each.sources) for each in self.ranges)
        if count <= most_runs:
            return self
        at_once = math.ceil(count ** (1 / math.ceil(math.log(count, most_runs))))
        tasks = []
        for first, each in _numbered(self.ranges):
            groups = -(-len(each.sources) // at_once)
            bounds = [first + len(each.sources) * group // groups for group in range(groups + 1)]
            cuts = each.cut(-(-each.size // (groups * task_bytes)))
            # Tasks that read the same runs follow each other, since a worker keeps the heads of its last ones.
            tasks += [RangeTask(start, end, low, stop - 1) for start, end in pairwise(bounds) for low, stop in cuts]
        narrower: dict[tuple[int, int], list[Shard]] = {}
        for task, found in zip(tasks, self._written("merge", tasks, rule), strict=True):
            narrower.setdefault((task.low, task.high + 1), []).extend(found)
        ranges = [_Range(sources, *bounds) for bounds, sources in narrower.items()]
        return replace(self, ranges=ranges).merged(rule, task_bytes)

    def _written(self, name: str, tasks: list[RangeTask], rule: Rule) -> list[list[Shard]]:
        """Run a job, and return the sorted runs that each of its tasks wrote."""
        done = self.run(name, PlainScan(Weighting()), tasks, rule, is_last=False)
        written: list[list[Shard]] = [[] for _ in tasks]
        for note, part in zip(done.findings.noted(Part), done.parts(), strict=True):
            written[note.task].append(replace(part, is_run=True))
        return written


class RankOrder(NamedTuple):
    """This describes shards that hold the sets in the order of their ranks."""

    seed: int
    starts: Array
    """Each shard has no rank below its start."""


def shuffle(
    catalogue: Catalogue, jobs: Jobs, scan: Scan[Found], rule: Rule, seed: int
) -> tuple[Done[Found], RankOrder]:
    """Bring the rows of each set together. The last job's parts hold the live sets, which the scan has seen."""
    shards = [replace(shard, is_run=shard.is_run and seed == PARSED_SEED) for shard in catalogue.shards()]
    runs = Runs(catalogue, jobs, [_Range(shards)], seed).sorted(rule).merged(rule, TASK_BYTES)
    tasks = runs.tasks(TASK_BYTES)
    done = runs.run("audit" if rule == Rule.AUDIT else "shuffle", scan, tasks, rule)
    return done, RankOrder(seed, np.array([tasks[part.task].low for part in done.findings.noted(Part)], np.int64))


def histories_of(catalogue: Catalogue, jobs: Jobs, ranks: list[int]) -> Done[Summaries]:
    """Fetch the live sets with these ranks, reading a few bytes of each shard. All shards must be sorted runs."""
    shards = list(catalogue.shards())
    tasks = [RangeTask(0, len(shards), rank, rank) for rank in ranks]
    runs = Runs(catalogue, jobs, [_Range(shards)], PARSED_SEED)
    return runs.run("history", PlainScan(Weighting()), tasks, Rule.LAST_WINS)


def _numbered(ranges: list[_Range]) -> Iterator[tuple[int, _Range]]:
    """Yield each range with the position of its first source among the sources of all ranges."""
    first = 0
    for each in ranges:
        yield first, each
        first += len(each.sources)
