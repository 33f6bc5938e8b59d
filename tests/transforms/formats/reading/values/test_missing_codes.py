import numpy as np
import pandas as pd
import pytest

import maxcov
from maxcov_transforms.formats.reading.values import missing_codes
from reading import keyed, read
from tabular_files import IN_COLUMNS, npy

PAIRS = {"set_column": "item", "element_column": "id", "value_column": "value"}


def answers(code):
    """Everybody likes tea at 4 or not at all. Fig has the code in most rows."""
    rows = [(f"r{n}", 4 if n < 5 else 1 + n % 3, code if n % 4 else 2 + n % 2) for n in range(20)]
    return pd.DataFrame(rows, columns=["id", "tea", "fig"])


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1, 2, 5, 99], [99]),
        ([0, 3, 10, 98, 99, -99], [-99, 98, 99]),
        ([1, 2, 3, 4, 5, 9] * 6, [9]),
        ([12, 45, 80, 99], []),
        ([*range(11)] * 4, []),
        ([-1, 0, 1] * 20, []),
        ([0, 99], []),
        ([-120, -99, -60], []),
    ],
)
def test_a_code_stands_apart_from_the_scale(values, codes):
    assert missing_codes.suspects(np.array(values, float)) == codes


@pytest.mark.parametrize("form", ["csv", "parquet", "frame", "array", "npy", "long", "long frame"])
def test_99_stops_every_reader_and_each_way_out_works(write, form):
    wide = answers(99)
    long = wide.melt("id", var_name="item")
    source, flags = {
        "csv": (write("m.csv", wide.to_csv(index=False)), IN_COLUMNS),
        "parquet": (write("m.parquet", wide.to_parquet()), IN_COLUMNS),
        "frame": (wide, IN_COLUMNS),
        "array": (wide[["tea", "fig"]].to_numpy(), IN_COLUMNS),
        "npy": (write("m.npy", npy(wide[["tea", "fig"]].to_numpy())), IN_COLUMNS),
        "long": (write("l.csv", long.to_csv(index=False)), PAIRS),
        "long frame": (long, PAIRS),
    }[form]
    with pytest.raises(maxcov.InputError, match=r"(?s)has 99.*missing.99.*missing..?none"):
        maxcov.solve(source, 1, at_least=4, **flags)
    assert maxcov.solve(source, 1, at_least=4, missing=99, **flags).coverage == 5
    assert maxcov.solve(source, 1, at_least=4, missing="none", **flags).coverage == 15


def test_a_code_that_would_not_count_does_no_harm():
    content = answers(-99).to_csv(index=False)
    assert read(content, "m.csv", at_least=4, **IN_COLUMNS) == keyed({"tea": [f"r{n}" for n in range(5)]})
    with pytest.raises(maxcov.InputError, match="--missing -99"):
        read(content, "m.csv", at_most=2, **IN_COLUMNS)


def test_a_code_among_labels_on_the_command_line(write, command):
    write("s.csv", "id,Q1,Q2\nr1,Tea,-99\nr2,Tea,−99\nr3,-99,Milk\nr4,-99,-99\n")
    line = ["solve", "s.csv", "-k", "1", "--format", "matrix", "--sets-in", "columns", "--present", "any", "--json"]
    status, _, errors = command(*line)
    assert status == 2 and "pass --missing -99." in errors
    assert '"coverage": 2,' in command(*line, "--missing", "-99")[1]
    assert '"coverage": 4,' in command(*line, "--missing", "none")[1]
