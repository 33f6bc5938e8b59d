import numpy as np
import pytest

import maxcov
from in_memory import sets_in

VECTORS = np.random.default_rng(0).normal(size=(30, 6))


@pytest.mark.parametrize(
    "source",
    [
        VECTORS.tolist(),
        list(VECTORS.astype(np.float32)),
        dict(enumerate(VECTORS[:3])),
        np.tile(VECTORS, 2).round(1).tolist(),
    ],
    ids=["lists", "arrays", "dict", "rounded"],
)
def test_embeddings_stop_and_the_advice_works(source):
    with pytest.raises(maxcov.InputError, match='format="vectors"'):
        maxcov.solve(source, 2)
    assert maxcov.solve(source, 2, format="vectors", at_least=0.9999).coverage == 2


@pytest.mark.parametrize(
    "source",
    [
        [set(row) for row in VECTORS.tolist()],
        [[str(each) for each in row] for row in VECTORS],
        [[1.5, 2.25], [1.5, 4.5]],
        [[float(number + row) for number in range(10)] for row in range(3)],
        [[0.123, 0.456], [0.123, 0.456, 0.789]],
    ],
)
def test_other_floats_are_elements(source):
    assert list(map(len, sets_in(source).values())) == list(map(len, source))
