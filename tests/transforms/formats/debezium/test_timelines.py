"""Logs whose positions are no total order."""

import json
from itertools import permutations

import pytest

import maxcov
from reading import keyed, read

COLUMNS = {"set_column": "shop", "element_column": "item"}
TEA = {"id": 1, "shop": "ann", "item": "tea"}
LEFT = keyed({"ann": ["tea"]})


def event(op, image=TEA, sent=None, **source):
    side = "before" if op == "d" else "after"
    return json.dumps({"op": op, "before": None, "after": None, side: image, "source": source, "ts_ms": sent}) + "\n"


def binlog(op, server, file, position=400, **more):
    return event(op, connector="mysql", server_id=server, file=f"bin.{file:06}", pos=position, row=0, **more)


def sql_server(op, change, commit):
    lsns = {"change_lsn": change and f"00000027:{change:08x}:0001", "commit_lsn": f"00000027:{commit:08x}:0001"}
    return event(op, connector="sqlserver", event_serial_no=change and 1, **lsns)


@pytest.mark.parametrize(
    ("events", "left"),
    [
        ([binlog("c", 1, 950, ts_ms=1000), binlog("d", 2, 3, ts_ms=9000)], {}),
        ([binlog("c", 1, 950, ts_ms=1000), binlog("d", 2, 3, ts_ms=8000), binlog("c", 2, 4, ts_ms=8000)], LEFT),
        ([binlog("c", 1, 950, ts_ms=9000, sent=1), binlog("d", 2, 3, ts_ms=1000, sent=2)], {}),
        ([binlog("c", 1, 950, gtid="ab-cd:7"), binlog("d", 1, 3, gtid="ab-cd:8")], {}),
        ([event("r", lsn=2000, ts_ms=1000), event("d", lsn=1900, ts_ms=2000)], {}),
        ([event("r", lsn=2000, ts_ms=1000, sent=1100), event("d", lsn=1900, ts_ms=900, sent=2000)], {}),
        ([event("d", lsn=100, ts_ms=500, sent=600), event("r", lsn=2000, ts_ms=1000, sent=1100)], LEFT),
        ([sql_server("r", None, 20), sql_server("d", 19, 21)], {}),
        ([sql_server("d", 10, 11), sql_server("r", None, 20)], LEFT),
        ([event("c", lsn=100), event("d", lsn=300), event("c", TEA | {"id": 7}, lsn=300)], LEFT),
    ],
    ids=[
        *("failover", "back after it", "a server's clock is behind", "by GTID"),
        *("open at the snapshot", "begun before it", "a later snapshot"),
        *("open in SQL Server", "committed in SQL Server", "a new primary key"),
    ],
)
def test_in_any_order_of_the_lines(events, left):
    for lines in permutations(events):
        assert read("".join(lines + lines[:1]), **COLUMNS) == left


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([binlog("c", 1, 950), binlog("d", 2, 3)], "on another server"),
        ([event("r", lsn=2000), event("d", lsn=1900)], "open at the snapshot"),
    ],
)
def test_only_changes_of_one_pair_that_nothing_orders_are_refused(write, events, cause):
    with pytest.raises(maxcov.InputError, match=f"log.json, line 2: .*{cause}"):
        maxcov.solve(write("log.json", "".join(events)), 1, **COLUMNS)
    other_pair = events[1].replace("tea", "jam")
    assert maxcov.solve(write("log.json", events[0] + other_pair), 1, **COLUMNS).coverage == 1
