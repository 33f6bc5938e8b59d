"""How many random cases a seeded test tries. MAXCOV_TEST_CASES gives another number."""

import math
import os

import pytest

_QUICK_SHARE = 0.25


def cases(usually):
    return int(os.environ.get("MAXCOV_TEST_CASES", usually))


def each_seed(usually):
    """Runs a test once for each `seed`. `make test` takes the first of them, and `make test-slow` the others."""
    quick = math.ceil(usually * _QUICK_SHARE)
    seeds = [pytest.param(seed, marks=() if seed < quick else pytest.mark.slow) for seed in range(cases(usually))]
    return pytest.mark.parametrize("seed", seeds)
