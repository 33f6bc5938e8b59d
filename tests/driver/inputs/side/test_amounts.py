import gzip
import io
import os
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from maxcov import InputError
from maxcov.inputs.side import amounts
from maxcov.inputs.side.key_value_columns import COSTS, WEIGHTS
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.formats.reading.values import columns

WANTED = {"a": 2.0, "b c": 0.1}


def read(given, kind=WEIGHTS, wanted=None):
    with amounts.opened(given, kind, wanted, None) as table:
        return {
            name: amount
            for rows in table
            for name, amount in zip(columns.strings(rows.names).to_pylist(), rows.amounts.tolist(), strict=True)
        }


def workbook(frame):
    file = io.BytesIO()
    frame.to_excel(file, index=False, engine="openpyxl")
    return file.getvalue()


def parquet(frame):
    file = io.BytesIO()
    frame.to_parquet(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "a,2\nb c,.1",
        "tract,population\na,2\nb c,0.1\n",
        "People by tract\n\ntract;2020 population\r\na;2\r\nb c;1e-1\r\n",
        "People by tract,\n,\ntract,people\na,2\nb c,0.1\n",
        "Weights, as of May\nweight,element\n2,a\n0.1,b c\n",
        "sep=;\na;2\nb c;0.1\n",
        "# note\na 2\r\nb c   0.1\r\n",
        "element,note,weight\na,x,2\nb c,,0.1\n",
        "tract;people\na;2,00\nb c;0,10\n",
        workbook(pd.DataFrame({"tract": list(WANTED), "people": [2, 0.1]})),
        ",0\na,2\nb c,0.1\n",
        "a,2\nb c,0.1".encode("utf-16"),
        gzip.compress(b"a\t2\nb c\t0.1\n", mtime=0),
        parquet(pd.DataFrame({"x": list(WANTED), "y": np.array([2, 0.1], np.float32)})),
        parquet(pd.Series(WANTED, name="people").to_frame()),
        parquet(pd.Series(WANTED, name="people").rename_axis("tract").to_frame()),
    ],
    ids=lambda content: "",
)
def test_forms_of_a_file(write, content):
    assert read(write("weights", content)) == WANTED


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        ("Run times\nfile,Test,seconds\nx.py,a,2\ny.py,b c,0.1\n", ("test", "seconds")),
        ("file,test,seconds\nx.py,a,2\ny.py,b c,0.1\n", ("2", "3")),
        ("2,x.py,a\n0.1,y.py,b c\n", ("3", "1")),
        ('file  test  seconds\nx.py  a  2\ny.py  "b\u00a0c"  0.1\n', ("test", "seconds")),
        (parquet(pd.DataFrame({"s": [2, 0.1], "n": [0, 0], "t": list(WANTED)})), ("t", "s")),
    ],
    ids=lambda content: "",
)
def test_columns_of_a_wider_table(write, content, wanted):
    found = read(write("costs", content), COSTS, wanted)
    assert {name.replace("\u00a0", " "): cost for name, cost in found.items()} == WANTED


@pytest.mark.parametrize("cell", ["1200,50", "1.200,50", "1,200.50", "1\u202f200,5", "1'200.5"])
def test_the_spellings_that_a_matrix_takes(write, cell):
    assert read(write("costs.csv", f"id;cost\na;{cell}\n"), COSTS) == {"a": 1200.5}


def test_forms_in_memory():
    assert read({"a": 2, "b c": Decimal("0.1")}) == WANTED
    assert read(pd.Series(WANTED)) == WANTED
    assert read(pd.DataFrame({"x": 0, "y": [2, 0.1], "z": list(WANTED)}), wanted=("z", "y")) == WANTED


def test_a_pipe():
    reader, writer = os.pipe()
    os.write(writer, b"a,2\nb c,0.1\n")
    os.close(writer)
    assert read(f"/dev/fd/{reader}") == WANTED
    os.close(reader)


@pytest.mark.parametrize(
    ("content", "wanted", "message"),
    [
        ("a,$3\nb,2\n", None, r"line 1: the cost '\$3' of 'a' is not a number"),
        ("a,20ms\nb,2\n", None, "line 1: the cost '20ms'"),
        ("a,\nb,2\n", None, "line 1: the cost '' of 'a'"),
        ("a\nb,2\nc,3\n", None, "line 1: the cost '' of 'a'"),
        ("a,free\nb,cheap\nc,2\n", None, "line 2: the cost 'cheap'"),
        ("a,1\nid,cost\nb,2\n", None, "line 2: the cost 'cost'"),
        ("id,cost\na,1\n\nb,-0.5\n", None, "line 4: the cost '-0.5' of 'b' is negative"),
        ("a,1\n,2\n", None, "line 2: the cost '2' has no id"),
        ("a,1,5\nb,2,5\n", None, "line 1: the row is not two cells.\n.*--cost-columns"),
        ("x,y,z\na,1,5\nb,2,5\n", None, "does not have two columns.*\n.*--cost-columns"),
        ("x,y,z\na,1,5\nb,c,2,5\nd,1,1\n", ("x", "y"), "line 3: the row is not 3 cells"),
        ("x,y,z\na,1,5\n", ("x", "time"), "has no column 'time'. Its columns are: 1 'x'"),
        ('a,1\n"b,2\n', None, "line 2: a quote is never closed"),
    ],
)
def test_faults_name_their_place(write, content, wanted, message):
    with pytest.raises(InputError, match=f"costs.csv.*{message}"):
        read(write("costs.csv", content), COSTS, wanted)


@pytest.mark.parametrize("gap", [",", " "])
def test_lines_are_counted_across_chunks(write, monkeypatch, gap):
    monkeypatch.setattr(text, "CHUNK_BYTES", 64)
    content = "".join(f"set{number}{gap}{number}\r\n" for number in range(100))
    assert read(write("costs", content), COSTS) == {f"set{number}": number for number in range(100)}
    with pytest.raises(InputError, match="line 101: "):
        read(write("costs", f"{content}last{gap}-1"), COSTS)
