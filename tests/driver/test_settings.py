import pytest

from maxcov import InputError
from maxcov.settings import Settings
from maxcov_transforms.formats.reading.cells import header


def test_a_list_of_columns_may_have_commas_in_its_names():
    names = ["id", 'size, in "m"', "age", "x"]
    listed = Settings.of({"ignore_columns": [names[1], 3]}).ignore_columns
    assert header.listed_positions("a.csv", names, listed) == [1, 2]


def test_a_position_may_be_a_number():
    settings = Settings.of({"sheet": 2, "id_column": 1, "weights": "w.csv", "weight_columns": (3, "people")})
    assert (settings.sheet, settings.id_column, settings.column_pair("weight_columns")) == ("2", "1", ("3", "people"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": True}, "-k must be a whole number"),
        ({"k": 2.0}, "-k must be a whole number"),
        ({"at_most": float("nan")}, "--at-most must be a number"),
        ({"budget": 5}, "--budget has no effect without --costs or --own-costs"),
        ({"budget": -1, "own_costs": True}, "--budget must be a number that is 0 or more"),
        ({"weights": "w.csv", "weight_columns": "a,b,c"}, "--weight-columns must name two columns"),
        ({"depth": 2, "algorithm": "salsa"}, "does not support --depth"),
        ({"incremental": True}, "--work-dir"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        Settings.of(options)
