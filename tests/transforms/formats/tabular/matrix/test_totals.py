import numpy as np
import pandas as pd
import pytest

from reading import keyed, read, warnings_of
from tabular_files import IN_COLUMNS, IN_ROWS, xlsx


def with_margins(seed, top, name):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.integers(0, top + 1, (12, 5)), list("abcdefghijkl"), ["tea", "fig", "jam", "oat", "rye"])
    summed = frame.assign(**{name: frame.sum(axis=1)})
    summed.loc[name] = summed.sum()
    return frame, summed.rename_axis("who")


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize(
    ("top", "name", "rule"),
    [
        (1, "Total", {}),
        (5, "Grand Total", {"at_least": 4}),
        (1, "All", {"at_least": 1}),
        (1, "Sum", {"present": "any"}),
    ],
)
def test_margins_are_no_data(form, top, name, rule):
    frame, summed = with_margins(top, top, name)
    rows = [["who", *summed.columns], *summed.reset_index().to_numpy().tolist()]
    content = {"csv": summed.to_csv(), "parquet": summed.to_parquet(), "xlsx": xlsx(data=rows)}[form]
    marks = frame >= rule.get("at_least", 1)
    for side, table in ((IN_COLUMNS, marks), (IN_ROWS, marks.T)):
        expected = {label: column.index[column] for label, column in table.items() if column.any()}
        assert read(content, f"m.{form}", **side, **rule) == keyed(expected)
    assert not warnings_of({f"m.{form}": content}, **IN_ROWS, **rule)


def test_a_total_far_below_the_first_rows_is_no_data():
    rows = "".join(f"r{n},{n % 2},1\n" for n in range(30_000))
    assert len(read(f"id,a,b\n{rows}Total,15000,30000\n", "m.csv", at_least=1, **IN_COLUMNS)["b"]) == 30_000


def test_a_brand_that_is_called_total_is_data():
    content = "who,Shell,Total,Esso\nann,1,0,1\nbob,0,1,0\ncem,1,1,1\n"
    assert read(content, "m.csv", **IN_COLUMNS)["Total"] == keyed({1: ["bob", "cem"]})["1"]
    turned = "brand,ann,bob,cem\nShell,1,0,1\nTotal,0,1,1\nEsso,1,0,1\n"
    assert read(turned, "m.csv", **IN_ROWS)["Total"] == keyed({1: ["bob", "cem"]})["1"]
