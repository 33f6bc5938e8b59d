import io

import pandas as pd
import pytest

import maxcov
from tabular_files import IN_COLUMNS

RATINGS = "id,wei,tea,jam\n1,1,2.5,-1.1\n2,1,-0.7,1.8\n3,1,-1.5,-0.3\n4,2,1.2,-2.0\n"
IMPORT_IDS = ",".join(f'"{{""ImportId"":""{name}""}}"' for name in ("_recordId", "QID1_1", "QID1_2", "wt"))
EXPORT = f"ResponseId,Q1_1,Q1_2,wt\nResponse ID,Tea,Jam,Weight\n{IMPORT_IDS}\nR_1,1,0,0.5\nR_2,1,0,0.5\nR_3,0,1,3\n"


@pytest.mark.parametrize("in_memory", [False, True])
@pytest.mark.parametrize(
    ("content", "flags", "pick"),
    [
        (RATINGS, {"weight_columns": "id,wei", "at_least": 0}, "tea"),
        (EXPORT, {"weight_columns": "ResponseId,wt"}, "Q1_2"),
    ],
    ids=["ratings", "qualtrics"],
)
def test_the_column_of_weights_is_no_set(write, content, flags, pick, in_memory):
    source = pd.read_csv(io.StringIO(content)) if in_memory else write("s.csv", content)
    result = maxcov.solve(source, 1, weights=source, **IN_COLUMNS, **flags)
    assert (result.ids, result.coverage, result.live_sets) == ([pick], 3, 2)


def test_a_series_that_was_cut_out_of_the_frame_is_no_set():
    frame = pd.read_csv(io.StringIO(RATINGS), index_col="id")
    assert maxcov.solve(frame, 1, weights=frame["wei"], at_least=0, **IN_COLUMNS).ids == ["tea"]


def test_weights_in_a_folder_of_parts(write):
    write("w/part-0.csv", "element,weight\nz,5\n")
    write("w/part-1.parquet", pd.DataFrame({"element": ["v"], "weight": [7]}).to_parquet())
    write("w/_SUCCESS", "")
    sets = {"a": ["x", "y"], "b": ["z"], "c": ["v"]}
    assert maxcov.solve(sets, 2, weights="w").coverage == 12
    write("w/part-2.csv", "element,weight\nx,1\nz,6\n")
    with pytest.raises(maxcov.InputError, match=r"part-2\.csv, line 3: 'z' has had another .* line 2 of .*part-0"):
        maxcov.solve(sets, 2, weights="w")


@pytest.mark.parametrize("name", ["sets.json", "sets.txt"])
def test_the_flags_that_a_file_of_weights_asks_for_go_with_any_input(write, name):
    path = write(name, '{"a": ["x", "y"]}' if name.endswith("json") else "x y\n")
    weights = write("w.tsv", 'element\tweight\n"inch\t1\nx\t12.000\ny\t800\nfoot"\t1\n')
    with pytest.raises(maxcov.InputError, match="quotes"):
        maxcov.solve(path, 1, weights=weights)
    assert maxcov.solve(path, 1, weights=weights, quotes=False, decimal="comma").coverage == 12_800
