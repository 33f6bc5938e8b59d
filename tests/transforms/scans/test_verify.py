import numpy as np
import pytest

from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans.scoring import UNCOVERED
from maxcov_transforms.scans.verify import Verify
from maxcov_transforms.sketches.subsampling import Weighting
from oracles import random_sets


@pytest.mark.parametrize("seed", range(5))
def test_first_improvements_match_a_direct_search(seed):
    rng, sets = np.random.default_rng(seed), list(random_sets(seed, 200, 60, 1, 30).values())
    steps = np.where(rng.random(60) < 0.2, UNCOVERED, rng.integers(-2, 8, 60)).astype(np.int32)
    thresholds, keys = np.sort(rng.integers(4, 22, 8))[::-1].astype(float), np.arange(60, dtype=np.uint64)
    rows = Ragged.from_sizes(np.array(list(map(len, sets))), np.array([e for each in sets for e in each], np.uint64))
    scan = Verify(Weighting(), keys, steps, thresholds, keys[:0], 1 << 20, 0, edges=np.arange(1, 61))
    found = scan.blank()
    scan.observe(Batch.of(rows, np.arange(200)), found)
    expected = {}
    for row, each in enumerate(sets):
        gains = [sum(steps[element] >= step for element in each) for step in range(8)]
        if improvements := [gain for gain, threshold in zip(gains, thresholds, strict=True) if gain > threshold]:
            expected[row] = improvements[0]
    sketch = found.improving_sets
    assert {row: urn for urn in sketch.urns() for row in sketch.sample(urn).ids.tolist()} == expected != {}
