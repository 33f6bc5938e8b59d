"""Measure how large the sets of vectors would be at several thresholds, for `inspect` to show."""

from maxcov.algorithms.neighbours.searcher import Searcher
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.scans.neighbours.thresholds import CountNear
from maxcov_transforms.sketches.subsampling import Weighting

_SAMPLED_ROWS = 500
_THRESHOLDS = (0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)


def sizes_by_threshold(searcher: Searcher, given: float | None) -> dict[float, Array]:
    """For each threshold, return the sizes of the sets of a seeded sample of the sites."""
    thresholds = _THRESHOLDS if given is None else tuple(sorted({*_THRESHOLDS, given}))
    sample = searcher.selected(searcher.sites.sampled(_SAMPLED_ROWS / searcher.sites.rows, "thresholds"))
    scan = CountNear(Weighting(), searcher.elements.choice, sample.blocks, thresholds)
    sizes = searcher.run("thresholds", scan, searcher.elements.tasks()).found.sizes
    return dict(zip(thresholds, sizes.dense(sample.rows * len(thresholds)).reshape(sample.rows, -1).T, strict=True))
