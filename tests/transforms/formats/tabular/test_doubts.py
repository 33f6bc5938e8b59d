import pytest

import maxcov
from reading import keyed, read, warnings_of
from tabular_files import COLUMNS, FILES, delimited, parquet


def elements(*cells):
    return "set,element\n" + "".join(f's{number},"{cell}"\n' for number, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("content", "hint"),
    [
        (elements("a;b;c", "d;e"), "--split-elements ';'"),
        (elements("Drama|Comedy", "Drama", "Comedy|War", "War", "Crime"), "--split-elements '|'"),
        (elements("tea, fig", "fig", "jam, tea, fig"), "--split-elements ','"),
        (elements("['a']", "['b', 'c']"), "--split-elements ','"),
        (elements("c(1, 2, 3, 4, 5)", "c(6, 7, 8)"), "--split-elements ','"),
        (elements("Pets (cat, dog);Own", "Own", "Own;Farm"), "--split-elements ';'"),
        (elements("JUICE", "Tea", "Juice"), "'JUICE' and 'Juice' are read as two elements"),
        (elements("iPhone", "iphone"), "'iPhone' and 'iphone'"),
        (elements("Bus 7", "BUS 7"), "'Bus 7' and 'BUS 7'"),
        (elements("New York", "New\xa0York"), r"'New York' and 'New\xa0York'"),
        (elements("caf\xe9", "cafe\u0301"), r"'caf\xe9' and 'cafe\u0301'"),
        (parquet({"set": ["Öl", "ÖL"], "element": [1, 2]}), "'Öl' and 'ÖL' are read as two sets"),
        (elements("1 2 3 4 5 6", "7 8"), "--split-elements space"),
        (parquet({"set": ["a;b", "b;c;d"], "element": [1, 2]}), "--split-sets ';'"),
        (FILES["scores.csv"][0], "column 'score' says which pairs count"),
        (FILES["scores.csv"][0][:-40].rpartition("\n")[0], "--value-column"),
        (FILES["scores.parquet"][0], "--value-column"),
        (delimited([("set", "element", "km"), *((a, b, a * b) for a in range(4) for b in range(4) if a != b)]), "km"),
        ("set,element,fig\nann,1,0\nbob,0,1\ncem,1,1\n", "--format matrix"),
        ("set,element,what\na,1,insert\na,1,delete\n", "--op-column"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_signs_of_another_reading(content, hint):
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


def test_a_split_inside_brackets_is_shown():
    (warning,) = warnings_of({"a.csv": elements("Pets (cat, dog), Own", "Own")}, split_elements=",", **COLUMNS)
    assert "'(cat, dog)'" in warning
    assert warnings_of({"a.csv": elements("['Pets (cat, dog)', 'Own']")}, split_elements=",", **COLUMNS) == []
