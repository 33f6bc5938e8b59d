import numpy as np
import pandas as pd
import pytest

import maxcov
from maxcov_transforms.formats.reading.layout import RowCounts
from reading import keyed, read, warnings_of
from tabular_files import IN_COLUMNS, IN_ROWS, parquet

NAMED = {"ann": ["tea", "fig"], "bob": ["fig"], "cem": ["tea", "jam"]}
NO_IDS = {1: ["tea", "fig"], 2: ["fig"], 3: ["tea", "jam"]}
NO_HEADER = {"ann": [1, 2], "bob": [2], "cem": [1, 3]}
NUMBERED = {1: [1, 2], 2: [2], 3: [1, 3]}
FRAME = pd.DataFrame([[1, 1, 0], [0, 1, 0], [1, 0, 1]], list(NAMED), ["tea", "fig", "jam"])


@pytest.mark.parametrize(
    ("content", "flags", "sets"),
    [
        (FRAME.to_csv(), {}, NAMED),
        (FRAME.to_string(), {}, NAMED),
        (FRAME.to_csv(index_label=False, sep=" ", quoting=2), {}, NAMED),
        (FRAME.to_csv(index=False), {}, NO_IDS),
        (FRAME.to_csv(header=False), {}, NO_HEADER),
        (FRAME.to_csv(header=False, index=False), {}, NUMBERED),
        (FRAME[:2].to_csv() + FRAME[2:].to_csv(), {}, NAMED),
        (pd.DataFrame(FRAME.values).to_csv(), {}, {0: [0, 1], 1: [1], 2: [0, 2]}),
        (pd.DataFrame(FRAME.values).to_csv(index=False), {}, {1: [0, 1], 2: [1], 3: [0, 2]}),
        (pd.DataFrame(FRAME.values).to_string(), {}, {0: [0, 1], 1: [1], 2: [0, 2]}),
        ("# tea fig jam\n1 1 0\n0 1 0\n1 0 1\n", {}, NO_IDS),
        ("# made by hand on a Monday\n1 1 0\n0 1 0\n1 0 1\n", {}, NUMBERED),
        ("Who likes what\n" + FRAME.to_csv(index=False, sep=" "), {}, NO_IDS),
        ("Survey,,,\nExported,May,,\n,,,\n" + FRAME.to_csv(index_label="who"), {}, NAMED),
        ("A title\n1,1,0\n0,1,0\n1,0,1\n", {"header": False}, NUMBERED),
        ("# from biom\n#OTU ID\ttea\tfig\tjam\n" + FRAME.to_csv(header=False, sep="\t"), {}, NAMED),
        ("tea,fig,jam\n1,1,0,\n0,1,0,\n1,0,1,\n", {}, NO_IDS),
        ("tea,fig,jam,who\n1,1,0,ann\n0,1,0,bob\n1,0,1,cem\n", {}, NAMED),
        ("|who|tea|fig|jam|\n|---|---|---|---|\n|ann|x|x||\n|bob||x||\n|cem|x||x|\n", {}, NAMED),
        ("who  green tea  fig\nann lee  1  0\nbob  0  1\n", {}, {"ann lee": ["green tea"], "bob": ["fig"]}),
        ("tea\n1\n0\n1\n", {}, {1: ["tea"], 3: ["tea"]}),
        ("x,y,t\n1,1,0\n0,0,1\n", {}, {1: "xy", 2: "t"}),
        ("y,n\nn,y\n", {}, {1: [1], 2: [2]}),
        (",,\nx,,x\n,,\n,x,\n", {}, {2: [1, 3], 4: [2]}),
        ("tea,fig\nNA,1\n,\n✓,0\n", {}, {1: ["fig"], 3: ["tea"]}),
        ("n,tea,fig\n17,1,0\n4,0,1\n", {}, {17: ["tea"], 4: ["fig"]}),
        ("who,age,city,tea\nann,30,Rome,1\nbob,4,Oslo,0\n", {"ignore_columns": "AGE, city"}, {"ann": ["tea"]}),
        ("age,city,who,tea\n30,Rome,ann,1\n4,Oslo,bob,0\n", {"ignore_columns": "1-2"}, {"ann": ["tea"]}),
        ("city,who,tea\nRome,7,1\nRome,8,0\n", {"id_column": "who", "ignore_columns": "1"}, {7: ["tea"]}),
        ("id,tea\n7,5\n8,2\n", {"id_column": "none", "at_least": 5}, {1: ["id", "tea"], 2: ["id"]}),
        ("tract,a,b\n06001,2,9\n06005,9,9\n06003,1,4\n", {"at_most": 4}, {"06001": "a", "06003": "ab"}),
        ("a,b,tract\n2,9,06001\n1,4,06003\n", {"at_most": 4}, {"06001": "a", "06003": "ab"}),
        ("a,user_id,b\n2,17,9\n1,3,4\n", {"at_most": 4}, {17: "a", 3: "ab"}),
        (
            "w;a;b;c;d\nann;1,200.5;1.200,5;1\xa0200,5;1,200,500\n",
            {"at_least": 1200.5, "at_most": 1201},
            {"ann": "abc"},
        ),
        ("q,a,b\n11,1,5\n4,2,2\n27,4,4\n", {"at_least": 4}, {11: "b", 27: "ab"}),
        ("3 5 2\n2 2 3\n2 5 1\n", {"at_least": 5}, {1: [2], 3: [2]}),
        ("2 4\n1 0 0 1\n0 1 0 0\n", {}, {1: [1, 4], 2: [2]}),
        ("a,b,c\n5,3,1\n2,5,4\n4,1,1\n", {"at_least": 4}, {1: "a", 2: "bc", 3: "a"}),
        ("k,a,b\n1,5,3\n2,2,5\n3,4,4\n", {"at_least": 4}, {1: "a", 2: "b", 3: "ab"}),
        ("0 1 2\n1 0 1\n2 1 0\n", {"at_most": 1}, {1: [1, 2], 2: [1, 2, 3], 3: [2, 3]}),
        ("1,0,2\n0,0,0\n3,0,2\n3,1,0\n0,0,1\n", {"at_least": 2}, {1: [3], 3: [1, 3], 4: [1]}),
        ("km,7,5\n7,0,9\n5,9,0\n", {"at_most": 1}, {7: [7], 5: [5]}),
        ("site,101,102\nA,5.5,\nB,inf,-1\n", {"at_most": 6}, {"A": [101], "B": [102]}),
        ("w,a,b,c\nann,1,2,3\n", {"at_least": 2, "at_most": 2}, {"ann": "b"}),
        ('who,a,b\nann,"1,234",2.5\nbob,2,3\n', {"at_most": 9}, {"ann": "b", "bob": "ab"}),
        ("a,b,zip\n70,9,90210\n15,45,10001\n30,2,60601\n", {"at_most": 20}, {1: "b", 2: "a", 3: "b"}),
        ("id,17.0,18.0\n5.0,1,0\n6.0,1,1\n", {}, {5: [17], 6: [17, 18]}),
        ("id,1.0,1.1\n2.0,1,0\n2.1,1,1\n", {}, {"2.0": ["1.0"], "2.1": ["1.0", "1.1"]}),
        (",a,b\na,0,1\nb,0,0\n", {"cover_self": True}, {"a": "ab", "b": "b"}),
    ],
)
def test_headers_and_ids_are_found(content, flags, sets):
    assert read(content, "m.txt", **IN_ROWS, **flags) == keyed(sets)
    assert warnings_of({"m.txt": content}, **IN_ROWS, **flags) == []


@pytest.mark.parametrize("seed", range(12))
def test_random_scores_agree_with_numpy(seed):
    rng = np.random.default_rng(seed)
    values = (rng.random((rng.integers(9, 40), rng.integers(3, 12))) * 5).round(seed % 3)
    frame = pd.DataFrame(values, rng.permutation(900)[: len(values)] + 100).add_prefix("c").rename_axis("tract")
    expected = {name: column.index[column >= 2.5] for name, column in frame.items() if (column >= 2.5).any()}
    content = frame.to_csv(sep=";", decimal=",.."[seed % 4 % 3])
    assert read(content, "m.csv", **IN_COLUMNS, at_least=2.5) == keyed(expected)


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("who,tea,fig\nann,1,0\nbob,0,5\n", {}, "(?s)line 3: '5' in column 'fig' is neither 0 nor 1.*--at-least"),
        ("who,tea,fig\nann,1,l\nbob,0,1\ncem,0,1\n", {}, "line 2: 'l' in column 'fig' is no number"),
        ("1,0,l\n0,1,1\n1,1,0\n", {}, "line 1: 'l' in column '3'"),
        ("1,0,1\nl,1,1\n1,1,0\n", {}, "line 2: 'l' in column '1'"),
        ("1 0\n0 1 1\n1 1 0\n0 0 1\n", {}, "line 1: the table has 3 columns, but this row has 2"),
        ("1 5\n2 2 3 1\n1 1 1 5\n", {"at_least": 4}, "line 1: the table has 4 columns"),
        ("1 0 1\n0 1\n1 1 0\n", {}, "line 2: the table has 3 columns, but this row has 2"),
        ("who,tea,fig,jam,nut\nann,1\nbob,0\n", {}, "line 2: the table has 5 columns"),
        ("who,city,tea\nann,Rome,1\nbob,Oslo,0\n", {}, "(?s)'Rome'.*column 'city'.*--ignore-columns"),
        ("who,tea,tea\nann,1,0\n", {}, "several columns named 'tea'"),
        ('who,a,b\nann,"1,234",2\nbob,2,3\n', {"at_most": 9}, "decimals or thousands"),
        ("who,tea\nann,1\n", {"ignore_columns": "age"}, "no column 'age'"),
        ("who,tea\nann,1\n", {"id_column": "who", "ignore_columns": "tea"}, "no column of scores"),
        ("tea,fig\n1,0\n", {"cover_self": True}, "names its columns but not its rows"),
    ],
)
def test_what_cannot_be_judged_is_refused(content, flags, message):
    with pytest.raises(maxcov.InputError, match=message):
        read(content, "m.csv", **IN_ROWS, **flags)


@pytest.mark.parametrize(
    ("content", "at_least", "column"),
    [
        ("who,age,a,b\nann,30,5,1\nbob,41,2,4\ncem,27,5,5\n", 4, "age"),
        ("who,kids,a,b\nann,3,1,0\nbob,4,0,1\ncem,6,1,1\n", 1, "kids"),
        ("who,year,a,b\nann,2019,5,0\nbob,2020,0,4\ncem,2021,2,1\n", 1, "year"),
        ("who,weight,a,b\nann,1.5,1,0\nbob,1.25,0,1\ncem,2,1,1\n", 1, "weight"),
    ],
)
def test_a_column_that_may_describe_the_rows_stops_and_each_way_out_works(content, at_least, column):
    flags = IN_COLUMNS | {"at_least": at_least}
    with pytest.raises(maxcov.InputError, match=f"(?s)column '{column}' is unlike.*--ignore-columns none"):
        read(content, "m.csv", **flags)
    scores = {"a": ["ann", "cem"], "b": ["bob", "cem"]}
    assert read(content, "m.csv", ignore_columns=column, **flags) == keyed(scores)
    assert read(content, "m.csv", ignore_columns="none", **flags) == keyed(scores | {column: ["ann", "bob", "cem"]})


@pytest.mark.parametrize(
    ("content", "message", "ways"),
    [
        (
            "sex,tea,fig\nmale,5,0\nmale,0,5\nfemale,5,0\n",
            "'male' more than once",
            [
                ({"id_column": "1"}, {"male": ["tea", "fig"], "female": ["tea"]}),
                ({"ignore_columns": "sex"}, {1: ["tea"], 2: ["fig"], 3: ["tea"]}),
            ],
        ),
        (
            "1 5 3\n2 1 4\n3 4 4\n",
            "column 1 could number the rows",
            [({"id_column": "1"}, {1: [1], 2: [2], 3: [1, 2]}), ({"id_column": "none"}, {1: [2], 2: [3], 3: [2, 3]})],
        ),
        (
            "1,2,3\n5,1,1\n2,2,4\n",
            "line 1: .* could be a header, or data",
            [({"header_given": True}, {1: [1], 2: [3]}), ({"header": False}, {2: [1], 3: [3]})],
        ),
    ],
)
def test_two_readings_stop_and_each_has_its_flag(content, message, ways):
    with pytest.raises(maxcov.InputError, match=message):
        read(content, "m.csv", at_least=4, **IN_ROWS)
    for flags, sets in ways:
        assert read(content, "m.csv", at_least=4, **IN_ROWS, **flags) == keyed(sets)


def test_a_header_of_half_a_megabyte_is_read_whole_also_for_the_weights(write):
    names = [f"a rather long name for item {number}" for number in range(16_000)]
    rows = [["id", *names, "wt"], ["ann", *"0" * 15_999, "1", "2.5"], ["bob", "1", *"0" * 15_999, "1.5"]]
    path = write("wide.csv", "".join(",".join(row) + "\n" for row in rows))
    result = maxcov.solve(path, 1, weights=path, weight_columns="id,wt", **IN_COLUMNS)
    assert (result.ids, result.coverage) == ([names[-1]], 2.5)


@pytest.mark.parametrize("at_least", [0.01, 2])
def test_a_dominant_species_is_like_the_other_scores(at_least):
    rows = "".join(f"p{n},{25 + 5 * n},{n % 2},{n % 3},0.{n}\n" for n in range(12))
    assert not warnings_of({"m.csv": "plot,oat,sedge,rush,fern\n" + rows}, **IN_ROWS, at_least=at_least)


def test_bad_rows_are_counted_and_keep_their_numbers():
    counts = RowCounts()
    sets = read("a,b\n1,0\n1\n1,7\n0,1\n1,1\n", "m.csv", tally=counts, skip_bad_rows=True, **IN_COLUMNS)
    assert sets == keyed({"a": [1, 5], "b": [4, 5]})
    assert counts.bad_rows == 2


def test_files_are_one_matrix_only_if_their_rows_have_ids(write):
    paths = [write("a.csv", "id,tea,fig\nann,1,0\nbob,1,1\n"), write("b.csv", "id,fig,tea\ncem,1,0\ndan,1,0\n")]
    paths.append(write("empty.csv", "person,tea,fig\n"))
    paths.append(write("empty.parquet", parquet({"who": [], "tea": []})))
    result = maxcov.solve(paths, 1, **IN_COLUMNS)
    assert (result.ids, result.coverage) == (["fig"], 3)
    with pytest.raises(maxcov.InputError, match=r"rows of c\.csv have no ids"):
        maxcov.solve([*paths, write("c.csv", "tea,fig\n1,0\n")], 1, **IN_COLUMNS)
