import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import maxcov
from maxcov.inputs.raw import vector_reading, vector_sets
from raw_sets import sets_made_of


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch, write):
    monkeypatch.setattr(vector_reading, "_MOST_BLOCK_ROWS", 37)
    monkeypatch.setattr(vector_sets, "_STRIP_ROWS", 20)


def exactly(vectors, threshold):
    """In fractions."""
    rows = [list(map(Fraction, row)) for row in vectors.tolist()]
    threshold = Fraction(str(threshold))
    squares = [sum(number * number for number in row) for row in rows]

    def is_near(one, other):
        product = sum(a * b for a, b in zip(rows[one], rows[other], strict=True))
        return product * abs(product) >= threshold * abs(threshold) * squares[one] * squares[other]

    return {
        str(one + 1): {str(other + 1) for other in range(len(rows)) if is_near(one, other)} for one in range(len(rows))
    }


@pytest.mark.parametrize("threshold", [-0.5, 0, 0.5, 0.8, 1])
@pytest.mark.parametrize("kind", ["int8", "float16", ">f8"])
def test_small_whole_numbers_whose_cosines_often_tie(kind, threshold):
    vectors = np.random.default_rng(1).integers(-2, 3, (90, 3))
    vectors = vectors[vectors.any(axis=1)]
    np.save("v.npy", np.asfortranarray(vectors.astype(kind)) if kind == "int8" else vectors.astype(kind))
    assert sets_made_of("v.npy", format="vectors", at_least=threshold) == exactly(vectors, threshold)


def test_cosines_that_floats_cannot_tell_from_the_threshold():
    draw = np.random.default_rng(1)
    angles = np.append(0, np.arccos(0.8 + draw.choice([-1, 1], 60) * draw.uniform(1e-10, 1e-8, 60)))
    vectors = np.column_stack([np.cos(angles), np.sin(angles)]) * 10.0 ** draw.integers(-200, 200, (61, 1))
    pd.DataFrame({"embedding": list(vectors)}).to_parquet("v.parquet", row_group_size=9)
    wanted = exactly(vectors, 0.8)
    assert 10 < len(wanted["1"]) < 50 and sets_made_of("v.parquet", format="vectors", at_least=0.8) == wanted


@pytest.mark.parametrize(
    ("vectors", "message"),
    [
        ([[1, 0], [1, 1], [0, 0]], "row 3: the vector is all zeros"),
        ([[1, 0], [1, 1], [1, None]], "row 3: the vector has a missing"),
        ([[1, 0], [1, 1], [1]], "row 3: the vector has 1 numbers"),
        ([[1, 0], [1, 1], None], "row 3: the vector is missing"),
    ],
)
def test_a_bad_vector(vectors, message):
    pd.DataFrame({"doc": list("abc"), "vector": vectors}).to_parquet("v.parquet")
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve("v.parquet", 1, format="vectors", at_least=0.7)
    result = maxcov.solve("v.parquet", 1, format="vectors", at_least=0.7, skip_bad_rows=True)
    assert (result.coverage, result.stats.bad_rows, result.ids[0] in "ab") == (2, 1, True)


def test_missing_vectors_do_not_decide_the_length():
    frame = pd.DataFrame({"doc": list("abcdefg"), "vector": [None] * 5 + [[1, 0], [9, 1]]})
    frame.to_parquet("v.parquet", row_group_size=3)
    result = maxcov.solve("v.parquet", 1, format="vectors", at_least=0.7, skip_bad_rows=True)
    assert (result.coverage, result.live_sets, result.stats.bad_rows) == (2, 2, 5)


def test_rows_without_ids_are_numbered_in_each_file():
    np.save("a.npy", [[1, 0], [0, 1]])
    np.save("b.npy", [[9, 1]])
    both = {"a.npy:1", "b.npy:1"}
    found = sets_made_of("*.npy", format="vectors", at_least=0.7)
    assert found == {"a.npy:1": both, "a.npy:2": {"a.npy:2"}, "b.npy:1": both}


def test_refusals(command):
    np.save("v.npy", np.eye(5))
    for flags, message in (
        (["--at-least", 80], "no cosine"),
        (["--at-least", 0, "--at-most", 1], "does not use"),
    ):
        status, _, errors = command("solve", "v.npy", "-k", 1, "--format", "vectors", *flags)
        assert status == 2 and message in errors


def test_inspect_shows_what_thresholds_give(command):
    np.save("v.npy", [[1, 0], [4, 3], [0, 1]])
    _, out, errors = command("inspect", "v.npy", "--format", "vectors", "--json")
    sizes = {row["at_least"]: (row["min"], row["max"]) for row in json.loads(out)["thresholds"]}
    assert (sizes[0.6], sizes[0.8], sizes[0.85]) == ((2, 3), (1, 2), (1, 1)) and "warning" not in errors
    out = command("inspect", "v.npy", "--format", "vectors", "--at-least", 0.75)[1]
    assert "insert 1: 1 | 2" in out and "0.75" in out
