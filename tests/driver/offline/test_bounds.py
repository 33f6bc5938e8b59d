from itertools import product

import numpy as np
import pytest

from maxcov.offline.bounds import Certificate
from maxcov_transforms.sketches.urns import Histogram
from maxcov_transforms.sketches.usage import BY_COST, count_by_density


@pytest.mark.parametrize("seed", range(10))
def test_a_certificate_is_no_lower_than_any_selection_and_within_one_set_of_the_best(seed):
    rng = np.random.default_rng(seed)
    prices = rng.integers(1, 10**12, 8)
    costs = rng.integers(0, 30, 8)
    counts = Histogram()
    count_by_density(counts, prices, costs, np.ones(8, np.int64))
    certificate = Certificate(BY_COST, 1, 0, counts, floor=0.0)
    selections = np.array(list(product((0, 1), repeat=8)))
    for budget in range(0, 150, 7):
        best = (selections @ prices)[selections @ costs <= budget].max()
        assert best <= certificate.most(budget) <= (best + prices.max()) * 1.002
