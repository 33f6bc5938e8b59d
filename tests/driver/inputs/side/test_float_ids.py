import pytest

import maxcov

pytestmark = pytest.mark.usefixtures("tables_of_both_kinds")

PAIRS = {"set_column": "s", "element_column": "e"}
INTEGERS = "s,e\n1,17\n1,18\n2,19\n3,20\n"
VERSIONS = "s,e\n1.0,1.0\n1.0,1.1\n1.1,2.0\n1,2\n"


def test_ids_that_pandas_wrote_as_floats_are_the_inputs_integers(write):
    path = write("s.csv", INTEGERS)
    assert maxcov.solve(path, 1, weights=write("w.csv", "e,weight\n17.0,1\n19.0,9\n"), **PAIRS).coverage == 9
    costs = write("c.csv", "id,cost\n1.0,9\n2.0,1\n3.0,9\n")
    assert maxcov.solve(path, budget=1, costs=costs, **PAIRS).ids == ["2"]
    groups = write("g.csv", "id,group\n1.0,g\n2.0,g\n")
    assert maxcov.solve(path, 3, groups=groups, per_group=1, **PAIRS).ids == ["1", "3"]
    assert maxcov.solve(path, 1, exclude=write("x.txt", "1.0\n2.0\n"), **PAIRS).ids == ["3"]
    assert maxcov.evaluate(path, "2.0", **PAIRS).ids == ["2"]


def test_versions_stay_as_they_are(write):
    path = write("s.csv", VERSIONS)
    assert maxcov.solve(path, 1, weights=write("w.csv", "e,weight\n2.0,9\n"), **PAIRS).ids == ["1.1"]
    assert maxcov.evaluate(path, "1.0", **PAIRS).coverage == 2
    assert maxcov.solve(path, budget=1, costs={"1.0": 1}, default_cost=5, **PAIRS).ids == ["1.0"]


@pytest.mark.parametrize("days", [1, 2])
def test_an_incremental_run_excludes_such_an_id_too(write, days):
    for day in range(days):
        write(f"log/{day}.log", f"+ 1 1 2 3 {day + 10}\n+ 2 4\n" if not day else "+ 3 5\n")
        result = maxcov.solve("log", 1, exclude=["1.0"], incremental=True, work_dir="work")
    assert result.coverage == 1
