"""Incremental runs against fresh runs, refusals included."""

import json

import pytest

import maxcov
from brute_force import generator
from maxcov.incremental import reserve
from oracles import assert_exact
from seeds import each_seed

INCREMENTAL = {"incremental": True, "work_dir": "work", "tolerance": "90%"}
PAIRS = {"set_column": "s", "element_column": "e"}
BIG = "".join(f"+ big{n} " + " ".join(map(str, range(100, 140 + n))) + "\n" for n in range(40))


@pytest.fixture
def little_room(monkeypatch):
    """Only the largest sets are kept."""
    monkeypatch.setattr(reserve, "LEAST_ROOM", 1)


def jobs(result):
    return [job.name for job in result.stats.passes]


def outcome(k, **settings):
    try:
        return maxcov.solve("in", k, **settings)
    except maxcov.InputError as refusal:
        return str(refusal)


def checked_run(k, **settings):
    """A few sets, so that the fresh run is optimal."""
    result = outcome(k, **INCREMENTAL, **settings)
    fresh = outcome(k, **settings)
    if isinstance(fresh, str) or isinstance(result, str):
        assert result == fresh
    else:
        assert result.coverage <= fresh.coverage <= result.upper_bound and result.live_sets == fresh.live_sets
    return result


@pytest.mark.parametrize(
    ("older", "new", "refusal"),
    [
        (["- a 1 2 3\n+ a 5 6\n", "+ a 1 2 3\n+ b 4\n"], "- b\n", "inserted too"),
        ([BIG + "+ a 1\n- b\n"], "+ a 2\n", "inserted too"),
        ([BIG + "+ a 1\n- b\n"], "- a 2\n", "other elements"),
        ([BIG + "+ a\n- b\n"], "+ a 2\n", "inserted too"),
        ([BIG + "+ a 1\n"], "- b 2\n", "more often"),
    ],
    ids=["order counts now", "twice", "other elements", "empty", "counted"],
)
def test_an_incremental_run_refuses_what_a_fresh_run_refuses(write, little_room, older, new, refusal):
    for number, log in enumerate(older):
        write(f"in/{number}.log", log)
    maxcov.solve("in", 1, **INCREMENTAL)
    write("in/9.log", new)
    assert refusal in outcome(1, **INCREMENTAL)


def test_only_a_change_that_may_not_fit_takes_a_second_job(write, little_room):
    write("in/0.log", BIG + "+ a 1\n+ b 2\n")
    maxcov.solve("in", 1, **INCREMENTAL)
    write("in/1.log", "- a\n+ a 3\n+ c 4\n")
    assert jobs(maxcov.solve("in", 1, **INCREMENTAL)) == ["update"]
    write("in/2.log", "- b 2\n")
    result = maxcov.solve("in", 1, **INCREMENTAL)
    assert (jobs(result), result.live_sets) == (["update", "check"], 42)


def random_lines(rng, sets, by_id, faulty):
    """Some changes to the sets. A faulty one ignores what is live."""
    for name in rng.choice(list("abcdef"), 4).tolist():
        is_live = (name in sets) != (faulty and rng.random() < 0.4)
        if not is_live:
            sets[name] = " ".join(map(str, rng.choice(20, rng.integers(1, 9), replace=False)))
            yield f"+ {name} {sets[name]}\n"
        else:
            elements = sets.pop(name, "7")
            yield f"- {name} {'' if by_id and rng.random() < 0.6 else elements}\n"


@each_seed(2)
def test_random_logs(write, monkeypatch, seed):
    rng = generator(seed)
    monkeypatch.setattr(reserve, "LEAST_ROOM", [1, 10_000][seed % 2])
    by_id_from = rng.integers(4)
    sets = {}
    write("in/0.log", "+ lasting 1 2 3 4\n")
    for day in range(4):
        lines = list(random_lines(rng, sets, day >= by_id_from, faulty=day > 1 and rng.random() < 0.6))
        is_shuffled = day < by_id_from and rng.random() < 0.4
        write(f"in/{day + 1}.log", "".join(rng.permutation(lines) if is_shuffled else lines))
        if isinstance(checked_run(2), str):
            break


def event(op, pair, lsn):
    row = dict(zip("se", pair, strict=True))
    sides = {"before": row, "after": None} if op == "d" else {"before": None, "after": row}
    return json.dumps({"op": op, **sides, "source": {"lsn": lsn, "ts_ms": 1000 + lsn}}) + "\n"


@each_seed(2)
def test_partitions_that_lag_need_no_full_run(write, monkeypatch, seed):
    """A pair that is deleted and inserted again has another key, and so may go to another partition."""
    rng = generator(seed)
    monkeypatch.setattr(reserve, "LEAST_ROOM", [10_000, 1][seed % 2])
    live = set()
    partitions = [[], [], []]
    for lsn in range(1, 150):
        pair = (f"s{rng.integers(6)}", int(rng.integers(6)))
        partitions[rng.integers(3)].append(("d" if pair in live else "c", pair, lsn))
        live ^= {pair}
    lasting = [("c", ("s0", element), 0) for element in range(10, 20)]
    write("in/partition=0/snapshot.json", "".join(event(*each) for each in lasting))
    delivered = list(lasting)
    for day in range(4):
        for number, waiting in enumerate(partitions):
            count = int(rng.integers(1, 6 * number + 6))
            write(f"in/partition={number}/t+{number}+{day}.json", "".join(event(*each) for each in waiting[:count]))
            delivered += waiting[:count]
            del waiting[:count]
        result = maxcov.solve("in", 2, **PAIRS, **INCREMENTAL)
        last = {pair: op for op, pair, _ in sorted(delivered, key=lambda each: each[2])}
        sets = {name: {e for (s, e), op in last.items() if s == name and op == "c"} for name, _ in last}
        assert result.coverage == len(set().union(*(sets[name] for name in result.ids)))
        assert result.upper_bound >= max(len(one | other) for one in sets.values() for other in sets.values())
        assert not day or (jobs(result)[0] == "update" and "shuffle" not in jobs(result))


def test_a_late_change_reads_only_the_files_that_it_overlaps(write):
    write("in/partition=0/0.json", "".join(event("c", ("a", element), element) for element in range(50)))
    write("in/partition=1/0.json", event("d", ("a", 1), 70) + event("c", ("a", 99), 80))
    maxcov.solve("in", 1, **PAIRS, **INCREMENTAL)
    write("in/partition=0/1.json", event("c", ("a", 1), 60) + event("d", ("a", 99), 61) + event("d", ("a", 2), 62))
    result = maxcov.solve("in", 1, **PAIRS, **INCREMENTAL)
    assert_exact(result, {"a": set(range(50)) - {1, 2} | {99}})
    assert (jobs(result), result.stats.rows_read, result.warnings) == (["update", "overlap"], 5, ())
    write("in/partition=0/2.json", event("d", ("a", 3), 90))
    assert jobs(maxcov.solve("in", 1, **PAIRS, **INCREMENTAL)) == ["update"]


def test_late_upserts(write, little_room):
    def rows(*changes):
        return "".join(json.dumps({"id": name, "elements": list(each), "t": t}) + "\n" for name, each, t in changes)

    write("in/0.jsonl", rows(("a", range(30), 5), ("b", [1], 5)))
    maxcov.solve("in", 1, order_column="t", **INCREMENTAL)
    write("in/1.jsonl", rows(("a", [1], 4), ("b", range(90), 4)))
    result = maxcov.solve("in", 1, order_column="t", **INCREMENTAL)
    assert (jobs(result), result.ids, result.coverage) == (["update", "overlap"], ["a"], 30)


@pytest.mark.parametrize("name", ["big39", "small"], ids=["kept", "not kept"])
@pytest.mark.parametrize(("older", "new"), [("+", "+-"), ("+-", "-+"), ("+", "--+")])
@pytest.mark.slow
def test_an_incremental_run_stops_at_a_line_that_is_delivered_twice(write, little_room, name, older, new):
    def lines(ops):
        return "".join(f"{op} {name} {' '.join(map(str, range(100, 179 if name == 'big39' else 102)))}\n" for op in ops)

    write("in/0.log", BIG.partition("+ big39")[0] + lines(older))
    counted = INCREMENTAL | {"any_order": True, "work_dir": "counted"}
    before = maxcov.solve("in", 1, **counted)
    maxcov.solve("in", 1, **INCREMENTAL)
    write("in/1.log", lines(new))
    with pytest.raises(maxcov.InputError, match=r"(?s)1\.log, line \d: .*just as.*any_order=True"):
        maxcov.solve("in", 1, **INCREMENTAL)
    result = maxcov.solve("in", 1, **counted)
    assert result.live_sets == before.live_sets + new.count("+") - new.count("-") and "check" not in jobs(result)


def test_a_set_that_comes_and_goes_takes_no_second_job(write, little_room):
    write("in/0.log", BIG + "+ a 1\n+ b 2\n")
    maxcov.solve("in", 1, **INCREMENTAL)
    write("in/1.log", "+ new 3\n- new 3\n- a 1\n+ a 1\n+ b 4\n- b 2\n")
    assert jobs(maxcov.solve("in", 1, **INCREMENTAL)) == ["update"]
