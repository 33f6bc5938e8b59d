import csv
import io
import json

import pyarrow.parquet as pq

from maxcov import Changes, Pick
from maxcov.outputs import tables
from results import COSTLY, plan, result


def test_a_plain_result_has_five_columns():
    assert tables.as_csv(result()) == b"rank,id,gain,covered,unique\n1,a,6,6,5\n2,b,3,9,3\n"
    assert list(result().to_pandas()) == list(result(selected=(), coverage=0).to_pandas())


def test_costs_and_changes_are_columns_in_every_table():
    changed = result(**COSTLY, changes=Changes(("b",), (), 6))
    assert tables.as_csv(changed).splitlines()[::2] == [
        b"rank,id,gain,covered,unique,cost,new",
        b"2,b,3,9,3,1000.25,True",
    ]
    stored = pq.read_table(io.BytesIO(tables.as_parquet(changed))).to_pydict()
    assert stored == changed.to_pandas().to_dict("list")
    assert stored["cost"] == [1.5, 1000.25] and stored["new"] == [False, True]


def test_amounts_are_integers_where_they_can_be():
    table = tables.as_arrow(result(selected=(Pick("a", 2**70, 2**70, None, 3),), coverage=2**70, cost=3))
    assert list(map(str, table.schema.types)) == ["int64", "string", "double", "double", "double", "int64"]


def test_an_id_with_a_line_end_starts_no_row():
    names = ["a\r=1+1", "b\n=2", "c\r\n"]
    written = tables.as_csv(result(selected=tuple(Pick(name, 3, 3, 3) for name in names)))
    assert [row["id"] for row in csv.DictReader(io.StringIO(written.decode(), newline=""))] == names


def test_labels_and_coordinates_follow_the_other_columns():
    assert tables.as_csv(plan()).splitlines()[::2] == [
        b"rank,id,gain,covered,unique,serves,label,longitude,latitude",
        b'2,12,113,586,113,113,"Mill, Upper",9.5,48.0',
    ]
    stored = pq.read_table(io.BytesIO(tables.as_parquet(plan()))).to_pydict()
    assert (stored["label"], stored["latitude"]) == (["Lakeside", "Mill, Upper"], [47.1, 48.0])
    assert json.loads(tables.as_geojson(plan()))["features"][0]["properties"]["label"] == "Lakeside"
    assert tables.as_csv(result(selected=(Pick("a", 9, 9, 9, label="=1+1"),))).endswith(b",'=1+1\n")


def test_the_segments_as_a_data_frame():
    segments = plan().to_pandas("by_segment").set_index("name")
    assert segments.loc["north", ["share", "existing_share"]].tolist() == [500 / 800, 273 / 800]
    assert segments["share"].isna().tolist() == [False, False, True]
