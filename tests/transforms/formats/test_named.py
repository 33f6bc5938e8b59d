"""A name before each set."""

import pytest

from maxcov_transforms.errors import InputError
from reading import keyed, read

LIKES = keyed({"ann lee": ["tea", "milk"], "a.py::bob": ["jam"]})


@pytest.mark.parametrize(
    "content",
    [
        "ann lee: tea milk\na.py::bob: jam\ncem:\n",
        "ann lee : tea, milk\na.py::bob : jam\n",
        "ann lee: tea\na.py::bob: jam\nann lee: milk tea\n",
        "ann lee: ['tea', 'milk']\na.py::bob: ['jam']\ncem: []\n",
        "ann lee = {tea, milk}\na.py::bob = {jam}\n",
        "ann lee\ttea milk\na.py::bob\tjam\n",
        "ann lee\ttea\tmilk\na.py::bob\tjam\ncem\n",
        "ann lee -> tea milk\na.py::bob -> jam\n",
        "ann lee: {'tea', 'milk'},\na.py::bob: {'jam'},\ncem: set()\n",
        "ann lee: ['tea' 'milk']\na.py::bob: ['jam']\n",
        "ann\xa0lee:\xa0tea\xa0milk\na.py::bob:\xa0jam\n",
        "ann lee: [tea milk]\na.py::bob: [jam]\n",
    ],
)
def test_ways_to_name_a_set(content):
    assert read(content, format="named") == LIKES


def test_elements_of_several_words():
    assert read("a: green tea, jam\n", format="named") == keyed({"a": ["green tea", "jam"]})
    assert read("a: green tea/jam\n", format="named", split_elements="/") == keyed({"a": ["green tea", "jam"]})
    assert read("a:1 2\nb:3\n", format="named") == {"a": {1, 2}, "b": {3}}


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("a: 1\nb: 2\nc 3\n", {"format": "named"}, "line 3: the line has no `:`"),
        ("a: 1\n: 2\n", {"format": "named"}, "line 2: the set has no name"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_faults_are_named(content, flags, message):
    with pytest.raises(InputError, match=message):
        read(content, **flags)
