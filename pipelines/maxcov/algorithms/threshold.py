"""`threshold` is the quantized greedy of the paper's section 3. It takes a job for each threshold, and no deletes."""

import math

import numpy as np

from maxcov.algorithms.cover import Cover
from maxcov.algorithms.passes import Passes, kept_sets
from maxcov.algorithms.problem import Answer, Problem
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.scans.threshold import Threshold
from maxcov_transforms.sketches import growing


def solve(passes: Passes, problem: Problem) -> Answer:
    cover = Cover(passes, problem)
    # No set adds more than `best` sampled elements. Before the first pass, that is a guess if there is a sample.
    best = math.ceil(passes.sizes.sum_of_largest(1) / problem.weighting.stride)
    while cover.picks_left and best:
        threshold = math.ceil(best / (1 + problem.slack))
        done = passes.run("threshold", Threshold(problem.weighting, cover.keys, threshold))
        best = min(threshold - 1, done.found.gains.sum_of_largest(1))
        added = KeyIndex()
        for batch in kept_sets(done):
            if not cover.picks_left:
                break
            left = growing.uncovered(batch.sets, added)
            taken = cover.grow(batch.with_sets(left), np.full(len(batch), threshold))
            added.add(taken)
            best = max(best, min(threshold - 1, int(growing.uncovered(left, added).sizes.max())))
    passes.check_histories(cover.picks)
    return Answer(cover.picks, cover.value, exhausted=len(cover) != problem.capacity.picks)
