"""`cascade-literal` is the paper's Algorithm 1 as printed. Each round has a pass that samples and one that fetches."""

import math
from dataclasses import replace

import numpy as np

from maxcov.algorithms.cover import Cover
from maxcov.algorithms.limits import ENTRIES_PER_SET
from maxcov.algorithms.passes import Passes, in_order
from maxcov.algorithms.problem import Answer, Problem
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import first_sights
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.l0 import L0Sketch


def solve(passes: Passes, problem: Problem) -> Answer:
    k = problem.k
    cover = Cover(passes, problem)
    # 2v is the sum of the k largest sets. A guess that is too high only adds urns, and empty urns cost no pass.
    twice_v = passes.worths.sum_of_largest(k)
    halvings = k.bit_length() - 1
    thetas = [math.ceil(twice_v / 2**i) for i in range(1, halvings + 1)]
    taus = thresholds(twice_v / 2**halvings, problem.slack)
    edges = np.unique(thetas + taus)
    cascading = {int(np.searchsorted(edges, theta, "right")): 2**i for i, theta in enumerate(thetas, 1)}

    while cover.picks_left:
        scan = replace(cover.gain_scan(threshold=0), edges=edges)
        sketch = passes.run("sample", scan).found.improving_sets
        occupied = [urn for urn in sketch.urns() if not _is_empty(sketch, urn)]
        if not occupied:
            break
        # Draw from the paper's cascading urns F_i while any has a set, and then from the highest urn G_i alone.
        draws = {urn: cascading[urn] for urn in occupied if urn in cascading} or {occupied[0]: k}
        _sample_and_grow(passes, problem, cover, sketch, {urn: (count, edges[urn - 1]) for urn, count in draws.items()})
    return Answer(cover.picks, cover.value, exhausted=len(cover) != problem.capacity.picks)


def thresholds(top: float, step: float) -> list[int]:
    """Return top / (1 + step)^i as whole gains. The paper stops at top / 16e, but going on to 1 fills the answer up."""
    found = [max(1, math.ceil(top))]
    while found[-1] > 1:
        found.append(min(found[-1] - 1, math.ceil(found[-1] / (1 + step))))
    return found


def _is_empty(sketch: L0Sketch, urn: int) -> bool:
    sample = sketch.sample(urn)
    return sample.complete and not len(sample.ids)


def _sample_and_grow(
    passes: Passes, problem: Problem, cover: Cover, sketch: L0Sketch, plan: dict[int, tuple[int, int]]
) -> None:
    """Draw sets from the urns, and pick those that still gain enough. `plan` gives each urn's draws and threshold."""
    rng = np.random.default_rng(passes.fresh_seed())
    drawn = []
    for urn, (draws, threshold) in plan.items():
        sample = sketch.sample(urn)
        rows = sample.with_replacement(draws, rng)
        drawn.append((sample.ids[rows], urns.payload_sizes(sample.payloads[rows]), np.full(len(rows), threshold)))
    ids, sizes, least_gains = map(np.concatenate, zip(*drawn, strict=True))
    # A repeated draw can add nothing. Draws that the memory cannot hold wait for the next round.
    first = first_sights(ids)
    first = first[: max(1, int(np.searchsorted((sizes[first] + ENTRIES_PER_SET).cumsum(), passes.limits.keys)))]
    fetched = passes.fetch(ids[first], problem.weighting, cover.keys)
    sets = Batch.concat(list(fetched.batches(ids[first])))
    cover.grow(in_order(sets, ids[first]), least_gains[first] / problem.weighting.stride)
