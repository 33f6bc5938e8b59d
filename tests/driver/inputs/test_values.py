"""The values that reach the shards with --graded, against a plain count."""

from pathlib import Path

import networkx
import numpy as np
import pytest

from maxcov import InputError
from maxcov.commands import session, surveying
from maxcov.inputs.packing import shuffle_plan
from maxcov.inputs.preparing import prepared
from maxcov.running.progress import Progress
from maxcov.settings import Settings
from maxcov_transforms import storage
from maxcov_transforms.batches import runs
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.job import regroup
from maxcov_transforms.job.shards import load_shard
from seeds import each_seed
from valued_inputs import FORMS, LISTS, PAIRS, distances, random_places, random_rows, values_of, written

pytestmark = pytest.mark.usefixtures("write")
SAMPLES = Path(__file__).parents[2] / "samples"


def quick_first(forms):
    """`make test` takes one form for each kind of reader."""
    quick = ("csv", "graph", "text matrix", "sparse")
    return [pytest.param(form, marks=() if form in quick else pytest.mark.slow) for form in sorted(forms)]


def pairs_of(batches):
    found = [
        ((batch.names.text(row), key), score)
        for batch in batches
        for row, key, score in zip(
            np.repeat(np.arange(len(batch)), batch.sets.sizes),
            batch.sets.values.tolist(),
            batch.scores.tolist(),
            strict=True,
        )
    ]
    assert len(dict(found)) == len(found)
    return dict(found)


def in_shards(source, **flags):
    source, settings = prepared(source, Settings.of(flags | {"graded": True}))
    return session.run(
        source,
        settings,
        Progress(),
        lambda opened: pairs_of(map(load_shard, surveying.passes_over(opened).dataset.shards)),
    )


def keyed(values):
    return pytest.approx({(name, int(keys_of([element])[0])): value for (name, element), value in values.items()})


@each_seed(4)
@pytest.mark.parametrize("form", quick_first(FORMS))
def test_every_form_gives_each_pair_its_best_value(form, seed):
    rng = np.random.default_rng([seed, len(form)])
    rows = random_rows(rng, repeats=form in LISTS)
    source, flags = FORMS[form](rows)
    shaped = {"undirected": True} if form in LISTS or form in ("array", "sparse") else {}
    for rule in ({}, {"at_least": 4, "transpose": True}, {"at_most": 6, "cover_self": True, **shaped}):
        expected = values_of(rows, graded=True, **rule)
        if form in ("array", "sparse") and "cover_self" in rule:
            expected["0", "0"] = 1
        assert in_shards(source, **flags, **rule) == keyed(expected)


@pytest.mark.parametrize("on_sphere", [True, False])
@pytest.mark.parametrize("has_sites", [True, False])
def test_a_place_is_worth_less_with_its_distance(on_sphere, has_sites):
    rng = np.random.default_rng(0)
    places = random_places(rng, "p", 80, on_sphere)
    sites = random_places(rng, "s", 40, on_sphere) if has_sites else places
    radius = 900 if on_sphere else 5
    found = in_shards("p.csv", radius=f"{radius}{'km' * on_sphere}", **({"sites": "s.csv"} if has_sites else {}))
    assert found == keyed(values_of(distances(sites, places, on_sphere), at_most=radius, graded=True))


def test_a_place_at_the_edge_is_out_of_reach():
    written("p.csv", [("id", "x", "y"), ("a", 0, 0), ("b", 3, 4)])
    assert in_shards("p.csv", radius="5") == keyed({("a", "a"): 1, ("b", "b"): 1})


@each_seed(4)
@pytest.mark.parametrize(
    "log", [None, "adds", *(pytest.param(log, marks=pytest.mark.slow) for log in ("deletes", "ordered"))]
)
def test_values_survive_merges_and_slices(log, seed, small_splits, monkeypatch):
    """One set has so many rows that it is replayed in slices. In a log the last change of a pair wins."""
    monkeypatch.setattr(shuffle_plan, "MOST_RUNS_LOCAL", 4)
    sliced = []
    in_slices = regroup._replayed_in_slices
    monkeypatch.setattr(regroup, "_replayed_in_slices", lambda *given: sliced.append(1) or in_slices(*given))
    rng = np.random.default_rng(seed)
    rows = [
        (max(0, rng.integers(-40, 20)), rng.integers(60 if row % 3 else 3), rng.integers(log == "adds", 9), "+", row)
        for row in range(4000)
    ]
    flags, expected = PAIRS, values_of([row[:3] for row in rows], graded=True)
    if log:
        rows = [(*row[:3], "-" if log != "adds" and rng.random() < 0.2 else "+", row[4]) for row in rows]
        last = {(one, other): number * (op == "+") for one, other, number, op, _ in rows}
        flags, expected = PAIRS | {"op_column": "op"}, values_of([(*k, v) for k, v in last.items()], graded=True)
    if log == "ordered":
        rng.shuffle(rows)
        flags = flags | {"order_column": "at"}
    head = (*"sev", "op", "at")
    written("in.csv", [row[: 5 if log else 3] for row in [head, *rows]])
    assert in_shards("in.csv", **flags) == keyed(expected)
    assert sliced


def test_both_directions_of_an_edge_follow_its_last_change():
    written("in.csv", [(*"sev", "op"), ("b", "a", 5, "+"), ("a", "b", 3, "+")])
    assert in_shards("in.csv", **PAIRS, op_column="op", undirected=True) == keyed({("a", "b"): 3, ("b", "a"): 3})


@pytest.mark.parametrize("form", quick_first(FORMS.keys() - {"jsonl", "workbook", "mtx"}))
def test_an_infinite_score_is_an_error_and_an_infinite_distance_is_out_of_reach(form):
    rows = [(1, 2, 0.5), (2, 1, np.inf), (2, 2, 0.25)]
    source, flags = FORMS[form](rows)
    with pytest.raises(InputError, match=r"(?s)(in\.\w+, \w+ [23]|row 2|from 2 to 1).*infinite value.*finite number"):
        in_shards(source, **flags)
    assert in_shards(source, **flags, at_most=1) == keyed({("1", "2"): 0.5, ("2", "2"): 0.75})


@pytest.mark.parametrize(
    ("source", "flags", "way_out"),
    [
        ("sets.txt", {}, "--value-column"),
        ("in.csv", {"set_column": "s", "element_column": "e"}, "--value-column"),
        ("in.mtx", {}, "Leave out --graded"),
        ({"a": [1]}, {}, "--value-column"),
        (networkx.path_graph(3), {}, "--value-column"),
        ("in.csv", PAIRS | {"cover_self": True}, "list each node's own pair"),
        ("in.csv", PAIRS | {"at_most": 0}, "above 0"),
        ("p.csv", {"radius": "0"}, "--radius above 0"),
    ],
)
def test_an_input_without_values_is_refused(source, flags, way_out, write):
    write("sets.txt", "1 2 3\n4 5\n")
    write("in.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n")
    write("in.csv", "s,e,v\na,b,1\n")
    write("p.csv", "id,x,y\na,0,0\n")
    with pytest.raises(InputError, match=way_out):
        in_shards(source, **flags)


def test_a_stored_run_and_a_stored_shard_keep_their_scores():
    run = runs.from_fields(storage.load(str(SAMPLES / "run-scores.sets")))
    shard = Batch.from_arrays(storage.load(str(SAMPLES / "shard-scores.sets")))
    assert pairs_of([run]) == pairs_of([shard]) == {("a", 1): 0.5, ("a", 2): 3, ("b", 2): 0.25}
