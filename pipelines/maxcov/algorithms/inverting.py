"""Invert the input: store its (set, element) pairs by element, once for all the passes that need that order."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from maxcov.algorithms.passes import ByElement, Passes
from maxcov.inputs.packing.bin_plan import run_bytes_for
from maxcov.inputs.packing.dataset import Dataset
from maxcov_transforms.batches import runs
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import are_among
from maxcov_transforms.scans.by_element import Invert
from maxcov_transforms.scans.survey import Surveyed
from maxcov_transforms.scans.tasks import InvertTask
from maxcov_transforms.scans.weighing import InvertToWeigh
from maxcov_transforms.sketches.subsampling import Weighting

BIN_PAIRS = 60_000
"""A bin's hash table is rounded up to a power of two, so a bin has a little fewer pairs than one."""
_WIDTH = 2
"""A pair without its cost takes this many 64-bit words."""
_MOST_READ = 128 << 20
"""A task that looks for a few picks reads at most this many bytes of shards."""


def of_all(passes: Passes, with_costs: bool = False) -> ByElement:
    """Return the pairs of all live sets. Costs take half as much room again, and only `residual` needs them."""
    stored = passes.by_element
    with_costs &= passes.costs is not None
    if stored is None or stored.ids is not None or (with_costs and stored.binned.width == _WIDTH):
        stored = passes.by_element = _inverted(passes, passes.only_live_sets(), passes.pairs, with_costs)
    return stored


def of_picks(passes: Passes, picks: Batch) -> ByElement:
    """Return the pairs of the picks. If more sets have been inverted already, the result has their pairs too."""
    stored = passes.by_element
    if stored is None or (stored.ids is not None and not are_among(picks.set_ids, stored.ids).all()):
        stored = passes.by_element = only_picks(passes, picks)
    return stored


def only_picks(passes: Passes, picks: Batch, with_scores: bool = False) -> ByElement:
    """Run a job that inverts just the picks. Unlike `of_picks`, this neither reuses nor remembers a result."""
    holding = replace(passes.dataset, shards=list(passes.shards_of(picks)))
    return _inverted(passes, holding, passes.sizes.sum_of_largest(len(picks)), picks=picks, with_scores=with_scores)


def to_weigh(passes: Passes, other: Dataset[Surveyed] | None) -> ByElement:
    """Invert the live sets of the input and of any `other` input. The pairs lack ids, so no later pass can use them."""
    both = own = passes.only_live_sets()
    pairs = passes.pairs
    if other is not None:
        both = replace(own, source=(own.source[0], [own.source[1], *other.source]), shards=own.shards + other.shards)
        pairs += other.survey.pairs
    return _inverted(passes, both, pairs, kind=partial(InvertToWeigh, own_shards=len(own.shards)))._replace(dataset=own)


def of_all_with_scores(passes: Passes) -> ByElement:
    """Invert all live sets of an input whose shards have `scores`. See `scans.graded.pairs`."""
    return _inverted(passes, passes.only_live_sets(), passes.pairs, with_scores=True)


def _inverted(
    passes: Passes,
    dataset: Dataset[Surveyed],
    pairs: int,
    with_costs: bool = False,
    picks: Batch | None = None,
    kind: Callable[..., Invert] = Invert,
    with_scores: bool = False,
) -> ByElement:
    """Run the job that inverts the dataset, and further jobs to merge its sorted runs if they are many."""
    width = _WIDTH + (with_costs or with_scores)
    count = max(1, -(-pairs // BIN_PAIRS))
    sizes = np.array([shard.size for shard in dataset.shards], np.int64)
    size = max(1, pairs) * width * runs.WORD_BYTES
    for_a_run = min(_MOST_READ, int(sizes.sum()) * run_bytes_for(size) // size)
    groups = (sizes.cumsum() - sizes) // max(1, for_a_run)
    tasks = []
    for _, members in groupby(range(len(sizes)), groups.__getitem__):
        first, *others = members
        tasks.append(InvertTask(tuple(dataset.shards[first : first + 1 + len(others)]), first))
    scan = kind(
        Weighting(),
        count,
        run_bytes_for(size),
        passes.seals,
        with_costs,
        None if picks is None else np.sort(picks.places),
        with_scores,
    )
    done = passes.run_on(
        dataset if with_costs else replace(dataset, costs=None), "invert", scan, tasks, for_workers=True
    )
    rows = done.found.rows.dense(len(sizes))
    ids = None if picks is None else picks.set_ids
    largest = 2.0 ** int(done.found.exponents.values.max(initial=-1000))
    return ByElement(passes.binned(done, count, width, size), dataset, rows.cumsum() - rows, ids, largest)
