import pytest

import maxcov
from reading import keyed, read, refusal_of, typed, warnings_of
from tabular_files import FILES


def test_every_node_covers_itself():
    assert read("1 2\n1 3\n", format="edges", cover_self=True) == {"1": {1, 2, 3}, "2": {2}, "3": {3}}
    assert read("1 2\n", format="edges", cover_self=True, undirected=True) == {"1": {1, 2}, "2": {1, 2}}


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("a b 1.5\nb c 7\nc a\n", "3"),
        ("here;there;km\na;b;1,5\nb;c;7\n", "KM"),
        ("Roads,,\n,,\nhere,there,km\na,b,1.5\nb,c,7\n", "km"),
        ("here there time km\na b 9 1.5\nb c 1 7\n", "4"),
        ("# From\tTo\tKm\na\tb\t1.5\nb\tc\t7\n", "km"),
    ],
)
def test_only_edges_whose_value_counts(content, column):
    flags = {"format": "edges", "value_column": column, "at_most": 2}
    assert read(content, **flags) == keyed({"a": "b"})
    assert read(content, cover_self=True, **flags) == keyed({"a": "ab", "b": "b", "c": "c"})


@pytest.mark.parametrize(("column", "message"), [("2", "are the nodes"), ("4", "no column '4'"), ("km", "no column")])
def test_a_value_column_that_is_none(column, message):
    with pytest.raises(maxcov.InputError, match=message):
        read("1 2 5\n", format="edges", value_column=column)


def test_the_attributes_that_networkx_writes():
    content = "a b {'weight': 1, 'sign': 2}\na c {'weight': 1, 'sign': 2}\n"
    assert read(content, format="edges") == keyed({"a": "bc"})


def test_a_delimiter_of_several_characters():
    assert read("a b -> c\n", format="edges", delimiter="->") == keyed({"a b": "c"})


@pytest.mark.parametrize(
    ("content", "hint"), [(FILES["bits.txt"][0], "--format matrix"), ("1 2 3 4\n2 3\n3 4 1\n", "--format named")]
)
def test_signs_of_another_reading(content, hint):
    refusal = refusal_of({"a.txt": content}, format="edges")
    assert hint in refusal
    assert read(content, **typed("--format edges " + refusal.rpartition("pass")[2]))


@pytest.mark.parametrize(
    ("top", "flags", "sets"),
    [("follower,followed", "", "ac"), ("d,b", "", "acd"), ("w,v", "--header", "ac"), ("w,v", "--no-header", "acw")],
)
def test_the_first_row_is_a_header_or_an_edge(top, flags, sets):
    assert sorted(read(f"{top}\na,b\nc,b\n", **typed(f"--format edges {flags}"))) == list(sets)


def test_a_first_row_of_words_that_no_other_edge_has():
    assert "--no-header" in refusal_of({"a.csv": "who,whom\na,b\nc,b\n"}, format="edges")
    (warning,) = warnings_of({"a.csv": "who,whom\na,b\nc,d\n"}, format="edges")
    assert "line 1 is taken as an edge" in warning


@pytest.mark.parametrize("between", [" ", "\t", ","])
@pytest.mark.parametrize(
    ("rows", "meant"),
    [
        ("source target/#tea ann/#tea bob/jam ann", {"#tea": ["ann", "bob"], "jam": ["ann"]}),
        ("#tea ann/jam ann", {"#tea": ["ann"], "jam": ["ann"]}),
        ("#tea 1/#jam 2", {"#tea": [1], "#jam": [2]}),
        ("# a b/#c d/# e f/jam ann/%C3%85land ann/#one more remark/# a b", {"jam": ["ann"], "%C3%85land": ["ann"]}),
        ("#source target/jam ann/fig ann", {"jam": ["ann"], "fig": ["ann"]}),
        ("#from to/1 2/#1 3/2 3", {1: [2], 2: [3]}),
    ],
)
def test_a_row_that_starts_with_a_hashtag_is_an_edge_if_it_is_shaped_like_one(rows, meant, between):
    lines = (row if row.startswith("# ") else row.replace(" ", between) for row in rows.split("/"))
    assert read("\n".join(lines) + "\n", format="edges") == keyed(meant)


def test_a_hashtag_long_after_the_first_rows():
    content = "jam ann\n" * 50_000 + "#tea bob\n"
    assert read(content, format="edges", cuts=[100_000]) == keyed({"jam": ["ann"], "#tea": ["bob"]})


def test_a_line_on_top_that_could_be_a_remark_needs_the_flag():
    content = "#made today\njam ann\nfig ann\n"
    assert "--no-comments" in refusal_of({"a.txt": content}, format="edges")
    assert len(read(content, format="edges", comments=True)) == 2
    assert len(read(content, format="edges", comments=False)) == 3


@pytest.mark.parametrize("top", ["# Undirected graph: a.txt\n# FromNodeId\tToNodeId\n", "% sym unweighted\n% 2 3 3\n"])
def test_a_file_that_says_that_it_is_undirected(top):
    assert read(top + "1\t3\n2\t3\n", format="edges") == {"1": {3}, "2": {3}, "3": {1, 2}}
    assert read(top.replace("Und", "D").replace("sym", "asym") + "1\t3\n", format="edges") == {"1": {3}}


def test_konects_removals_take_edges_away_in_the_order_of_their_times():
    rows = "1 2 -1 102\n1 2 +1 100\n1 3 +1 101\n2 3 +1 99\n2 3 -1 100\n2 3 +1 104\n"
    assert read("% asym dynamic\n" + rows, format="edges") == {"1": {3}, "2": {3}}
    assert read("% sym dynamic\n" + rows + "3 1 -1 105\n", format="edges") == {"2": {3}, "3": {2}}
    assert read("% asym signed\n1 2 -1\n", format="edges") == {"1": {2}}


def test_the_two_sides_of_a_bipartite_graph_are_not_mixed():
    content = "% bip unweighted\n1 1\n2 1\n"
    assert "bipartite" in refusal_of({"a": content}, format="edges", undirected=True)
    assert read(content, format="edges", transpose=True) == {"1": {1, 2}}


def test_a_column_of_changes_needs_a_table():
    content = "source,target,op\na,b,add\na,c,add\na,b,remove\n"
    applied, ignored = refusal_of({"a.csv": content}, format="edges").partition("\n")[2].split(". ")
    assert read(content, **typed(applied)) == keyed({"a": "c"})
    assert read(content, **typed(f"--format edges {ignored}")) == keyed({"a": "bc"})


@pytest.mark.parametrize("content", ["1,2.0\n1,\n\\N,3.0\n2,1.0\n", "1\t2.0\n\\N\t3.0\n2\t1.0\n"])
def test_missing_nodes_and_integers_that_were_saved_as_floats(content):
    assert read(content, format="edges") == {"1": {2}, "2": {1}}


@pytest.mark.parametrize(
    "content",
    [
        "New\xa0York\tRome\nOslo\tRome\n",
        '"New York" "Rome"\n"Oslo" "Rome"\n',
        "Oslo\tRome\n" * 40_000 + "New York\tRome\n",
    ],
    ids=range(3),
)
def test_a_name_with_a_space_is_one_node(content):
    assert read(content, format="edges", transpose=True) == keyed({"Rome": ["New York", "Oslo"]})


@pytest.mark.parametrize("content", [",one,other\n0,a,b\n1,a,c\n", '"from" "to"\n"1" "a" "b"\n"2" "a" "c"\n'])
def test_row_numbers_are_no_nodes(content):
    assert "numbers the rows" in refusal_of({"a": content}, format="edges")


def test_an_edge_that_is_added_and_taken_back():
    rows = "1 2 +1 100\n1 3 +1 101\n1 2 -1 102\n"
    assert read("% asym unweighted\n" + rows, format="edges") == {"1": {3}}
    applied, ignored = refusal_of({"a": rows}, format="edges").partition("\n")[2].split(". ")
    assert read(rows, **typed(applied)) == {"1": {3}}
    assert read(rows, **typed(f"--format edges {ignored}")) == {"1": {2, 3}}


@pytest.mark.parametrize("content", ["target,source\nb,a\nc,a\n", "weight,Source,Target\n2,a,b\n3,a,c\n"])
def test_a_header_that_names_the_ends_in_another_order(content):
    by_name, by_position = refusal_of({"a": content}, format="edges").partition("\n")[2].split(". ")
    assert read(content, **typed(by_name)) == keyed({"a": "bc"})
    assert len(read(content, **typed(f"--format edges {by_position}"))) == 2
