"""A set a line."""

from reading import keyed, read


def test_lines_keep_their_numbers_and_words_stay_as_typed():
    content = "7 007 7  NA\n\n# note\n  \t\n@alice -1 1e5\xa0café\n12345678901234567890"
    assert read(content) == keyed(
        {1: ["7", "007", "NA"], 5: ["@alice", "-1", "1e5", "café"], 6: ["12345678901234567890"]}
    )


def test_spmf_only_where_it_plainly_is():
    assert read("@CONVERTED_FROM_TEXT\n@ITEM=1=green tea\n1 2 3\n") == {"3": {1, 2, 3}}
    assert read("1 2 -1\n-1 4 5\n") == keyed({1: [1, 2, -1], 2: [-1, 4, 5]})
