import numpy as np
import pytest

from maxcov_transforms.batches.keys import integer_keys, keys_of


@pytest.mark.parametrize("kind", [np.int8, np.int32, np.uint32, np.int64, np.uint64])
def test_an_integer_has_the_key_of_its_text(kind):
    limits = np.iinfo(kind)
    edges = [sign * 10**power + step for power in range(20) for step in (-1, 0) for sign in (1, -1)]
    edges = [number for number in (*edges, limits.min, limits.max) if limits.min <= number <= limits.max]
    numbers = np.append(np.array(edges, kind), np.random.default_rng(0).integers(limits.min, limits.max, 2000, kind))
    assert integer_keys(numbers).tolist() == keys_of(list(map(str, numbers.tolist()))).tolist()
