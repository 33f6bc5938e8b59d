import json

import numpy as np
import pyarrow as pa
import pytest

from maxcov_transforms.formats.reading.cells import lists


def items_of(cell, separator=","):
    items, rows = lists.split(pa.array(["first", cell, None]), separator)
    assert rows.tolist() == [0] + [1] * (len(rows) - 1)
    return items.to_pylist()[1:]


@pytest.mark.parametrize(
    ("cell", "separator", "items"),
    [
        (" a ; b c;;d; ", ";", ["a", "b c", "d"]),
        ("a :: b:c", "::", ["a", "b:c"]),
        ("a  b", "space", ["a", "b"]),
        ("a\nb", "newline", ["a", "b"]),
        ("'tis, o'clock", ",", ["'tis", "o'clock"]),
        ("[a] x, b [y]", ",", ["[a] x", "b [y]"]),
        ("(none), (other)", ",", ["(none)", "(other)"]),
        ("[1, 2, None]", ";", ["1", "2"]),
        ("{a,b}", ",", ["a", "b"]),
        ("('a',)", ",", ["a"]),
        ("frozenset({'a', 'None'})", ",", ["a", "None"]),
        ("[np.int64(1), np.str_('b')]", ",", ["1", "b"]),
        ("['a' 'b']", ",", ["a", "b"]),
        ("[1 2]", "space", ["1", "2"]),
        ("[]", ",", []),
        ("set()", ",", []),
    ],
)
def test_lists_as_people_write_them(cell, separator, items):
    assert items_of(cell, separator) == items


@pytest.mark.parametrize("printed", [repr, json.dumps])
def test_whatever_python_and_json_print(printed):
    rng = np.random.default_rng(0)
    for _ in range(100):
        items = ["<" + "".join(rng.choice(list("a,;'\"\\[] é\n😀"), 4)) + ">" for _ in range(rng.integers(4))]
        assert items_of(printed(items)) == items
