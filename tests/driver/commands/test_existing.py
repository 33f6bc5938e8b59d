import json
from collections import Counter
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas
import pytest

import maxcov
from brute_force import Grouped, generator, grouped, small_set
from seeds import each_seed
from valued_inputs import distances, random_places, written

SETS = {"a": {1, 2, 3, 4}, "b": {3, 4, 5}, "c": {5, 6}, "d": {7}}
TOWNS = "id,name,x,y,people\n1,Ash,0,0,50\n2,Birch,1,0,30\n3,Cedar,10,0,40\n4,Dale,20,0,25\n5,Elm,30,0,5\n"
PLACES = {"radius": 2, "weights": "towns.csv"}


@dataclass
class Beside(Grouped):
    """A case in which some more sets, which no limit counts, are part of every selection."""

    there: dict = field(default_factory=dict)
    scores: dict | None = None
    """In hundredths, by set and element."""

    def coverage(self, sets, names):
        names = [*self.there, *names]
        if self.scores is None:
            return super().coverage(sets | self.there, names)
        elements = {element for name in names for element in self.scores[name]}
        best = {each: sorted((self.scores[name].get(each, 0) for name in names), reverse=True) for each in elements}
        return sum(self.weights.get(each, 1) * sum(best[each][: self.depth]) for each in elements)


def random_case(rng, universe=24):
    """Existing sets may have a cost and groups, or none."""
    sets = {f"s{number}": small_set(rng, universe) for number in range(8)}
    there = {f"old{number}": small_set(rng, universe) for number in range(rng.integers(1, 4))}
    case = Beside(**vars(grouped(rng, sets, universe)), there=there)
    settings = case.settings() | {"existing": list(there)}
    if case.costs:
        settings["costs"] |= dict.fromkeys(list(there)[1:], 2.5)
    if case.limits:
        settings["groups"] = case.groups | {name: list(case.limits)[:2] for name in there}
    return sets, case, settings


@each_seed(60)
def test_any_problem_against_brute_force(seed):
    sets, case, settings = random_case(generator(33, seed))
    settings |= {"memory": "64K"} if seed % 3 == 1 else {"exact": True} if seed % 3 else {}
    if not any(True for _ in case.allowed(sets)):
        with pytest.raises(maxcov.InputError):
            maxcov.solve(sets | case.there, **settings)
        return
    result = maxcov.solve(sets | case.there, **settings)
    case.check(result, sets, expect_optimum=seed % 3 == 2)
    assert case.allows(result.ids) and result.k == (case.k or len(result.ids))
    assert [each.id for each in result.existing] == list(case.there)
    assert result.existing_coverage == case.coverage(sets, [])
    assert result.constrained == bool(case.include or case.exclude)


@each_seed(16)
def test_graded_problems_against_brute_force(seed):
    rng = generator(34, seed)
    sets, case, settings = random_case(rng, universe=14)
    case.scores = {name: {each: int(rng.integers(1, 90)) for each in own} for name, own in (sets | case.there).items()}
    case.k, case.target = case.k or 3, None
    rows = [(name, element, score) for name, own in case.scores.items() for element, score in own.items()]
    settings |= {"k": case.k, "target": None, "graded": True, "memory": "64K" if seed % 2 else None}
    settings |= {"set_column": "s", "element_column": "e", "value_column": "v"}
    frame = pandas.DataFrame(rows, columns=list("sev"))
    if not any(True for _ in case.allowed(sets)):
        with pytest.raises(maxcov.InputError):
            maxcov.solve(frame, **settings)
        return
    result = maxcov.solve(frame, **settings)
    case.check(result, sets, expect_optimum=False)
    assert case.allows(result.ids) and result.existing_coverage == case.coverage(sets, [])


@each_seed(4)
def test_a_sampled_input_has_exact_figures(seed):
    rng = generator(35, seed)
    sets = {f"s{number}": set(rng.choice(9000, 1500, replace=False).tolist()) for number in range(20)}
    case = Beside(k=2, there={name: sets.pop(name) for name in ("s3", "s7")})
    result = maxcov.solve(sets | case.there, 2, existing=list(case.there), memory="256K", seed=seed)
    assert result.sampling_rate < 1 and len(result.ids) == 2
    case.check(result, sets, expect_optimum=False)
    assert result.existing_coverage == case.coverage(sets, [])


def test_further_questions_speak_of_the_new_picks():
    result = maxcov.solve(SETS, "1-2", existing=["a"], stand_ins=True)
    assert [(size.k, size.ids, size.coverage) for size in result.by_size] == [(1, ("c",), 6), (2, ("c", "d"), 7)]
    assert [(pick.id, pick.stand_in, pick.loss) for pick in result.selected] == [("c", "b", 1), ("d", "b", 1)]
    listed = maxcov.solve(SETS, 1, existing=["a"], top=3).alternatives
    assert [(each.ids, each.coverage, each.frequency) for each in listed] == [
        (("c",), 6, 2),
        (("b",), 5, 3),
        (("d",), 5, 1),
    ]


def test_a_target_that_the_existing_sets_reach_takes_no_pick():
    result = maxcov.solve(SETS, target=4, existing=["a"])
    assert (result.ids, result.coverage, result.fewest_picks, result.stop_reason) == ([], 4, 0, "target_reached")


def test_a_share_of_the_budget_is_of_the_other_sets():
    result = maxcov.solve(SETS, budget="50%", costs={"a": 100, "b": 2, "c": 1, "d": 1}, existing=["a"])
    assert (result.budget, result.cost, result.ids) == (2, 2, ["c", "d"])


def test_evaluate_counts_the_ids_beside_them():
    found = maxcov.evaluate(SETS, ["b", "d"], existing=["a"])
    assert [(pick.id, pick.gain, pick.covered) for pick in found.selected] == [("b", 1, 5), ("d", 1, 6)]
    assert (found.existing_coverage, found.coverage) == (4, 6)


def test_an_existing_set_may_be_excluded_too():
    assert maxcov.solve(SETS, 1, existing=["a"], exclude=["a", "c"]).coverage == 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"existing": ["nobody"]}, 'existing: set "nobody" is unknown'),
        ({"existing": ["a"], "include": ["a"]}, "in both existing and include"),
        ({"existing": ["a"], "algorithm": "threshold"}, "does not support existing"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(maxcov.InputError, match=message):
        maxcov.solve(SETS, 2, **settings)


def test_only_the_new_rows_are_copied(write):
    maxcov.solve(write("sets.txt", "1 2 3\n3 4\n1\n"), 1, format="lines", existing=["1"], output_rows="kept.txt")
    with open("kept.txt") as file:
        assert file.read() == "3 4\n"


def test_an_incremental_run_keeps_them_apart(write):
    write("in/1.log", "+ a 1 2 3 4\n+ b 3 4 5\n+ c 6\n")
    settings = {"existing": ["a"], "incremental": True, "work_dir": "work", "costs": dict.fromkeys("bcd", 1)}
    assert maxcov.solve("in", 1, **settings).coverage == 5
    write("in/2.log", "+ d 7 8 9\n")
    result = maxcov.solve("in", 1, **settings)
    assert [job.name for job in result.stats.passes] == ["update"]
    assert (result.ids, result.coverage, result.existing_coverage, result.changes.came) == (["d"], 7, 4, ("d",))
    assert maxcov.solve("in", 1, **settings | {"existing": ["b"], "default_cost": 1}).existing_coverage == 3


@pytest.mark.parametrize("graded", [False, True])
@each_seed(4)
def test_sites_with_coordinates_of_their_own_against_brute_force(write, seed, graded):
    rng = generator(36, seed)
    on_sphere, radius = (True, 350) if seed % 2 else (False, 4)
    towns, sites, old = (random_places(rng, *each, on_sphere) for each in (("town", 40), ("site", 9), ("old", 3)))
    weights = {town: int(rng.integers(1, 1000)) for town in towns}
    apart = {(site, town): far for site, town, far in distances(sites | old, towns, on_sphere)}

    def values(names):
        nearest = {town: min(apart[name, town] for name in (*old, *names)) for town in towns}
        return {town: max(0, 1 - far / radius) if graded else far <= radius for town, far in nearest.items()}

    def worth(names):
        return sum(weights[town] * value for town, value in values(names).items())

    settings = {"radius": f"{radius}km" if on_sphere else radius, "graded": graded, "weights": weights}
    result = maxcov.solve("town.csv", 2, sites="site.csv", existing="old.csv", **settings)
    assert result.coverage == pytest.approx(worth(result.ids)) == pytest.approx(max(map(worth, combinations(sites, 2))))
    assert result.existing_coverage == pytest.approx(worth([]))
    assert {site.id: site.location for site in result.existing} == {f"existing:{name}": old[name] for name in old}
    assert result.live_sets == maxcov.solve("town.csv", 2, sites="site.csv", **settings).live_sets
    out = sorted((weights[town] for town, value in values(result.ids).items() if not value), reverse=True)
    assert [place.weight for place in result.left_out] == out[:10]
    assert all(np.allclose(place.location, towns[place.id]) for place in result.left_out)
    nearest = Counter()
    for town in (town for town, value in values(result.ids).items() if value):
        nearest[min((*old, *result.ids), key=lambda name: apart[name, town])] += weights[town]
    assert {each.id.removeprefix("existing:"): each.serves for each in (*result.existing, *result.selected)} == {
        name: nearest[name] for name in (*old, *result.ids)
    }


@pytest.mark.parametrize(
    ("table", "ids"),
    [
        ("id,x,y\n3,0.5,0\n4,99,99\n", ["existing:3", "existing:4"]),
        ("x,y\n0.5,0\n", ["existing:1"]),
        ("name,x,y\nAsh,0.5,0\nAsh,0,1\n", ["existing:1", "existing:2"]),
        ("id,y,x\n1,0,0\n", ["1"]),
        ("id\n2\n", ["2"]),
        ("1\n", ["1"]),
    ],
)
def test_an_id_is_a_candidates_only_without_coordinates_or_on_its_spot(write, table, ids):
    result = maxcov.solve(write("towns.csv", TOWNS), 1, existing=write("old.csv", table), **PLACES)
    assert [site.id for site in result.existing] == ids
    assert (result.ids, result.existing_coverage, result.coverage, result.live_sets) == (["3"], 80, 120, 5)
    assert [(place.id, place.weight, place.location) for place in result.left_out] == [
        ("4", 25, (20, 0)),
        ("5", 5, (30, 0)),
    ]


def test_sites_come_from_a_frame_and_from_several_files(write, command):
    write("towns.csv", TOWNS)
    frame = pandas.DataFrame({"x": [0.5], "y": [0.0]})
    assert maxcov.solve("towns.csv", 1, existing=frame, **PLACES).existing_coverage == 80
    old = ["--existing", written("old.csv", [("x", "y"), (0.5, 0)]), "--existing", "3"]
    found = json.loads(
        command("solve", "towns.csv", "-k", "20%", "--radius", 2, "--weights", "towns.csv", *old, "--json")[1]
    )
    assert (found["existing_coverage"], found["coverage"], found["k"]) == (120, 145, 1)


def test_coordinates_in_another_unit_are_not_taken_for_ids(write):
    with pytest.raises(maxcov.InputError, match=r"old\.csv has latitudes and longitudes"):
        maxcov.solve(write("towns.csv", TOWNS), 1, existing=write("old.csv", "id,lat,lon\n1,50,8\n"), **PLACES)


def test_a_changed_file_of_sites_is_read_again(write):
    settings = PLACES | {"existing": "old.csv", "work_dir": "work"}
    for x, covered in ((0.5, 80), (20, 25)):
        write("old.csv", f"x,y\n{x},0\n")
        assert maxcov.solve(write("towns.csv", TOWNS), 1, **settings).existing_coverage == covered


@pytest.mark.slow
def test_one_job_gives_the_same(write):
    settings = PLACES | {"existing": write("old.csv", "x,y\n0.5,0\n")}
    results = [maxcov.solve(write("towns.csv", TOWNS), 1, one_job=one_job, **settings) for one_job in (False, True)]
    assert len({(each.selected, each.existing, each.left_out, each.question.command) for each in results}) == 1


def test_the_picks_of_a_csv_output_are_the_same_sites_again(write):
    towns = write("towns.csv", "id,x,y,people\n=1,0,0,50\n's-Hof,10,0,40\nc,20,0,5\n")
    maxcov.solve(towns, 2, **PLACES).save("picks.csv")
    assert [site.id for site in maxcov.solve(towns, 1, existing="picks.csv", **PLACES).existing] == ["=1", "'s-Hof"]


def test_coordinates_under_unknown_names_are_not_taken_for_ids(write):
    old = write("old.csv", "id;Nord;Ost\n1;50,125;8,375\n2;50,5;8,125\n3;50,625;8,875\n")
    with pytest.raises(maxcov.InputError, match='seems to have coordinates in "Nord", "Ost"'):
        maxcov.solve(write("towns.csv", TOWNS), 1, existing=old, **PLACES)


@pytest.mark.parametrize("content", ["", "id,x,y\n"])
def test_an_empty_file_is_a_warning(write, content):
    result = maxcov.solve(write("towns.csv", TOWNS), 1, existing=write("old.csv", content), **PLACES)
    assert result.existing_coverage == 0 and "existing is empty" in result.warnings[0]


@pytest.mark.parametrize(
    ("columns", "table"),
    [
        ((3, 4), "id,name,beds,staff,x,y\n1,Old,20,0,0.5,0\n"),
        (("x", "y"), "y,x\n0,0.5\n"),
        ((3, 4), "id,name,e,n\n9,Old,0.5,0\n"),
    ],
)
def test_the_inputs_columns_hold_for_them_only_where_they_fit(write, columns, table):
    named = dict(zip(("x_column", "y_column"), columns, strict=True))
    result = maxcov.solve(write("towns.csv", TOWNS), 1, existing=write("old.csv", table), **PLACES, **named)
    assert result.existing[0].location == (0.5, 0)
