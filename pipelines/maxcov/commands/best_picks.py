"""Count `serves` for a plain radius or threshold: the weight of the elements whose nearest or best pick a set is."""

import numpy as np

from maxcov.algorithms.graded import place_values, serving
from maxcov.algorithms.graded.values import Stored
from maxcov.algorithms.passes import Passes
from maxcov.commands.request import Request
from maxcov.commands.session import Session
from maxcov.commands.value_source import values_of
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.best_holders import BestHolders
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.formats.raw.places import Radius
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.questions.elements import of_picks
from maxcov_transforms.sketches.subsampling import Weighting, Weights

MOST_BYTES_READ = 64 << 20
"""Up to this size, the driver reads the picks' shards faster than two jobs would. They hold at most 5 million pairs."""


def has_values(session: Session) -> bool:
    options = session.catalogue.options
    if options.format == "points":
        return Radius.of(options).length > 0
    return options.gives_scores or options.format == "vectors"


def with_values(session: Session, passes: Passes, picks: Batch) -> Passes:
    """Return passes over shards in which the picks' pairs have scores. The input has to satisfy `has_values`."""
    if session.settings.format == "points" and not session.settings.graded:
        return place_values.of_picks(passes.uncondensed, picks, session.jobs.work)
    return values_of(session, passes.uncondensed).of_picks(picks)


def served(
    session: Session, request: Request, passes: Passes, picks: Batch, weights: Weights
) -> tuple[Array, Weights] | None:
    """Return what each pick serves, and the weights whose unit those amounts are in.

    The answer is None if the pairs have no values, and in an incremental run, which has no shards to read.
    """
    if not (has_values(session) and len(picks) and passes.dataset.shards):
        return None
    if weights.in_keys:
        assert request.counter is not None
        weights = request.counter.table()
    holding = with_values(session, passes, picks)
    if sum(shard.size for shard in holding.shards_of(picks)) <= MOST_BYTES_READ:
        return _counted_here(holding, picks, weights), weights
    return serving.count(Stored(holding), Weighting(weights), picks).serves, weights


def _counted_here(holding: Passes, picks: Batch, weights: Weights) -> Array:
    elements = KeyIndex()
    best = BestHolders()
    for shard in holding.shards_of(picks):
        keys, ranks, scores = of_picks(load_shard(shard), picks.set_ids, picks.places)
        if scores is not None:  # The shard of the empty sets that --include names has no scores.
            best.add(elements.add(keys), ranks, scores)
    serves = np.zeros(len(picks), np.int64)
    np.add.at(serves, best.of_first(len(elements))[0], weights.of(elements.keys))
    return serves
