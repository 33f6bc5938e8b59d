"""Tables in which several rows hold one pair."""

import json
import random
from dataclasses import replace

import pytest

import maxcov
from oracles import assert_exact
from reading import keyed, read

COLUMNS = {"set_column": "shop", "element_column": "item"}
SHAPES = {
    "an id last": lambda key, shop, item, amount: {"shop": shop, "item": item, "amount": amount, "id": key},
    "a key first": lambda key, shop, item, amount: {"sale": key, "shop": shop, "item": item, "amount": amount},
    "a key last": lambda key, shop, item, amount: {"shop": shop, "item": item, "amount": amount, "day": key},
    "no key": lambda key, shop, item, amount: {"shop": shop, "item": item},
}
TEA = {"shop": "ann", "item": "tea"}


def event(op, before, after, at):
    source = {} if at is None else {"lsn": at, "ts_ms": at}
    return json.dumps({"op": op, "before": before, "after": after, "source": source}) + "\n"


def history(rng, shape, length):
    """Yields each event, and the sets after it."""
    table = {}
    for at in range(1, length):
        key = rng.choice(list(table)) if table and rng.random() < 0.7 else at
        old = table.pop(key, None)
        if not old or rng.random() < 0.5:
            pair = (old["shop"], old["item"]) if old and rng.random() < 0.5 else (rng.choice("ab"), rng.randrange(1, 3))
            table[key] = SHAPES[shape](key, *pair, rng.randrange(1, 4))
        op = "c" if not old else "u" if key in table else "d"
        sets = {
            row["shop"]: {each["item"] for each in table.values() if each["shop"] == row["shop"]}
            for row in table.values()
        }
        yield event(op, old, table.get(key), at), sets


@pytest.mark.parametrize("shape", SHAPES)
def test_a_pair_stays_while_any_row_holds_it(shape):
    rng = random.Random(shape)
    lines = []
    for line, sets in history(rng, shape, 60):
        lines.append(line)
        again = lines + rng.sample(lines, len(lines) // 3)
        assert read("".join(rng.sample(again, len(again))), **COLUMNS) == keyed(sets)


@pytest.mark.parametrize("shape", ["an id last", "a key last"])
def test_a_row_is_the_same_in_a_file_with_other_spacing(write, shape):
    first, second = (SHAPES[shape](key, "ann", "tea", 1) for key in (1, 2))
    added = (event("c", None, first, 1) + event("c", None, second, 2)).replace(", ", ",").replace(": ", ":")
    write("in/1.json", added)
    write("in/2.json", event("d", first, None, 3).replace(", ", ",").replace(": ", ":").replace(":{", ": {"))
    assert maxcov.solve("in", 1, **COLUMNS).coverage == 1
    write("in/3.json", event("d", second, None, 4).replace(", ", ",").replace(": ", ":"))
    assert maxcov.solve("in", 1, **COLUMNS).coverage == 0


@pytest.mark.parametrize(
    ("changes", "stays"),
    [
        ([("r", {"day": 1}, 5), ("r", {"day": 2}, 5), ("d", {"day": 1}, 9)], True),
        ([("r", {"id": 1}, 5), ("c", {"id": 2}, 7), ("d", {"id": 2}, 9)], True),
        ([("c", {"id": 2}, 7), ("d", {"id": 1}, 9)], True),
        ([("c", {"id": 1}, None), ("c", {"id": 2}, None), ("d", {"id": 1}, None)], True),
        ([("c", {"id": 1}, 3), ("r", {"id": 1}, 5), ("d", {"id": 1}, 9)], False),
        ([("c", {"day": 1}, 3), ("d", {"day": 1, "new": 0}, 9)], False),
        ([("c", {"day": 1}, 3), ("r", {"day": 1, "new": 0}, 5), ("d", {"day": 1, "new": 0}, 9)], False),
        ([("c", {"id": 1}, 3), ("d", {"id": 0}, 9)], False),
        ([("c", {}, 3), ("d", {"id": 1}, 9)], False),
        ([("c", {"id": 1}, None), ("d", {}, None)], False),
        ([("c", {"n": None}, 1), ("d", {"n": None}, 2), ("c", {"n": 5}, 3), ("d", {"n": None}, 4)], False),
    ],
    ids=[
        *("two in a snapshot", "one in a snapshot", "a row from before the log", "no positions", "read again"),
        *("a new column", "a snapshot after it", "the id is not logged", "a new id column", "no id and no positions"),
        "deletes log only the key",
    ],
)
def test_which_changes_are_of_one_row(changes, stays):
    lines = [event(op, *((TEA | more, None) if op == "d" else (None, TEA | more)), at) for op, more, at in changes]
    assert read("".join(lines), **COLUMNS) == keyed({"ann": ["tea"]} if stays else {})


@pytest.mark.parametrize("shape", ["an id last", "no key"])
@pytest.mark.slow
def test_incremental_runs_know_of_the_other_rows(write, shape):
    rng = random.Random(shape)
    lines = []
    for line, sets in history(rng, shape, 41):
        lines.append(line)
        if len(lines) % 4 == 0:
            write(f"in/{len(lines):02}.json", "".join(lines[-4:] + rng.sample(lines, rng.randrange(2))))
            result = maxcov.solve("in", 2, **COLUMNS, incremental=True, work_dir="work", tolerance="90%")
            # An incremental run still counts a set whose pairs have all been removed.
            assert_exact(replace(result, live_sets=len(sets)), sets)
            assert result.coverage == len(set().union(*sets.values()))


def test_only_a_table_with_shared_pairs_costs_an_incremental_run_a_second_job(write):
    def run(number, *lines):
        write(f"in/{number}.json", "".join(lines))
        result = maxcov.solve("in", 1, **COLUMNS, incremental=True, work_dir="work")
        return result.coverage, [job.name for job in result.stats.passes]

    tea, jam, oil, more_tea = (
        TEA | {"item": item, "id": key} for key, item in enumerate(["tea", "jam", "oil", "tea"], 1)
    )
    run(1, *(event("c", None, row, row["id"]) for row in (tea, jam, oil)))
    assert run(2, event("d", jam, None, 10), event("u", tea, tea | {"note": "x"}, 11)) == (2, ["update"])
    assert run(3, event("c", None, more_tea, 12)) == (2, ["update", "holders"])
    assert run(4, event("d", tea, None, 13)) == (2, ["update", "holders"])
    assert run(5, event("d", more_tea, None, 14))[0] == 1
