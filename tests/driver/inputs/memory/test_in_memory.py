import numpy as np
import pandas as pd
import pytest

import maxcov

SETS = {"a": [1, 2], "b": [3]}
FRAME = pd.DataFrame({"s": ["a", "a", "b"], "e": [1, 2, 3]})
PAIRS = {"set_column": "s", "element_column": "e"}


@pytest.mark.parametrize(
    ("source", "used", "unused"),
    [
        (SETS, {}, {"set_column": "s"}),
        (SETS, {}, {"format": "edges"}),
        (SETS, {}, {"skip_bad_rows": True}),
        (SETS, {}, {"header": False}),
        (SETS, {}, {"decimal": "comma"}),
        (SETS, {}, {"encoding": "latin-1"}),
        (np.array([[1, 1, 0], [0, 0, 1]]), {"sets_in": "rows"}, {"id_column": "1"}),
        (FRAME, PAIRS, {"delimiter": ";"}),
        (FRAME, PAIRS, {"sheet": "data"}),
        (["red fox", "sky"], {"ngrams": 1}, {"element_column": "text"}),
    ],
)
def test_a_flag_that_the_source_does_not_use_stops(source, used, unused):
    with pytest.raises(maxcov.InputError, match="does not apply to this kind of source"):
        maxcov.solve(source, 1, **used, **unused)
    assert maxcov.solve(source, 1, **used).coverage == 2


def test_a_later_set_of_one_id_replaces_the_earlier_with_upsert():
    assert maxcov.solve([("a", [1, 2, 3]), ("a", [1]), ("b", [7, 8])], 1, upsert=True).ids == ["b"]


def test_flags_for_a_file_beside_it_are_used(write):
    weights = write("w.csv", "element;weight\né;1.200\n1;800\n".encode("latin-1"))
    assert maxcov.solve(SETS | {"c": ["é"]}, 1, weights=weights, encoding="latin-1", decimal="comma").coverage == 1200
