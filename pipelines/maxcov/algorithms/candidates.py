"""Which sets of a sketch are worth fetching."""

from dataclasses import dataclass

import numpy as np

from maxcov.algorithms.limits import ENTRIES_PER_SET
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.l0 import L0Sketch


@dataclass(frozen=True)
class Candidates:
    ids: Array
    """Best first."""
    entries: int
    """About what they take in the pool."""
    complete: bool
    """They are all of the sketch's sets."""


def choose(sketch: L0Sketch, k: int, room: int, skipped: Array, stride: int = 1) -> Candidates:
    """The paper's number of samples from each urn, and the top urns whole, as far as `room` entries go.

    `stride` is given if the sketch's sizes are from before subsampling.
    """
    ids = [np.zeros(0, np.uint64)]
    costs = [np.zeros(0, np.int64)]
    sampled = [np.zeros(0, np.bool_)]
    complete = True
    top = 0
    listed = 0
    for urn in sketch.urns():
        ceiling = urns.urn_ceiling(urn)
        if listed > room and ceiling * 4 * np.e * k < top:
            complete = False
            break
        sample = sketch.sample(urn)
        wanted = ~np.isin(sample.ids, skipped)
        sizes = urns.payload_sizes(sample.payloads[wanted])
        suspect = sample.counts[wanted] != 1
        top = top or ceiling * bool(len(sizes))
        # The paper draws 2^i sets from the urn i halvings below the top, and k from the lowest ones.
        draws = -(-min(k, 2 * top // ceiling) >> urns.URN_BITS)
        rows = np.arange(len(sizes)) if listed <= room else np.flatnonzero((np.arange(len(sizes)) < draws) | suspect)
        rows = rows[np.argsort(-sizes[rows], kind="stable")]
        ids.append(sample.ids[wanted][rows])
        costs.append(np.minimum(sizes[rows], -(-ceiling // stride) if stride > 1 else sizes[rows]) + ENTRIES_PER_SET)
        # A count other than 1 is a contradiction, which the fetch will explain.
        sampled.append((rows < draws) | suspect[rows])
        complete &= sample.complete and len(rows) == len(sizes)
        listed += int(costs[-1].sum())
    all_ids = np.concatenate(ids)
    all_costs = np.concatenate(costs)
    is_sample = np.concatenate(sampled)
    is_sample &= np.cumsum(all_costs * is_sample) <= room // 8
    taken = is_sample | (np.cumsum(all_costs * ~is_sample) <= room - all_costs[is_sample].sum())
    taken[:1] = True
    return Candidates(all_ids[taken], int(all_costs[taken].sum()), complete and bool(taken.all()))
