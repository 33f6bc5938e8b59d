import pandas as pd
import pytest

import maxcov
from reading import keyed, read
from tabular_files import IN_COLUMNS, parquet

ANSWERS = {"tea": [True, None, True], "fig": [0.0, 1.0, None], "jam": ["no", "Yes", "yes"]}


@pytest.mark.parametrize(
    ("content", "flags", "ids"),
    [
        (parquet(ANSWERS), {}, [1, 2, 3]),
        (parquet({"who": ["a", "b", "c"]} | ANSWERS), {}, "abc"),
        (pd.DataFrame(ANSWERS, pd.Index([1, 0, 7], name="year")).to_parquet(), {}, [1, 0, 7]),
        (parquet(ANSWERS | {"n": [4, 5, 6], "tags": [[1]] * 3}), {"id_column": "n", "ignore_columns": "tags"}, "456"),
    ],
    ids=range(4),
)
def test_columns_of_any_type(content, flags, ids):
    first, second, third = ids
    expected = {"tea": [first, third], "fig": [second], "jam": [second, third]}
    assert read(content, **IN_COLUMNS, **flags) == keyed(expected)


def test_a_score_needs_a_limit():
    content = parquet({"a": [1] * 7 + [3], "b": [0] * 8})
    with pytest.raises(maxcov.InputError, match="8: '3' in column 'a' is neither 0 nor 1"):
        read(content, **IN_COLUMNS)
    assert read(content, at_least=2, **IN_COLUMNS) == {"a": {8}}
