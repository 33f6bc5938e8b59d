"""`random-order` and `salsa` over files. The algorithms themselves are in `maxcov_transforms.streams`."""

import math

from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem
from maxcov.running.progress import Progress
from maxcov.settings import Settings
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.errors import InputError
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.stream import Stream
from maxcov_transforms.scans.tasks import ShardTask
from maxcov_transforms.streams.guess import Plan
from maxcov_transforms.streams.ladder import BYTES_PER_STORED

ALPHA = 2
BETA = 4
_MOST_SUBSETS = 2000
_MOST_MISCOUNT = 0.1
"""Of a stream's sets. A count of its lines may be off by some blank ones, and that costs few picks."""


def plan(settings: Settings, k: int, sets: int) -> Plan:
    alpha = min(settings.alpha or ALPHA, k)
    beta = settings.beta or BETA
    if (beta > 1 and max(alpha, beta) > _MOST_SUBSETS) or math.comb(alpha * beta, alpha) > _MOST_SUBSETS:
        raise InputError(
            f"--alpha {alpha} with --beta {beta} gives each window more than {_MOST_SUBSETS:,} subsets to follow.\n"
            f"Use smaller values; the defaults are {ALPHA} and {BETA}."
        )
    room = settings.memory_bytes // BYTES_PER_STORED
    return Plan(settings.algorithm, k, sets, settings.epsilon, settings.seed, alpha, beta, room)


def solve(passes: Passes, problem: Problem, settings: Settings) -> Answer:
    sets = passes.sizes.total
    if not sets:
        return Answer(Batch.empty(), 0, exhausted=False)
    scan = Stream(problem.weighting, plan(settings, problem.k, sets))
    done = passes.run("stream", scan, [ShardTask(tuple(passes.dataset.shards))])
    end = done.found
    (part,) = done.parts()
    picks = load_shard(part)
    passes.holding(end.stored)
    passes.check_histories(picks)
    report_order(passes.progress, settings, end.looks_sorted, sets)
    return Answer(picks, end.estimate, exhausted=False, stride=end.stride)


def report_order(progress: Progress, settings: Settings, looks_sorted: bool, sets: int) -> None:
    if looks_sorted and not settings.shuffle:
        progress.warn(f"the sets look sorted by size, but {settings.algorithm} needs random order. Pass --shuffle.")
    if settings.sets not in (None, sets):
        progress.warn(f"--sets says {settings.sets:,}, but there were {sets:,} sets.")


def check_length(settings: Settings, sets: int) -> None:
    """For a stream that could not be counted first. Its picks are spread over the length that was announced."""
    if sets and settings.sets and abs(sets - settings.sets) > _MOST_MISCOUNT * sets:
        raise InputError(
            f"--sets says {settings.sets:,}, but the stream has {sets:,} sets, so the picks were badly spread over it."
            f"\nGive --sets {sets}, or --shuffle to store the stream and count it."
        )
