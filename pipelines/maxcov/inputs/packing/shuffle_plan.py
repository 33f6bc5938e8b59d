"""Planning the shuffle: which ranges of which runs each task reads. Only these plans pass through Beam.

Mostly it is one job. Where its tasks would read too many tiny pieces, jobs before it merge neighbouring runs into
runs that each hold a narrower range.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from maxcov.inputs.packing import line_order
from maxcov.inputs.packing.catalogue import Catalogue
from maxcov.inputs.packing.faults import raise_faults
from maxcov.running.jobs import Done, Jobs
from maxcov_transforms.batches.runs import RANKS
from maxcov_transforms.job.parse import PARSED_SEED
from maxcov_transforms.job.request import Rule, Shuffle
from maxcov_transforms.scans.findings import Part
from maxcov_transforms.scans.scan import Found, PlainScan, Scan
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.scans.tasks import RangeTask, Shard
from maxcov_transforms.sketches.subsampling import Weighting

TASK_BYTES = 16 << 20
MOST_RUNS_LOCAL = 768
MOST_RUNS_REMOTE = 128
"""That one task reads from. On a store each is a request."""
_MOST_REREADS = 4
"""A shard that is no run is read whole by every task. Past this, it is sorted into a run first."""


@dataclass(frozen=True)
class _Range:
    """Sources in the order of the input, which hold the ranks from `low` up to `stop`."""

    sources: Sequence[Shard]
    low: int = 0
    stop: int = RANKS

    @property
    def size(self) -> int:
        return sum(source.size for source in self.sources)

    def cut(self, count: int) -> list[tuple[int, int]]:
        count = max(1, min(count, self.stop - self.low))
        return list(pairwise(self.low + (self.stop - self.low) * step // count for step in range(count + 1)))


def shuffle(catalogue: Catalogue, jobs: Jobs, scan: Scan[Found], rule: Rule, seed: int) -> Done[Found]:
    """The last job's parts are the live sets, which the scan has seen."""
    steps = _Steps(catalogue, jobs, rule, seed)
    shards = [replace(shard, is_run=shard.is_run and seed == PARSED_SEED) for shard in catalogue.shards()]
    ranges = [_Range(steps.as_runs(shards))]
    most_runs = MOST_RUNS_REMOTE if jobs.work.remote else MOST_RUNS_LOCAL
    # The ranges are alike but for those of very large sets, which more merging would not shrink.
    while min(len(each.sources) for each in ranges) > most_runs:
        ranges = steps.merged(ranges, most_runs)
    tasks = [
        RangeTask(first, first + len(each.sources), low, stop - 1)
        for first, each in _numbered(ranges)
        for low, stop in each.cut(_tasks_for(each.size))
        if each.sources
    ]
    return steps.run("audit" if rule == Rule.AUDIT else "shuffle", scan, ranges, tasks, is_last=True)


def histories_of(catalogue: Catalogue, jobs: Jobs, ranks: list[int]) -> Done[Summaries]:
    """The live sets with these ranks, from the few bytes of each run that can hold them. All shards must be runs."""
    shards = list(catalogue.shards())
    tasks = [RangeTask(0, len(shards), rank, rank) for rank in ranks]
    steps = _Steps(catalogue, jobs, Rule.LAST_WINS, PARSED_SEED)
    return steps.run("history", PlainScan(Weighting()), [_Range(shards)], tasks, is_last=True)


class _Steps:
    def __init__(self, catalogue: Catalogue, jobs: Jobs, rule: Rule, seed: int) -> None:
        self._catalogue = catalogue
        self._jobs = jobs
        self._rule = rule
        self._seed = seed

    def as_runs(self, shards: list[Shard]) -> list[Shard]:
        plain = [at for at, shard in enumerate(shards) if not shard.is_run]
        everything = _Range(shards)
        if sum(shards[at].size for at in plain) * _tasks_for(everything.size) <= _MOST_REREADS * everything.size:
            return shards
        tasks = [RangeTask(at, at + 1, 0, RANKS - 1) for at in plain]
        sorted_runs = dict(zip(plain, self._runs_from("sort", [everything], tasks), strict=True))
        return [run for at, shard in enumerate(shards) for run in sorted_runs.get(at, [shard])]

    def merged(self, ranges: list[_Range], most_runs: int) -> list[_Range]:
        tasks = []
        for first, each in _numbered(ranges):
            groups = -(-len(each.sources) // most_runs)
            bounds = [first + len(each.sources) * group // groups for group in range(groups + 1)] if groups else []
            for low, stop in each.cut(_tasks_for(each.size // max(1, groups))):
                tasks += [RangeTask(start, end, low, stop - 1) for start, end in pairwise(bounds)]
        narrower: dict[tuple[int, int], list[Shard]] = {}
        for task, found in zip(tasks, self._runs_from("merge", ranges, tasks), strict=True):
            narrower.setdefault((task.low, task.high + 1), []).extend(found)
        return [_Range(sources, *bounds) for bounds, sources in narrower.items()]

    def run(
        self, name: str, scan: Scan[Found], ranges: list[_Range], tasks: list[RangeTask], is_last: bool
    ) -> Done[Found]:
        sources = tuple(source for each in ranges for source in each.sources)
        plan = Shuffle(self._rule, self._seed, sources, TASK_BYTES, is_last, line_order.is_arbitrary(self._catalogue))
        # The plan names files and how they are checked, which a rerun sees otherwise. These determine the findings.
        what = [
            self._rule,
            self._seed,
            [source.size for source in sources],
            [list(vars(task).values()) for task in tasks],
        ]
        done = self._jobs.run(name, (self._catalogue.key, what), scan, tasks, plan)
        raise_faults(done.findings, self._catalogue)
        return done

    def _runs_from(self, name: str, ranges: list[_Range], tasks: list[RangeTask]) -> list[list[Shard]]:
        """What each task wrote."""
        done = self.run(name, PlainScan(Weighting()), ranges, tasks, is_last=False)
        written: list[list[Shard]] = [[] for _ in tasks]
        for note, part in zip(done.findings.noted(Part), done.parts(), strict=True):
            written[note.task].append(replace(part, is_run=True))
        return written


def _numbered(ranges: list[_Range]) -> Iterator[tuple[int, _Range]]:
    """With the number of each range's first source among those of all."""
    first = 0
    for each in ranges:
        yield first, each
        first += len(each.sources)


def _tasks_for(size: int) -> int:
    return -(-size // TASK_BYTES)
