"""Run `random-order` and `salsa` over files. The algorithms themselves are in `maxcov_transforms.streams`."""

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
from maxcov_transforms.wording import option

ALPHA = 2
BETA = 4
_MOST_SUBSETS = 2000
_MOST_MISCOUNT = 0.1
"""--sets may be off by this share, since a count of lines includes blank ones and a small error costs few picks."""


def plan(settings: Settings, k: int, sets: int) -> Plan:
    alpha = min(settings.alpha or ALPHA, k)
    beta = settings.beta or BETA
    if (beta > 1 and max(alpha, beta) > _MOST_SUBSETS) or math.comb(alpha * beta, alpha) > _MOST_SUBSETS:
        raise InputError(
            f"{option(alpha=alpha)} with {option(beta=beta)} gives each window more than {_MOST_SUBSETS:,} subsets "
            "to follow.\n"
            f"Use smaller values; the defaults are {ALPHA} and {BETA}."
        )
    most_stored = settings.memory_bytes // BYTES_PER_STORED
    return Plan(settings.algorithm, k, sets, settings.epsilon, settings.seed, alpha, beta, most_stored)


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
        progress.warn(
            f"the sets look sorted by size, but {settings.algorithm} needs random order. Pass {option(shuffle=True)}."
        )
    if settings.sets not in (None, sets):
        progress.warn(f"{option('sets')} says {settings.sets:,}, but there were {sets:,} sets.")


def check_length(settings: Settings, sets: int) -> None:
    """Fail if --sets was far off for a stream that could not be counted first.

    The picks are spread over that length.
    """
    if sets and settings.sets and abs(sets - settings.sets) > _MOST_MISCOUNT * sets:
        raise InputError(
            f"{option('sets')} says {settings.sets:,}, but the stream has {sets:,} sets, so the picks were badly "
            f"spread over it.\nGive {option(sets=sets)}, or {option(shuffle=True)} to store the stream and count it."
        )
