"""`serves`, and each element's best pick, for a plain radius or threshold. Against a plain count."""

import numpy as np
import pyarrow.parquet as pq
import pytest

import maxcov
from maxcov.commands import best_picks
from maxcov.inputs.raw import place_tiles
from maxcov.outputs import display
from seeds import each_seed
from valued_inputs import FORMS, LISTS, PAIRS, distances, random_places, random_rows, values_of, written

pytestmark = pytest.mark.usefixtures("write")
TABLE = {"output_elements": "out.parquet"}


def best_of(values, picks):
    """{element: (pick, value)}. A tie goes to the earlier pick."""
    best = {}
    for pick in picks:
        for (name, element), value in values.items():
            if name == pick and (element not in best or value > best[element][1]):
                best[element] = (pick, value)
    return best


def check_serves(result, values, weights=None):
    best = best_of(values, result.ids)
    expected = [
        sum(weights[element] if weights else 1 for element in best if best[element][0] == pick) for pick in result.ids
    ]
    assert [pick.serves for pick in result.selected] == pytest.approx(expected)


def checked_rows(result, values):
    best = best_of(values, result.ids)
    rows = {row["element"]: row for row in pq.read_table("out.parquet").to_pylist()}
    assert rows.keys() >= {element for _, element in values}
    for element, row in rows.items():
        pick, value = best.get(element, (None, 0))
        holders = [name for name in result.ids if (name, element) in values]
        assert (row["best_pick"], row["value"]) == (pick, pytest.approx(max(0, value)))
        assert (row["picks"], row["first_pick"]) == (len(holders), next(iter(holders), None))
    return rows


@each_seed(4)
@pytest.mark.parametrize(
    "form", ["csv", "text matrix", *(pytest.param(form, marks=pytest.mark.slow) for form in ("mtx", "graph", "array"))]
)
def test_a_threshold_gives_each_element_its_best_pick(form, seed):
    rng = np.random.default_rng([seed, len(form)])
    rows = [(*row[:2], row[2] - 2.25) for row in random_rows(rng, repeats=form in LISTS)]
    source, flags = FORMS[form](rows)
    for rule in ({"at_least": -1.5}, {"at_most": 4, "transpose": True}):
        result = maxcov.solve(source, 4, **flags, **rule, **TABLE)
        check_serves(result, values_of(rows, **rule))
        assert "distance" not in next(iter(checked_rows(result, values_of(rows, **rule)).values()))


@each_seed(4)
@pytest.mark.parametrize("on_sphere", [True, False])
def test_each_place_goes_to_its_nearest_pick(on_sphere, seed, monkeypatch):
    monkeypatch.setattr(place_tiles, "_MOST_PAIRS", 2000 if on_sphere else 10**6)
    rng = np.random.default_rng(seed)
    places = random_places(rng, "p", 150, on_sphere)
    sites = random_places(rng, "s", 60, on_sphere)
    weights = {name: rng.integers(1, 999) / 10 for name in places}
    radius = 400 if on_sphere else 3
    apart = distances(sites, places, on_sphere)
    values = values_of(apart, at_most=radius)
    flags = {"radius": f"{radius}{'km' * on_sphere}", "sites": "s.csv", "weights": weights}
    result = maxcov.solve("p.csv", 5, **flags, **TABLE)
    check_serves(result, values, weights)
    lengths = {(site, place): length for site, place, length in apart}
    for place, row in checked_rows(result, values).items():
        assert row["distance"] == pytest.approx(lengths.get((row["best_pick"], place)))
    check_serves(maxcov.evaluate("p.csv", list(sites)[::-1], **flags), values, weights)


@each_seed(4)
def test_each_vector_goes_to_its_nearest_pick_within_the_threshold(seed):
    vectors = np.random.default_rng(seed).normal(size=(60, 3))
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    values = values_of([(*pair, cosine) for pair, cosine in np.ndenumerate(units @ units.T)], at_least=0.3)
    for result in (
        maxcov.solve(vectors, 2, format="vectors", at_least=0.3),
        maxcov.evaluate(vectors, range(20), format="vectors", at_least=0.3, **TABLE),
    ):
        check_serves(result, values)
    checked_rows(result, values)


def test_graded_places_give_their_mean_distance():
    places = random_places(np.random.default_rng(0), "p", 40, on_sphere=True)
    apart = distances(places, places, on_sphere=True)
    values = values_of(apart, at_most=300, graded=True)
    result = maxcov.evaluate("p.csv", list(places)[:5], radius="300km", graded=True, **TABLE)
    lengths = [row["distance"] for row in checked_rows(result, values).values() if row["best_pick"]]
    assert result.mean_distance == pytest.approx(np.mean(lengths))
    assert f"km, among the {len(lengths)} of 40 elements nearer than 300 km to a pick." in display.as_text(result)


def test_a_place_at_the_edge_is_served_at_no_value_and_a_site_may_serve_nothing():
    written("p.csv", [("id", "x", "y"), ("a", 0, 0), ("b", 3, 4), ("c", 0, 1.1), ("d", 50, 50)])
    written("s.csv", [("id", "x", "y"), ("far", 99, 0), ("near", 0, 0)])
    result = maxcov.solve("p.csv", 2, radius="5", sites="s.csv", include=["far"], output_elements="out.csv")
    assert [(pick.id, pick.serves) for pick in result.selected] == [("far", 0), ("near", 3)]
    with open("out.csv") as file:
        assert sorted(file.read().split()) == [
            "a,1,near,near,1,0",
            "b,1,near,near,0,5",
            "c,1,near,near,0.78,1.1",
            "d,0,,,0,",
            "element,picks,first_pick,best_pick,value,distance",
        ]


def test_jobs_count_what_the_driver_does_for_a_small_input(monkeypatch):
    rng = np.random.default_rng(0)
    rows = random_rows(rng, repeats=True)
    places = random_places(rng, "p", 50, on_sphere=False)
    written("in.csv", ["sev", *rows])
    for source, flags, values in (
        ("in.csv", PAIRS | {"at_most": 5}, values_of(rows, at_most=5)),
        ("p.csv", {"radius": "6"}, values_of(distances(places, places, False), at_most=6)),
    ):
        for most_bytes, jobs in ((1 << 20, 0), (0, 1)):
            monkeypatch.setattr(best_picks, "MOST_BYTES_READ", most_bytes)
            result = maxcov.solve(source, 3, **flags)
            check_serves(result, values)
            assert [job.name for job in result.stats.passes].count("serve") == jobs


@pytest.mark.parametrize(
    "flags",
    [
        {"algorithm": "threshold"},
        {"algorithm": "cascade-literal"},
        {"depth": 2},
        pytest.param({"one_job": True, "work_dir": "work"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_other_ways_to_solve_say_what_each_pick_serves(flags):
    rows = random_rows(np.random.default_rng(1), repeats=True)
    result = maxcov.solve(written("in.csv", ["sev", *rows]), 3, **PAIRS, at_least=2, **flags)
    check_serves(result, values_of(rows, at_least=2))


@pytest.mark.slow
def test_counted_weights_are_served_too():
    rows = random_rows(np.random.default_rng(2), repeats=True)
    result = maxcov.solve(written("in.csv", ["sev", *rows]), 3, **PAIRS, at_least=2, weight_by="frequency", **TABLE)
    values = values_of(rows, at_least=2)
    check_serves(result, values, {element: row["weight"] for element, row in checked_rows(result, values).items()})


def test_an_incremental_run_leaves_it_out(write):
    rows = [(*row, "+") for row in random_rows(np.random.default_rng(3), repeats=False)]
    flags = PAIRS | {"op_column": "op", "at_least": 2, "incremental": True, "work_dir": "work"}
    write("log/1.csv", "")
    written("log/1.csv", [(*"sev", "op"), *rows])
    first = maxcov.solve("log", 3, **flags)
    check_serves(first, values_of([row[:3] for row in rows], at_least=2))
    written("log/2.csv", [(*"sev", "op"), (first.ids[0], "new", 3, "+"), (first.ids[0], "low", 1, "+")])
    second = maxcov.solve("log", 3, **flags)
    assert second.stats.passes[0].name == "update" and second.coverage == first.coverage + 1
    assert {pick.serves for pick in second.selected} == {None}


@pytest.mark.parametrize("flags", [{"at_most": 0}, {"at_least": 1, "cover_self": True}], ids=str)
def test_pairs_without_a_value_have_no_best_pick(flags):
    result = maxcov.solve(written("in.csv", ["sev", (1, 2, 0), (2, 3, 1)]), 1, **PAIRS, **flags, **TABLE)
    assert result.selected[0].serves is None
    assert pq.read_table("out.parquet").column_names == ["element", "picks", "first_pick"]
