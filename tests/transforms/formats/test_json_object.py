"""One JSON object of lists."""

import json

import pytest

from maxcov_transforms.errors import InputError
from reading import keyed, read, refusal_of


def test_a_json_object_longer_than_what_detection_sees():
    sets = {f"set {number}": [number, 17.0, "x"] for number in range(20_000)}
    assert read(json.dumps(sets))["set 19999"] == keyed({"a": [19_999, 17, "x"]})["a"]


def test_a_table_by_columns_is_refused():
    content = '{"user": ["ann", "ann"], "item": [1, 2]}'
    assert "Save a table as CSV" in refusal_of({"a.json": content})
    assert read(content, format="json") == keyed({"user": ["ann"], "item": [1, 2]})


def test_a_repeated_key_adds_up():
    assert read('{"ann": ["tea"], "bob": ["jam", null], "ann": [7], "cem": []}') == keyed(
        {"ann": ["tea", 7], "bob": ["jam"]}
    )


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ('{\n"a": [1],\n"b": [2\n', {}, "line 4: bad JSON"),
        ('{"nodes": [{"id": 1}], "links": []}', {}, "'nodes' is no list of text or numbers"),
        ('{\n"a": "tea"\n}', {}, "'a' is no list"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_faults_are_named(content, flags, message):
    with pytest.raises(InputError, match=message):
        read(content, **flags)
