"""What each connector writes in its own way."""

import json
import re
import shutil
import subprocess

import pytest

from maxcov_transforms.errors import InputError
from reading import keyed, read, warnings_of

COLUMNS = {"set_column": "shop", "element_column": "item"}


def event(op, before, after, at=1, connector="postgresql"):
    lsn = f"00000027:{at:08x}:0001"
    position = {"sqlserver": {"change_lsn": lsn, "commit_lsn": lsn}, "mongodb": {"ts_ms": 5, "ord": at}}
    source = {"connector": connector} | position.get(connector, {"lsn": at})
    return {"op": op, "before": before, "after": after, "source": source}


def log(*events):
    return "".join(json.dumps(each) + "\n" for each in events)


def test_decimals_are_read_by_their_schema_or_their_own_scale():
    decimal = {"field": "shop", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}
    schema = {"fields": [{"field": side, "fields": [decimal, {"field": "item"}]} for side in ("before", "after")]}
    typed = {"schema": schema, "payload": event("c", None, {"shop": "A+k=", "item": "A+k="})}
    assert read(log(typed), **COLUMNS) == keyed({"10.01": ["A+k="]})
    scaled = event("c", None, {"shop": {"scale": 0, "value": "A+k="}, "item": {"scale": 1, "value": "/w=="}})
    assert read(log(scaled), **COLUMNS) == keyed({"1001": ["-0.1"]})


def test_decimals_without_a_schema_are_doubted_and_words_are_not():
    encoded = log(event("c", None, {"shop": "A+k=", "item": "tea"}))
    assert "decimal.handling.mode" in warnings_of({"a": encoded}, **COLUMNS)[0]
    words = log(event("c", None, {"shop": "dGVhcG90cw==", "item": "Abcd"}))
    assert not warnings_of({"a": words}, **COLUMNS) and read(words, **COLUMNS) == keyed({"dGVhcG90cw==": ["Abcd"]})


def test_a_key_alone_with_decimal_zeros_is_refused():
    content = log(event("d", {"id": 1, "shop": "AA==", "item": "AA=="}, None))
    with pytest.raises(InputError, match="REPLICA IDENTITY"):
        read(content, **COLUMNS)


def test_sql_servers_null_is_an_unchanged_value_only_if_that_row_had_it():
    def row(number, shop, item):
        return {"id": number, "shop": shop, "item": item}

    moved = event("u", row(1, "ann", None), row(1, "bob", "tea"), 2, "sqlserver")
    own = event("c", None, row(1, "ann", "tea"), 1, "sqlserver")
    anothers = event("c", None, row(2, "ann", "tea"), 1, "sqlserver")
    assert read(log(own, moved), **COLUMNS) == keyed({"bob": ["tea"]})
    assert read(log(anothers, moved), **COLUMNS) == keyed({"ann": ["tea"], "bob": ["tea"]})


def test_mongodbs_documents_are_strings():
    tea, jam = (json.dumps({"shop": {"$oid": "5f1"}, "item": item}) for item in ("tea", "jam"))
    created = event("c", None, tea, 1, "mongodb")
    assert read(log(created, event("u", tea, jam, 2, "mongodb")), **COLUMNS) == keyed({"5f1": ["jam"]})
    with pytest.raises(InputError, match=r"capture\.mode"):
        read(log(created, event("d", None, None, 2, "mongodb")), **COLUMNS)


CHANGES = [
    ("insert", "tea", None),
    ("insert", "rye", None),
    ("update", "jam", {"item": "tea"}),
    ("delete", "rye", None),
]
TABLE = {"database": "d", "table": "t", "ts": 1}
LOGS = {
    "Maxwell": [TABLE | {"type": op, "data": {"shop": "a", "item": item}, "old": old} for op, item, old in CHANGES],
    "Canal": [
        TABLE | {"type": op.upper(), "es": 1, "isDdl": False, "data": [{"shop": "a", "item": item}], "old": [old]}
        for op, item, old in CHANGES
    ],
}


@pytest.mark.parametrize("tool", LOGS)
def test_other_tools_logs_are_named_and_the_advice_works(tool):
    with pytest.raises(InputError, match=f"is {tool}'s change log") as raised:
        read(log(*LOGS[tool]), **COLUMNS)
    if not shutil.which("jq"):
        pytest.skip("the advice needs jq")
    command = re.search("`(jq .*)`", str(raised.value))[1]
    events = subprocess.check_output(command, shell=True, input=log(*LOGS[tool]), text=True)
    assert read(events, **COLUMNS) == keyed({"a": ["jam"]})


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "options",
    [COLUMNS, COLUMNS | {"format": "debezium"}, {"set_column": "after.shop", "element_column": "after.item"}],
)
def test_events_in_one_array_are_refused_and_the_advice_works(indent, options):
    tea, jam = ({"shop": "a", "item": item} for item in ("tea", "jam"))
    array = json.dumps([event("c", None, tea, 1), event("c", None, jam, 2), event("d", tea, None, 3)], indent=indent)
    with pytest.raises(InputError, match="change log as one JSON array") as raised:
        read(array, **options)
    if not shutil.which("jq"):
        pytest.skip("the advice needs jq")
    command = re.search("`(jq .*)`", str(raised.value))[1]
    assert read(subprocess.check_output(command, shell=True, input=array, text=True), **COLUMNS) == keyed(
        {"a": ["jam"]}
    )
