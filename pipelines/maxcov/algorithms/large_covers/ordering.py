"""Putting picks that are known only by their ids into greedy order, on as many of their elements as fit."""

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
"""The least, in a fetched set."""


def in_greedy_order(passes: Passes, problem: Problem, ids: Ids, elements: int) -> Batch:
    """One job. The included sets stay first. If all `elements` fit, the picks that are needless go too.

    The witnesses that the groups need beside the picks come with them.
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
