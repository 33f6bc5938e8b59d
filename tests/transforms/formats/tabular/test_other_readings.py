"""A table that shows signs of another reading is refused, and each flag that the message names works."""

import json
import re

import pytest

import maxcov
from reading import keyed, read, refusal_of, typed, warnings_of
from tabular_files import COLUMNS, FILES, delimited, parquet

PAIR = "--set-column set --element-column element"


def elements(*cells):
    return "set,element\n" + "".join(f's{number},"{cell}"\n' for number, cell in enumerate(cells))


def ways_out(content, name="a"):
    """The flags of each sentence of the advice."""
    advice = refusal_of({name: content}, **COLUMNS).partition("\n")[2]
    return [f"{PAIR} {sentence}" for sentence in re.split(r"(?<=\.) (?=[A-Z])", advice)]


@pytest.mark.parametrize(
    ("content", "items"),
    [
        (elements("a;b;c", "d;e"), 5),
        (elements("Drama|Comedy", "Drama", "Comedy|War", "War", "Crime"), 7),
        (elements("tea, fig", "fig", "jam, tea, fig"), 6),
        (elements("['a']", "['b', 'c']"), 3),
        (elements("c(1, 2, 3, 4, 5)", "c(6, 7, 8)"), 8),
        (elements("Pets (cat, dog);Own", "Own", "Own;Farm"), 5),
        (elements("1 2 3 4 5 6", "7 8"), 8),
        (parquet({"set": ["a;b", "b;c;d"], "element": [1, 2]}), 5),
    ],
    ids=range(8),
)
def test_lists_in_cells(content, items):
    split, whole = (read(content, **typed(way)) for way in ways_out(content))
    assert sum(map(len, split.values())) == items
    assert set(map(len, whole.values())) == {1}


@pytest.mark.parametrize(
    "content",
    [
        FILES["scores.csv"][0],
        FILES["scores.csv"][0][:-40].rpartition("\n")[0],
        FILES["scores.parquet"][0],
        delimited([("set", "element", "km"), *((a, b, a * b) for a in range(4) for b in range(4) if a != b)]),
    ],
    ids=range(4),
)
def test_a_full_grid_of_values(content):
    by_value, every_row = ways_out(content)
    some = read(content, **typed(by_value.partition(", with")[0] + " --at-least 3"))
    assert 0 < sum(map(len, some.values())) < sum(map(len, read(content, **typed(every_row)).values()))


@pytest.mark.parametrize("by_set", [True, False])
def test_a_grid_whose_first_rows_show_only_one_of_its_sets_or_elements(write, by_set):
    rows = [(few, many, (few + many) % 7) for few in range(3) for many in range(40_000)]
    path = write("a.csv", delimited([("set", "element", "km") if by_set else ("element", "set", "km"), *rows]))
    with pytest.raises(maxcov.InputError, match="value_column"):
        maxcov.solve(path, 1, **COLUMNS)
    assert maxcov.solve(path, 1, value_column="none", **COLUMNS).coverage == (40_000 if by_set else 3)
    lacking_some = write("b.csv", delimited([("set", "element", "km"), *rows[:-30_000]]))
    assert maxcov.solve(lacking_some, 1, **COLUMNS).coverage == 40_000


def test_one_large_parquet_file_is_looked_at_for_all(write, monkeypatch):
    monkeypatch.setattr("maxcov_transforms.formats.tabular.columnar._SAMPLE_BYTES", 16)
    for number in range(12):
        write(f"in/{number}.parquet", parquet({"set": ["a", "b"], "element": ["x;y;z", "v;x"]}))
    with pytest.raises(maxcov.InputError, match='split_elements=";"'):
        maxcov.solve("in", 1, **COLUMNS)


@pytest.mark.parametrize(
    ("name", "insert", "delete"),
    [
        ("what", "insert", "delete"),
        ("op_type", "+", "-"),
        ("Operation", "I", "D"),
        ("diff", 1, -1),
        ("type", "+", "-"),
        ("event", "add", "drop"),
    ],
)
@pytest.mark.parametrize("kind", ["csv", "parquet", "jsonl"])
def test_a_column_of_inserts_and_deletes(name, insert, delete, kind):
    table = {"set": ["a", "a", "a"], "element": [1, 2, 1], name: [insert, insert, delete]}
    rows = list(zip(*table.values(), strict=True))
    as_json = "".join(json.dumps(dict(zip(table, row, strict=True))) + "\n" for row in rows)
    content = {"csv": delimited([tuple(table), *rows]), "parquet": parquet(table), "jsonl": as_json}[kind]
    assert [read(content, **typed(way)) for way in ways_out(content)] == [{"a": {2}}, {"a": {1, 2}}]


def test_deletes_may_come_after_the_first_rows():
    rows = [("add", "a", number % 2) for number in range(40_000)]
    header = ("op", "set", "element")
    for body in (rows, [*rows, ("remove", "a", 1)]):
        table = dict(zip(header, zip(*body, strict=True), strict=True))
        as_json = "".join(json.dumps({"set": a, "element": b, "what": op}) + "\n" for op, a, b in body)
        for content in (delimited([header, *body]), parquet(table), as_json):
            if body is rows:
                assert read(content, **COLUMNS) == {"a": {0, 1}}
            else:
                with pytest.raises(maxcov.InputError, match=r"(?s)4000[12]: .*'remove'.*--op-column"):
                    read(content, **COLUMNS)


def test_columns_of_zeros_and_ones():
    content = "set,element,fig\nann,1,0\nbob,0,1\ncem,1,1\n"
    as_matrix, as_pairs = ways_out(content)
    assert read(content, **typed(as_matrix.removeprefix(PAIR)))["cem"] == keyed({"cem": ["element", "fig"]})["cem"]
    assert read(content, **typed(as_pairs)) == {"ann": {1}, "bob": {0}, "cem": {1}}


VECTORS = {"set": ["a", "b", "c"], "element": [[0.25, -0.5, 0.125], [0.75, 0.1, -0.3], [1e-05, 0.0, 0.9]]}


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (parquet(VECTORS), COLUMNS),
        ("".join(json.dumps({"set": a, "element": b}) + "\n" for a, b in zip(*VECTORS.values(), strict=True)), COLUMNS),
        (json.dumps(dict(zip(*VECTORS.values(), strict=True))), {}),
        (elements(*VECTORS["element"]), COLUMNS | {"split_elements": ","}),
    ],
    ids=["parquet", "jsonl", "json", "csv"],
)
def test_embeddings_are_no_lists_of_elements(content, flags):
    refusal = refusal_of({"a": content}, **flags)
    assert "--format vectors" in refusal
    as_elements = refusal.rpartition("--format ")[2].rstrip(".")
    assert list(map(len, read(content, format=as_elements, **flags).values())) == [3, 3, 3]


@pytest.mark.parametrize(
    ("content", "hint"),
    [
        (elements("JUICE", "Tea", "Juice"), "'JUICE' and 'Juice' are read as two elements"),
        (elements("iPhone", "iphone"), "'iPhone' and 'iphone'"),
        (elements("Bus 7", "BUS 7"), "'Bus 7' and 'BUS 7'"),
        (parquet({"set": ["Öl", "ÖL"], "element": [1, 2]}), "'Öl' and 'ÖL' are read as two sets"),
    ],
    ids=range(4),
)
def test_letter_case_stays_a_doubt(content, hint):
    (warning,) = warnings_of({"a": content}, **COLUMNS)
    assert hint in warning


@pytest.mark.parametrize(
    "content",
    [
        elements("Lee, A", "Ray, B", "Lee, B", "James, Lee"),
        elements("Paris, France", "Austin, TX, USA", "Ohio, USA", "Rome"),
        elements("1,200", "200", "1,200,000"),
        elements("[draft]", "[final]"),
        elements("MUG, RED", "PLATE", "BAG, SMALL, BLUE", "CUP"),
        elements("555 0100", "555 0199 12"),
        delimited([("set", "element", "price"), *((sale % 3, sale // 3 % 3, sale) for sale in range(14))]),
        elements("Pets (cat, dog, fish, bird, mouse)", "Farm (cow, pig, hen, goat)", "Own"),
        elements("Pets [cat; dog; fish]", "Farm(cow; pig)", "Own"),
        elements("aB3", "Ab3", "AB3", "aBc", "AbC", "x", "X"),
        elements("qrs", "QRS", "aBc", "dEf", "GhI", "jkL", "mNO"),
        elements("gi|17|ref", "gi|18|ref"),
        elements("New York", "New\xa0York", "caf\xe9", "cafe\u0301"),
        "set,element,strand\na,g1,+\nb,g2,-\n",
        "set,element,price,sale\na,tea,2,1\na,fig,3,0\nb,tea,2,1\nb,jam,1,0\nc,fig,3,1\n",
    ],
)
def test_ordinary_tables_stay_quiet(content):
    assert warnings_of({"a.csv": content}, **COLUMNS) == []


def test_a_matrix_is_offered_only_where_it_fits():
    with pytest.raises(maxcov.InputError, match="--format matrix"):
        read(FILES["survey.csv"][0], "a.csv")
    with pytest.raises(maxcov.InputError) as caught:
        read("who,what,where\nann,tea,Rome\nbob,fig,Oslo\n", "a.csv")
    assert "matrix" not in str(caught.value)


def test_two_spellings_among_items_stay_two_elements():
    content = elements("tea;Juice", "JUICE;fig")
    (warning,) = warnings_of({"a.csv": content}, split_elements=";", **COLUMNS)
    assert "'Juice' and 'JUICE'" in warning
    assert read(content, split_elements=";", **COLUMNS) == keyed({"s0": ["tea", "Juice"], "s1": ["JUICE", "fig"]})


def test_no_split_cuts_inside_brackets():
    sets = read(elements("Pets (cat, dog), Own", "Own"), split_elements=",", **COLUMNS)
    assert sets == keyed({"s0": ["Pets (cat, dog)", "Own"], "s1": ["Own"]})
