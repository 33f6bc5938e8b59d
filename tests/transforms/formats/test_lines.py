"""A set a line."""

import pytest

from maxcov_transforms.errors import InputError
from reading import keyed, read


def test_lines_keep_their_numbers_and_words_stay_as_typed():
    content = "7 007 7  NA\n\n# note\n  \t\n@alice -1 1e5\xa0café\n12345678901234567890"
    assert read(content) == keyed(
        {1: ["7", "007", "NA"], 5: ["@alice", "-1", "1e5", "café"], 6: ["12345678901234567890"]}
    )


def test_spmf_only_where_it_plainly_is():
    assert read("@CONVERTED_FROM_TEXT\n@ITEM=1=green tea\n1 2 3\n") == {"3": {1, 2, 3}}
    assert read("1 2 -1\n-1 4 5\n", format="lines") == keyed({1: [1, 2, -1], 2: [-1, 4, 5]})


@pytest.mark.parametrize("name", ["Jos\u00e9", "Jose\u0301"])
def test_a_letter_is_one_however_unicode_writes_it(name):
    sets = read(f"Jos\u00e9 ann\n{name}\n\ud55c \u1112\u1161\u11ab\n")
    assert sets == keyed({1: ["Jos\u00e9", "ann"], 2: ["Jos\u00e9"], 3: ["\ud55c"]})


@pytest.mark.parametrize(
    ("content", "flags", "meant"),
    [
        ("1 2 3 # the first shop\n3 4 #\n5\n", {}, {1: [1, 2, 3], 2: [3, 4], 3: [5]}),
        ("a b c # one\nd # two\ne f # three\n", {}, {1: "abc", 2: "d", 3: "ef"}),
        ("# Tags\n#sun #sea\nsand #sea\n", {}, {2: ["#sun", "#sea"], 3: ["sand", "#sea"]}),
        ("#sun #sea\n#tea\n", {}, {1: ["#sun", "#sea"], 2: ["#tea"]}),
        ("#made today\nC# F#\nC\n", {}, {2: ["C#", "F#"], 3: "C"}),
        ("1 2 3\n#4 5\n6\n", {}, {1: [1, 2, 3], 3: [6]}),
        ("#tea: ann bob\n# A remark\njam: ann\n", {"format": "named"}, {"#tea": ["ann", "bob"], "jam": ["ann"]}),
        ("#tea: ann\n", {"format": "named"}, {"#tea": ["ann"]}),
        ("ann: 1 2 # bought\nbob: 3\n", {"format": "named"}, {"ann": [1, 2], "bob": [3]}),
        ("# Tags\n#tea\n#jam\n", {"format": "files"}, {"input.txt": ["#tea", "#jam"]}),
    ],
)
def test_a_mark_starts_a_comment_or_a_hashtag(content, flags, meant):
    assert read(content, **flags) == keyed(meant)


@pytest.mark.parametrize(
    ("content", "without", "within"),
    [
        ("1 2 #SUP: 4\n3 #SUP: 2\n", {1: [1, 2], 2: [3]}, {1: [1, 2, "#SUP:", 4], 2: [3, "#SUP:", 2]}),
        ("a b c\nd # e\n", {1: "abc", 2: "d"}, {1: "abc", 2: "d#e"}),
    ],
)
def test_a_mark_that_could_be_either_needs_the_flag(content, without, within):
    with pytest.raises(InputError, match=r"--comments.*--no-comments"):
        read(content)
    assert read(content, comments=True) == keyed(without)
    assert read(content, comments=False, format="lines") == keyed(within)


def test_integers_that_were_saved_as_floats():
    assert read("17 18.0 19.00\n18 20.0\n-3.0\n") == keyed({1: [17, 18, 19], 2: [18, 20], 3: [-3]})
    assert read("1.0 1.1 1\n1.0\n", format="lines") == keyed({1: ["1.0", "1.1", 1], 2: ["1.0"]})
