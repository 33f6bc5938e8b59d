"""Put picks that are known only by their ids into greedy order, judged by as many of their elements as fit."""

import math
from dataclasses import replace

import numpy as np

from maxcov.algorithms.passes import Passes, in_order
from maxcov.algorithms.problem import Problem
from maxcov.offline import greedy, search
from maxcov.offline.greedy import Capacity
from maxcov.offline.pool import Pool
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.kernel import Ids
from maxcov_transforms.sketches.subsampling import Weighting

_BYTES_PER_ENTRY = 4
"""An element of a fetched set takes at least this many bytes."""


def in_greedy_order(passes: Passes, problem: Problem, ids: Ids, elements: int) -> Batch:
    """Fetch the picks in one job and order them, with the included sets first.

    Any witnesses that the groups still need are added. If all `elements` fit in memory, redundant picks are dropped.
    """
    others = np.setdiff1d(problem.witnesses, ids)
    sampling = Weighting(stride=math.ceil(max(1, elements) / passes.limits.covered), seed=problem.parameters.seed)
    fetched = passes.fetch(np.append(ids, others), sampling)
    witnesses = in_order(fetched.live, others)
    quotas = problem.groups.after(fetched.live).quotas(witnesses)
    ids = np.append(ids, witnesses.set_ids[quotas.needed(np.arange(len(witnesses)))])
    most_entries = fetched.done.size // _BYTES_PER_ENTRY
    sampling = replace(sampling, stride=sampling.stride * (1 + most_entries // passes.limits.entries))
    batches = (replace(batch, sets=sampling.apply(batch.sets)) for batch in fetched.batches(ids))
    depth = min(problem.depth, len(ids))
    pool = Pool.empty().joined(batches, lambda keys: (problem.weighting.values(keys), np.full(len(keys), depth, "i4")))
    assert pool is not None

    included = pool.rows_of(problem.included.set_ids)
    rows = np.setdiff1d(np.arange(len(pool)), included)
    if sampling.stride == 1:
        rest = replace(pool, demands=(pool.demands - pool.holders(included)).clip(0))
        rows = search.pruned(rest.with_groups(problem.groups.after(problem.included), ids[:0]), rows)
    ordered = greedy.extend(pool, included, Capacity(), usage=problem.usage, among=rows).rows
    return pool.rows.take(np.append(ordered, np.setdiff1d(rows, ordered)))
