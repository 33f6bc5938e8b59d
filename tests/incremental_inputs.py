"""Random changes to a few sets, in each form that an incremental run can read."""

import shutil

from brute_force import generator, small_set
from maxcov.incremental import reserve

UNIVERSE = 30
NAMES = [f"s{number}" for number in range(11)]
PAIRS = {"set_column": "s", "element_column": "e"}
FORMS = {
    "log": {},
    "bare deletes": {},
    "upsert": {"upsert": True},
    "appended": PAIRS,
    "pair changes": PAIRS | {"op_column": "op"},
    "ordered": PAIRS | {"op_column": "op", "order_column": "t"},
}


def words(elements):
    return " ".join(map(str, elements))


def change(rng, form, sets, name, may_delete):
    """Changes one set, and returns the rows that say so."""
    old = sets.get(name, set())
    deletes = old and may_delete and form != "appended" and rng.random() < 0.5
    if "set_column" in FORMS[form]:
        touched = set(list(old)[: rng.integers(1, 9)]) if deletes else set(list(small_set(rng, UNIVERSE))[:4])
        sets[name] = old - touched if deletes else old | touched
        return [f"{'remove' if deletes else 'add'},{name},{element}" for element in touched]
    sets[name] = set() if deletes else small_set(rng, UNIVERSE)
    rows = []
    if old and (deletes or form != "upsert"):
        rows.append(f"- {name} {words(old) if form == 'log' else ''}")
    return rows + ([f"+ {name} {words(sets[name])}"] if sets[name] else [])


def write_day(write, form, day, rows, rng):
    if "set_column" not in FORMS[form]:
        rows = rng.permutation(rows) if form == "log" else rows
        return write(f"in/{day}.log", "\n".join(rows) + "\n")
    timed = [f"{day * 1000 + at},{row}" for at, row in enumerate(rows)]
    return write(f"in/{day}.csv", "\n".join(["t,op,s,e", *(rng.permutation(timed) if form == "ordered" else timed)]))


def jobs(result):
    return [job.name for job in result.stats.passes]


def inserts(sets):
    return "".join(f"+ {name} {words(elements)}\n" for name, elements in sets.items())


def fresh_start(monkeypatch, form, seed):
    """Clears the last case away, and returns the generator of the next."""
    # With little room most sets stay outside the reserve.
    monkeypatch.setattr(reserve, "LEAST_ROOM", [1, 40, 10_000][seed % 3])
    shutil.rmtree("in", ignore_errors=True)
    shutil.rmtree("work", ignore_errors=True)
    return generator(list(FORMS).index(form), seed)
