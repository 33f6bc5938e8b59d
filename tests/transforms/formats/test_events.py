import pytest

import maxcov
from maxcov_transforms.errors import InputError
from reading import keyed, read


def test_a_comment_after_an_event_holds_no_elements():
    assert read("# a log\n+ a 1 2 # the first one\n+ b 3\n") == keyed({"a": [1, 2], "b": [3]})


def test_a_lone_mark_among_words_is_settled_by_a_flag():
    log = "+ a tea # jam\n+ b oil\n+ c rice\n"
    with pytest.raises(InputError, match=r"(?s)lone #.*--comments.*--no-comments"):
        read(log)
    assert read(log, comments=True)["a"] == keyed({"a": ["tea"]})["a"]
    assert read(log, comments=False)["a"] == keyed({"a": ["tea", "#", "jam"]})["a"]


def test_a_delete_meets_its_insert_in_either_spelling(write):
    path = write("log", "+ Zo\xeb caf\xe9 tea\n+ bob jam\n- Zoe\u0308 cafe\u0301 tea\n")
    assert maxcov.solve(path, 2).ids == ["bob"]
