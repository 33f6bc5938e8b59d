"""An object a line."""

from reading import keyed, read


def test_json_values_of_mixed_types_stay_as_typed():
    content = (
        '{"ID": 7, "elements": [17, "17", 17.0, "007", 12345678901234567890, null, "caf\\u00e9"], "x": {"id": 1}}\n\n'
        '{"ID": "2020-01-01", "elements": ["a"]}\n{"ID": "b", "elements": [1]}\n{"ID": "b", "op": "delete"}'
    )
    assert read(content) == keyed({7: [17, "007", "12345678901234567890", "café"], "2020-01-01": ["a"]})
