"""Storing the pairs by element, once for all the passes that need them so."""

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
"""A little under a power of two, to which the hash table of a bin is rounded up."""
_WIDTH = 2
"""The words of a pair without its cost."""
_MOST_READ = 128 << 20
"""The bytes of shards in which one task looks for a few picks."""


def of_all(passes: Passes, with_costs: bool = False) -> ByElement:
    """Costs take half as much room again, and only a search for open elements needs them."""
    stored = passes.by_element
    with_costs &= passes.costs is not None
    if stored is None or stored.ids is not None or (with_costs and stored.binned.width == _WIDTH):
        stored = passes.by_element = _inverted(passes, passes.only_live_sets(), passes.pairs, with_costs)
    return stored


def of_picks(passes: Passes, picks: Batch) -> ByElement:
    """It may have other sets too."""
    stored = passes.by_element
    if stored is None or (stored.ids is not None and not are_among(picks.set_ids, stored.ids).all()):
        holding = replace(passes.dataset, shards=list(passes.shards_of(picks)))
        stored = passes.by_element = _inverted(passes, holding, passes.sizes.sum_of_largest(len(picks)), picks=picks)
    return stored


def to_weigh(passes: Passes, other: Dataset[Surveyed] | None) -> ByElement:
    """The live sets of the input and of an `other` one. No later pass can use them, since they lack their ids."""
    both = own = passes.only_live_sets()
    pairs = passes.pairs
    if other is not None:
        both = replace(own, source=(own.source[0], [own.source[1], *other.source]), shards=own.shards + other.shards)
        pairs += other.survey.pairs
    return _inverted(passes, both, pairs, kind=partial(InvertToWeigh, own_shards=len(own.shards)))._replace(dataset=own)


def with_scores(passes: Passes, dataset: Dataset[Surveyed], pairs: int, picks: Batch | None = None) -> ByElement:
    """Of shards that have `scores`, and about so many pairs. See `scans.graded.pairs`."""
    return _inverted(passes, dataset, pairs, picks=picks, with_scores=True)


def _inverted(
    passes: Passes,
    dataset: Dataset[Surveyed],
    pairs: int,
    with_costs: bool = False,
    picks: Batch | None = None,
    kind: Callable[..., Invert] = Invert,
    with_scores: bool = False,
) -> ByElement:
    """One job, and more to merge its runs if they are many."""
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
