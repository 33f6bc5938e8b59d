"""Debezium's change events, against the table that they describe."""

import json
import random
import re
import shlex
import shutil
import subprocess

import pytest

from maxcov_transforms.errors import InputError
from reading import keyed, read, warnings_of

COLUMNS = {"set_column": "shop", "element_column": "item"}
SOURCES = {
    "postgresql": lambda at: {"lsn": 24_023_128 + 8 * at, "ts_ms": 1},
    "mysql": lambda at: {
        "file": f"mysql-bin.{999_998 + at // 40:06}",
        "pos": 4 + at % 40 // 3 * 99,
        "row": at % 40 % 3,
    },
    "sqlserver": lambda at: {"change_lsn": f"00000027:{at // 22:08x}:{at % 22 // 2:04x}", "event_serial_no": at % 2},
    "oracle": lambda at: {"scn": str(990 + at)},
    "spanner": lambda at: {"ts_ms": 1_700_000_000_000 + at},
}


def event(op, before=None, after=None, connector="postgresql", at=0):
    return {"before": before, "after": after, "source": {"connector": connector, **SOURCES[connector](at)}, "op": op}


def log(*events):
    return "".join(json.dumps(each) + "\n" for each in events)


def history(rng, connector):
    """The events, and the rows that are left."""
    table = []
    events = []
    for at in range(120):
        row = {"shop": rng.choice("abc"), "item": rng.randrange(5)}
        old = table.pop(rng.randrange(len(table))) if table and rng.random() < 0.5 else None
        new = None if row in table or (old and rng.random() < 0.5) else row
        if old and new:
            events.append(event("u", old, new, connector, at))
        elif old:
            events += [event("d", old, None, connector, at), None]
        elif new:
            events.append(event("r" if at < 3 else "c", None, new, connector, at))
        if new:
            table.append(new)
    return events, table


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize("connector", SOURCES)
def test_events_that_come_again_and_late_do_no_harm(connector, wrapped):
    rng = random.Random(connector)
    for _ in range(3):
        events, table = history(rng, connector)
        events += rng.sample(events, 40)
        if wrapped:
            events = [{"schema": {"type": "struct"}, "payload": each} for each in events]
        sets = {row["shop"]: [other["item"] for other in table if other["shop"] == row["shop"]] for row in table}
        assert read(log(*events), **COLUMNS) == keyed(sets)


ROW = {"id": 1, "shop": "a", "item": 7}


def test_what_changes_no_pair_is_passed_over():
    others = [None, {"ts_ms": 5}, {"status": "BEGIN", "id": "5"}, {"ddl": "ALTER TABLE"}, {"op": "m"}]
    content = log(None, event("c", None, ROW), *others, event("u", ROW, ROW | {"id": 2}, at=1))
    assert read(content, set_column="SHOP", element_column="item") == {"a": {7}}


def test_nulls_and_mixed_types():
    blank = ROW | {"item": None}
    content = log(event("c", None, blank), event("u", blank, ROW, at=1), event("c", None, ROW | {"item": "x"}, at=2))
    assert read(content, **COLUMNS) == keyed({"a": [7, "x"]})
    assert read(log(event("c", None, blank, "mysql"), event("d", blank, None, "mysql", 1)), **COLUMNS) == {}


def test_zero_is_a_value_in_a_whole_row():
    for row in (ROW | {"item": 0}, {"id": 1, "shop": "0", "item": "0"}):
        assert read(log(event("c", None, row), event("d", row, at=1)), **COLUMNS) == {}


def two_tables(**other_fields):
    events = [event("c", None, ROW), event("c", None, ROW | {"item": 8} | other_fields, at=1)]
    for each, table in zip(events, ("sales", "re'turns"), strict=True):
        each["source"]["table"] = table
    return events


def test_tables_with_the_same_fields_are_read_as_parts_of_one():
    content = log(*two_tables())
    assert read(content, **COLUMNS) == {"a": {7, 8}}
    assert "parts of one" in warnings_of({"a": content}, **COLUMNS)[0]


@pytest.mark.skipif(not shutil.which("jq"), reason="the advice needs jq")
def test_different_tables_are_refused_with_a_command_for_each_reading():
    content = log(*({"payload": each} for each in two_tables(reason="torn")), None)
    with pytest.raises(InputError, match="different fields") as raised:
        read(content, **COLUMNS)
    for command, items in zip(re.findall("`(.*?)`", str(raised.value)), ({7}, {7, 8}), strict=True):
        mended = subprocess.run(shlex.split(command), input=content, text=True, capture_output=True, check=True).stdout
        assert read(mended, **COLUMNS) == {"a": items}


def test_a_delete_that_has_lost_its_value_is_refused():
    content = log(event("c", None, ROW, "sqlserver"), event("d", ROW | {"item": None}, None, "sqlserver", at=2))
    with pytest.raises(InputError, match=r"(?s)null for 'item'.*--skip-bad-rows"):
        read(content, **COLUMNS)
    assert read(content, **COLUMNS, skip_bad_rows=True) == {"a": {7}}


def test_the_order_is_found_below_many_other_events():
    content = log(*[{"ts_ms": 5}] * 80, event("d", ROW, at=1), event("c", None, ROW))
    assert read(content, **COLUMNS) == {}


def test_a_snapshot_without_a_position_comes_first():
    snapshot = event("r", None, ROW) | {"source": {"lsn": None}}
    assert read(log(event("d", ROW), snapshot), **COLUMNS) == {}


def test_the_user_may_name_the_order():
    events = [event("c", None, ROW | {"at": "2025-02-01"}), event("d", ROW | {"at": "2025-01-01"}, at=1)]
    assert read(log(*events), **COLUMNS) == {}
    assert read(log(*events), **COLUMNS, order_column="at") == {"a": {7}}


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (event("d", {"id": 1}), "(?s)delete has no 'shop' in `before`.*REPLICA IDENTITY FULL"),
        (event("d", {"id": 1, "shop": "", "item": None}), "REPLICA IDENTITY FULL"),
        (event("d", {"id": 1, "shop": 0, "item": 0}), "(?s)has 0 for 'shop'.*REPLICA IDENTITY FULL"),
        (event("d", {"shop": "a", "item": 0, "note": None}), "has 0 for 'item'"),
        (event("d", {"id": 1}, connector="mysql"), "binlog_row_image"),
        (event("u", None, ROW), "(?s)update has no 'shop' in `before`.*REPLICA IDENTITY FULL"),
        (event("c", None, {"id": 1}), "no field 'shop'"),
        (event("c", None, ROW | {"item": "__debezium_unavailable_value"}), "large value"),
        (event("c", None, ROW | {"item": [1]}), "after.item holds something other"),
        (event("c", None, ROW) | {"source": {}}, "no position in source.lsn"),
        (event("t"), "truncated"),
        (ROW, "flattened"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_faults_name_their_line_and_the_remedy(second, message):
    with pytest.raises(InputError, match=message) as raised:
        read(log(event("c", None, ROW), second), **COLUMNS)
    assert "line 2:" in str(raised.value)


def test_the_fields_are_listed_if_none_is_named():
    with pytest.raises(InputError, match="'id', 'shop', 'item'"):
        read(log(event("c", None, ROW)))


def test_one_name_in_two_spellings_is_doubted():
    rows = [{"shop": shop, "item": item} for item, shop in enumerate(["Juice", "Juice", "JUICE"])]
    (doubt,) = warnings_of({"a": log(*(event("c", None, row, at=row["item"]) for row in rows))}, **COLUMNS)
    assert "JUICE" in doubt and "spell them alike" in doubt
