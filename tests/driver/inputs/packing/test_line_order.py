"""Logs in which a line comes twice, and logs whose lines are in no order."""

import json
from itertools import product

import numpy as np
import pytest

import maxcov
from maxcov.commands import surveying
from maxcov_transforms.batches import histories
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches.history_sample import HistorySample

TWICE = r"(?s)just as .*upsert=True.*any_order=True"
KEPT_ALIVE = "+ a 1 2 3\n+ a 1 2 3\n- a 1 2 3\n+ b 5 6\n"
DROPPED = "+ a 1 2 3\n- a 1 2 3\n- a 1 2 3\n+ a 1 2 3\n+ b 5 6\n"


def as_objects(log):
    rows = map(str.split, log.splitlines())
    return "".join(json.dumps({"id": name, "elements": elements, "op": op}) + "\n" for op, name, *elements in rows)


def jobs(result):
    return [job.name for job in result.stats.passes]


@pytest.mark.parametrize(("name", "form"), [("a.log", str), ("a.jsonl", as_objects)])
@pytest.mark.parametrize(("log", "in_order", "counted"), [(KEPT_ALIVE, "b", "a"), (DROPPED, "a", "b")])
def test_a_repeated_line_that_decides_stops_the_run(write, name, form, log, in_order, counted):
    path = write(name, form(log))
    with pytest.raises(maxcov.InputError, match=TWICE):
        maxcov.solve(path, 1)
    assert maxcov.solve(path, 1, upsert=True).ids == [in_order]
    result = maxcov.solve(path, 1, any_order=True)
    assert (result.ids, jobs(result), result.warnings) == ([counted], ["read", "fetch"], ())


@pytest.mark.parametrize(
    "arguments",
    [
        ["evaluate", "--ids", "b"],
        ["inspect", "--check"],
        ["solve", "--target", "100%"],
        ["solve", "-k", "1", "--stand-ins"],
        ["solve", "-k", "1", "--costs", "costs.csv"],
    ],
    ids=" ".join,
)
def test_every_command_stops(write, command, arguments):
    write("costs.csv", "set,cost\na,1\nb,1\n")
    line = [arguments[0], write("log", DROPPED), *arguments[1:]]
    status, _, errors = command(*line)
    assert status == 2 and 'log, line 3: changes set "a" just as line 2 did' in errors
    assert command(*line, "--any-order")[0] == 0


def test_all_short_histories_against_a_plain_replay():
    for events in (each for length in range(1, 6) for each in product((1, -1, 2, -2), repeat=length)):
        nets = {contents: events.count(contents) - events.count(-contents) for contents in (1, 2)}
        if min(nets.values()) < 0 or sum(nets.values()) > 1:
            continue
        counted = [contents for contents, net in nets.items() if net]
        replayed = [events[-1]] if events[-1] > 0 else []
        has_repeat = any(map(int.__eq__, events, events[1:]))
        sets = Ragged(np.arange(len(events) + 1), np.abs(events).astype(np.uint64))
        rows = Batch.of(sets, np.arange(len(events)), Ragged.from_texts(["a"] * len(events)), np.sign(events))
        assert sets.values[histories.live_rows(rows, any_order=True)].tolist() == counted
        if has_repeat and counted != replayed:
            with pytest.raises(histories.ContradictionError, match=histories.REPEATED):
                histories.live_rows(rows, any_order=False)
        else:
            assert sets.values[histories.live_rows(rows, any_order=False)].tolist() == counted


@pytest.mark.parametrize(("limit", "size"), [("_HISTORY_EVENTS", 100), ("_HISTORY_BYTES", 2000)])
def test_a_large_log_has_its_fetched_sets_and_a_sample_checked(write, small_splits, monkeypatch, command, limit, size):
    monkeypatch.setattr(surveying, limit, size)
    others = "".join(f"+ s{number} {number}\n" for number in range(2000))
    with pytest.raises(maxcov.InputError, match=TWICE):
        maxcov.solve(write("log", others + KEPT_ALIVE), 1)
    many = "".join(DROPPED.replace(" a ", f" a{number} ").replace("+ b 5 6\n", "") for number in range(300))
    with pytest.raises(maxcov.InputError, match=TWICE):
        maxcov.solve(write("log", others + many), 1)
    assert "just as line 2002" in command("inspect", write("log", others + DROPPED), "--check")[2]


def test_the_sample_has_whole_histories_however_it_is_merged():
    ids = np.random.default_rng(0).integers(500, size=4000).astype(np.uint64)
    found = []
    for parts in (1, 7):
        total = HistorySample(300, seed=0)
        for part in np.array_split(ids, parts):
            sample = HistorySample(300, seed=0)
            sample.update(Batch.of_ids(part), part)
            total.merge(HistorySample.from_fields(sample.to_fields()))
        found.append(total.events.set_ids.tolist())
    assert found[0] == found[1] == ids[np.isin(ids, found[0])].tolist() and 100 < len(found[0]) <= 300


def test_equal_sets_without_ids_are_several_but_a_repeated_delete_is_noticed(write):
    assert maxcov.solve(write("log", "+ 1 2\n+ 1 2\n- 1 2\n"), 1, ids=False).coverage == 2
    path = write("log", "+ 1 2\n- 1 2\n- 1 2\n+ 1 2\n+ 3\n")
    with pytest.raises(maxcov.InputError, match=TWICE):
        maxcov.solve(path, 1, ids=False)
    assert maxcov.solve(path, 1, ids=False, upsert=True).coverage == 2
    assert maxcov.solve(path, 1, ids=False, any_order=True).coverage == 1


@pytest.mark.parametrize(
    ("name", "content", "settings"),
    [
        ("log", "+ a 1 2\n- a\n+ b 3\n", {}),
        ("a.csv", "op,s,e\n+,a,1\n-,a,1\n+,b,3\n", {"set_column": "s", "element_column": "e", "op_column": "op"}),
    ],
)
def test_changes_that_need_an_order_refuse_any_order(write, name, content, settings):
    with pytest.raises(maxcov.InputError, match="leave out any_order"):
        maxcov.solve(write(name, content), 2, any_order=True, **settings)
    assert maxcov.solve(name, 2, **settings).ids == ["b"]


def test_a_set_that_is_replaced_needs_upsert_in_place_of_any_order(write, command):
    path = write("log", "+ a 1 2\n+ a 3\n")
    assert "pass --upsert in place of --any-order" in command("solve", path, "-k", 1, "--any-order")[2]
    assert maxcov.solve(path, 1, upsert=True).coverage == 1
