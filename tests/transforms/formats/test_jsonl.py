"""JSON objects, one a line or all in one array."""

import json

import pandas as pd
import pytest

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import RowCounts
from maxcov_transforms.formats.reading.streams import text
from reading import keyed, read, refusal_of, warnings_of

SOLD = {'ann "A"': ["tea", "}],[{", "a\\", "café/2"], "bob": ["tea", "x\ny"]}
PAIRS = pd.DataFrame([{"shop": shop, "note": {"a": [1, 2]}, "item": item} for shop in SOLD for item in SOLD[shop]])
SHOPS = {"set_column": "shop", "element_column": "item"}
SAVINGS = {
    "array": {"orient": "records"},
    "indented": {"orient": "records", "indent": 2, "force_ascii": False},
    "lines": {"orient": "records", "lines": True},
}


def test_json_values_of_mixed_types_stay_as_typed():
    content = (
        '{"ID": 7, "elements": [17, "17", 17.0, "007", 12345678901234567890, null, "caf\\u00e9"], "x": {"id": 1}}\n\n'
        '{"ID": "2020-01-01", "elements": ["a"]}\n{"ID": "b", "elements": [1]}\n{"ID": "b", "op": "delete"}'
    )
    assert read(content) == keyed({7: [17, "007", "12345678901234567890", "café"], "2020-01-01": ["a"]})


@pytest.mark.parametrize("saving", SAVINGS.values(), ids=SAVINGS)
def test_what_pandas_writes(saving):
    assert read(PAIRS.to_json(**saving), **SHOPS) == keyed(SOLD)
    assert read(pd.DataFrame({"id": SOLD.keys(), "elements": SOLD.values()}).to_json(**saving)) == keyed(SOLD)


@pytest.mark.parametrize("name", ["auto", "json", "jsonl"])
def test_an_array_is_read_in_pieces(name, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 7)
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 200)
    content = PAIRS.to_json(orient="records", indent=2).replace("\n", "\r\n").encode("utf-16")
    assert read(content, format=name, **SHOPS) == keyed(SOLD)


def test_an_array_longer_than_what_detection_sees():
    content = json.dumps([{"shop": number % 3, "item": number} for number in range(20_000)])
    assert read(content, **SHOPS) == keyed({shop: range(shop, 20_000, 3) for shop in range(3)})


def test_an_empty_array_has_no_sets():
    assert read("[\n]\n", **SHOPS) == {}


def test_a_null_in_a_pair_is_counted():
    tally = RowCounts()
    frame = pd.DataFrame({"shop": ["a", "a", None], "item": [7, None, 8]})
    assert read(frame.to_json(orient="records"), tally=tally, **SHOPS) == {"a": {7}} and tally.empty_rows == 2


def pairs(*others):
    return "".join(json.dumps({"shop": "a", "item": item, **more}) + "\n" for item, more in others)


def test_pairs_are_added_and_removed():
    assert read(pairs((1, {}), (2, {}), (1, {"op": "delete"})), **SHOPS) == {"a": {2}}
    changes = pairs((1, {"what": "-", "at": 2}), (1, {"what": "+", "at": 1}), (2, {"what": "+", "at": 3}))
    assert read(changes, op_column="what", order_column="at", **SHOPS) == {"a": {2}}


@pytest.mark.parametrize("item", [2, "2"])
def test_pairs_take_a_tables_flags(item):
    assert read(pairs((1, {"v": 2}), (item, {"v": 4.5})), value_column="v", at_least=4, **SHOPS) == {"a": {2}}
    assert read(pairs((1, {"v": False}), (item, {"v": True})), value_column="v", **SHOPS) == {"a": {2}}


def test_the_advice_on_lists_in_text_works():
    content = pairs(("1;2", {}), ("2;3;4", {}), ("4", {}))
    assert "--split-elements ';'" in refusal_of({"a.json": content}, **SHOPS)
    assert read(content, split_elements=";", **SHOPS) == {"a": {1, 2, 3, 4}}


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ('[{"shop": "a", "item": 1}, {"shop": "b", "item": 2}', SHOPS, "the JSON array does not end"),
        ('[{"shop": "a", "item": 1}, {"shop": "b, "item": 2}]', SHOPS | {"skip_bad_rows": True}, "does not end"),
        ('[{"shop": "a", "item": 1}] and more', SHOPS, "2: bad JSON"),
        ('[{"shop": "a", "item": 1}, {"shop": "b", "item": 2} {}]', SHOPS, "2: bad JSON"),
        ('[{"shop": "a", "item": 1}]', {}, "no key 'id'. Their keys are: 'shop', 'item'"),
        (pairs((1, {})), SHOPS | {"set_column": "store"}, "no key 'store'"),
        (pairs((1, {}), ([2], {})), SHOPS, 'line 1: bad JSON: "item" is not a list'),
        (pairs(([1], {})), SHOPS | {"undirected": True}, "a set an object"),
        (pairs((1, {"cost": 2})), SHOPS | {"own_costs": True}, "Pass --costs"),
        ('{"id": "a", "elements": "1 2"}', {}, '"elements" is not a list'),
        ("[[1, 2], [3, 4]]", {}, "jq -r"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_faults_are_named(content, flags, message):
    with pytest.raises(InputError, match=message):
        read(content, **flags)


def test_pairs_and_sets_are_not_one_input():
    with pytest.raises(InputError, match="differ in format"):
        warnings_of({"a.json": pairs((1, {})), "b.json": pairs(([2], {}))}, **SHOPS)


def test_a_set_an_object_can_be_transposed():
    content = '{"id": "a", "elements": [1, 2]}\n{"id": "b", "elements": [1]}\n'
    assert read(content, "sets.jsonl", transpose=True) == keyed({"1": ["a", "b"], "2": ["a"]})
