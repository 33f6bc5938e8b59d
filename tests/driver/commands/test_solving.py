import json

import pytest

import maxcov
from oracles import as_lines, assert_exact, random_sets

SETS = {"a": {1, 2, 3, 4}, "b": {4, 5, 6}, "c": {6, 7}, "d, e": {1}}
LOG = "+ a 1 2 3 4\n+ b 4 5 6\n+ c 6 7\n+ gone 8 9\n- gone 8 9\n"


def test_included_sets_come_first_and_count_towards_k():
    result = maxcov.solve(SETS, 3, include=["c", "d, e"])
    assert result.ids == ["c", "d, e", "a"] and result.coverage == result.upper_bound == 6
    assert maxcov.solve(SETS, 1, include=["c"]).upper_bound == 2


def test_ids_come_as_a_list_or_from_a_file(write, command):
    path, ids = write("log", LOG), write("ids.txt", "\ufeffa\r\n\r\n b \r\n")
    for flags in (["--exclude", "a,b"], ["--exclude", "a", "--exclude", "b"], ["--exclude", ids]):
        assert json.loads(command("solve", path, "-k", 2, "--json", *flags)[1])["coverage"] == 2


def test_lines_are_included_by_number_across_files_and_splits(write, small_splits):
    write("in/a.txt", "1 2 3\n")
    write("in/b.txt", "\n".join(f"{n} x y" for n in range(2000)))
    result = maxcov.solve("in", 2, include=["b.txt:1500"], exclude=["a.txt:1"], format="lines")
    assert result.ids == ["b.txt:1500", "b.txt:1"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"include": ["gone"]}, '"gone" is unknown or deleted'),
        ({"include": ["nobody"]}, '"nobody" is unknown or deleted'),
        ({"include": ["a"], "exclude": ["a"]}, "both included and excluded"),
        ({"include": ["a", "b", "c"]}, "Raise k"),
        ({"include": ["a"], "algorithm": "threshold"}, "does not support include"),
        ({"weights": {1: 2}, "algorithm": "salsa"}, "does not support weights"),
        ({"weights": {1: -2}}, "negative"),
        ({"weights": {1: float("nan")}}, "not a number"),
        ({"target": "120%"}, "not a coverage"),
        ({"target": 0.95}, "like 95%"),
        ({"target": 1.0}, "like 95%"),
    ],
)
def test_refusals(write, settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve(write("log", LOG), 2, **settings)


def test_an_unknown_excluded_id_is_a_warning():
    assert "not in the input" in maxcov.solve(SETS, 1, exclude=["typo"]).warnings[0]


def test_a_missing_or_unclear_file_of_excludes_is_an_error(write):
    for given in ("baned.txt", "lists/banned", "-"):
        with pytest.raises(maxcov.InputError, match="no such file, and no such set"):
            maxcov.solve(SETS, 1, exclude=given)
    with pytest.raises(maxcov.InputError, match="no column 'id'"):
        maxcov.solve(SETS, 1, exclude=write("banned.csv", "shop,reason\na,closed\n"))
    assert maxcov.solve(SETS, 4, exclude=write("quoted.csv", '"a"\n"d, e"\nb\n')).ids == ["c"]
    assert maxcov.solve({"x/y.txt": [1, 2], "z": [3]}, 1, exclude="x/y.txt").ids == ["z"]


@pytest.mark.parametrize(
    "content",
    ["7,10.5\n1,0\n", "element;weight\r\n7;10.5\r\n1;0", "# note\n7 10.5\n1\t0\n", "Weight,Element\n10.5,7\n0,1"],
)
def test_weights_from_a_file(write, content):
    result = maxcov.solve(SETS, 2, weights=write("weights.csv", content), default_weight=0.1)
    assert result.ids == ["c", "a"] and result.coverage == result.upper_bound == 10.9


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n2,heavy\n", "line 2: the weight 'heavy' of '2' is not a number"),
        ("1,heavy\n2,3\n", "line 1: the weight 'heavy'"),
        ("1,2\n\n2,-1\n", "line 3: .* negative"),
        ("1,2\n1,3\n", "line 2: .* another weight"),
        ("1,2\n3,1,5\n4,4\n", "line 2: the row is not two cells"),
        ("1,2\n3,inf\n", "line 2: .* not a number"),
    ],
)
def test_bad_weights_name_their_line(write, content, message):
    with pytest.raises(maxcov.InputError, match=f"weights.csv, {message}"):
        maxcov.solve(SETS, 2, weights=write("weights.csv", content))


def test_weights_of_very_different_sizes_stay_exact():
    result = maxcov.solve(SETS, 2, weights={7: 10**14})
    assert result.coverage == result.upper_bound == 10**14 + 5
    assert maxcov.solve(SETS, 2, weights={7: 1 / 3}, default_weight=0).coverage == pytest.approx(1 / 3, rel=1e-14)


@pytest.mark.parametrize(
    ("target", "k", "covered", "reason"),
    [
        (4, None, 4, "target_reached"),
        ("85%", None, 6, "target_reached"),
        ("100%", None, 7, "target_reached"),
        ("100%", 1, 4, "k_reached"),
        (5, 3, 6, "target_reached"),
        (50, None, 7, "nothing_left_to_cover"),
    ],
)
def test_targets(write, target, k, covered, reason):
    result = maxcov.solve(write("log", LOG), k, target=target)
    assert (result.coverage, result.stop_reason, result.universe) == (covered, reason, 7)
    assert result.share_covered == covered / 7 and not result.universe_estimated
    assert result.upper_bound == (7 if k == 3 else covered)
    reached = reason == "target_reached"
    assert result.fewest_picks == (len(result.ids) if reached else None)
    assert ["do not reach target" in warning for warning in result.warnings] == [True] * (not reached)


def test_a_target_is_called_optimal_only_if_no_fewer_sets_reach_it(write, command):
    path = write("sets", "1 2 3 4 5 6 7\n8 9 10 11 12 13 14\n1 2 3 4 8 9 10 11\n5 6 12 13\n7 14\n")
    polished, plain = (command("solve", path, "--target", "100%", *flags)[1] for flags in ([], ["--no-polish"]))
    assert "2 of 5 sets" in polished and "This is optimal. No fewer sets" in polished
    assert "3 of 5 sets" in plain and "at least 2" in plain and "optimal" not in plain


def test_evaluate_counts_a_selection_in_slices(write):
    sets = random_sets(0, 12, 9000, 100, 2000)
    weights = {min(sets["9"]): 9}
    counted = maxcov.evaluate(write("sets", as_lines(sets)), ["9", "2", 11, "9"], memory="64K", weights=weights)
    assert counted.ids == ["9", "2", "11"]
    assert_exact(counted, sets, weights)


@pytest.mark.parametrize("name", ["picks.json", "picks.csv", "picks.parquet"])
def test_evaluate_reads_what_solve_wrote(write, command, name):
    path = write("sets.gmt", '=SUM(A1)\t\tx\ty\tz\n007\t\tu\tv\n"a", b\t\tw\tx\n')
    solved = json.loads(command("solve", path, "-k", 3, "--json", "--output", name)[1])
    assert json.loads(command("evaluate", path, "--ids", name, "--json")[1])["selected"] == solved["selected"]


def test_evaluate_takes_a_result():
    result = maxcov.solve(SETS, 2)
    assert maxcov.evaluate(SETS, result).selected == result.selected


def test_a_constrained_optimum_does_not_claim_more(write, command):
    path = write("sets", "1 2 3\n4\n")
    assert "optimal. No set covers more." in command("solve", path, "-k", 1)[1]
    for flags in (["--include", 2], ["--exclude", 1]):
        assert "Within the includes and excludes, no set covers more." in command("solve", path, "-k", 1, *flags)[1]
