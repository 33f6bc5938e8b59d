"""What is not a set a line is refused or warned of, and sets stay quiet."""

import io
import random

import networkx as nx
import pytest

from maxcov_transforms.errors import InputError
from reading import read, warnings_of

GRAPH = nx.karate_club_graph()


def lines(rows, between=" "):
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


def edges(tail, shuffled=False):
    rng = random.Random(0)
    pairs = rng.sample(list(GRAPH.edges), 60) if shuffled else GRAPH.edges
    return lines((a, b, *tail(rng)) for a, b in pairs)


def written(writer, **options):
    file = io.BytesIO()
    writer(GRAPH, file, **options)
    return file.getvalue()


def cells(draw):
    rng = random.Random(0)
    return [[draw(rng) for _ in range(8)] for _ in range(12)]


METIS = "34 78\n" + lines([other + 1 for other in GRAPH[node]] for node in sorted(GRAPH))
SYMMETRIC = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 1\n"
ANNOUNCED = {
    "VCF": "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\n1\t10\t.\n",
    "GraphML": written(nx.write_graphml),
    "GEXF": written(nx.write_gexf),
    "GML": written(nx.write_gml),
    "Pajek": written(nx.write_pajek),
    "Graphviz": "digraph G {\n a -> b;\n}\n",
    "XML": "<sets>\n<set>a b</set>\n</sets>\n",
    "HTML": "<!DOCTYPE html>\n<html>Not found</html>\n",
    "ARFF": "% Baskets\n@RELATION shop\n\n@attribute tea {t}\n@data\nt\n",
    "FASTA": ">one of two\nACGTACGTACGTAA\nACG\n>two\nACGTACGTACGTAA\n",
    "FASTQ": "@read\nACGT\n+\nIIII\n",
    "BED": "track name=peaks\nchr1\t10\t20\nchr1\t15\t40\n",
    "DIMACS or PACE graph": "c a graph\nc\np edge 3 2\ne 1 2\ne 2 3\n",
    "PACE graph": "p tw 3 2\n1 2\n2 3\n",
    "DIMACS formula": "p cnf 3 1\n1 -2 3 0\n",
    "utility": "1:7:7\n1 2:30:10 20\n",
    "Go coverage": "mode: set\na/b.go:3.10,5.2 1 0\n",
    "Git LFS": "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n",
    "one JSON document": "[[1, 2], [3]]",
}


@pytest.mark.parametrize("flags", [{}, {"format": "edges"}, {"format": "baskets"}, {"format": "named"}])
@pytest.mark.parametrize("title", ANNOUNCED)
def test_a_format_that_is_not_read_is_refused_by_name(title, flags):
    with pytest.raises(InputError, match=title):
        read(ANNOUNCED[title], "sets.csv", **flags)


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (SYMMETRIC, {"format": "edges"}, "(?s)symmetric.*--format mtx"),
        (SYMMETRIC[1:], {"format": "edges", "undirected": True}, "Matrix Market"),
        ("p hs 2 1\n1 2\n", {"format": "edges"}, "--format hgr"),
        ("TN:a\nSF:a.c\nDA:1,1\nend_of_record\n", {"format": "files"}, "--format lcov"),
        ('{"a": [1, 2]}', {"format": "baskets"}, "--format json"),
        ('{"id": 1}\n{"id": 2}\n', {"format": "edges"}, "--format jsonl"),
        ('{\n"id": 1\n}\n{\n"id": 2\n}\n', {}, "jq -c"),
        (METIS, {}, "METIS"),
        (METIS, {"format": "edges"}, "METIS"),
        (lines(cells(lambda rng: rng.randrange(2))), {}, "--format matrix"),
        (lines(cells(lambda rng: f"{rng.randrange(2):.3e}")), {}, "--format matrix"),
        ("who a b c\nann 1 0 1\nbob 0 0 1\n", {}, "--format matrix"),
        (written(nx.write_edgelist), {}, "--format edges"),
        ("a b {'weight': 1, 'sign': 2}\nb c {'weight': 1, 'sign': 2}\n", {}, "--format edges"),
        ("ann: tea, milk\nbob: jam, rice\n", {}, "--format named"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_plainly_wrong_reading_is_refused(content, flags, message):
    with pytest.raises(InputError, match=message):
        read(content, **flags)


SUSPECTS = [
    (edges(lambda rng: [1_082_040_961 + rng.randrange(10**6)], shuffled=True), "--format edges"),
    (edges(lambda rng: [rng.choice([1, -1])], shuffled=True), "--format edges"),
    (edges(lambda rng: [-1]), "--format edges"),
    (edges(lambda rng: [1], shuffled=True), "--format edges"),
    (edges(lambda rng: [rng.randrange(1, 6)], shuffled=True), "--format edges"),
    (edges(lambda rng: [rng.randrange(1, 60)]), "--format edges"),
    (edges(lambda rng: [rng.random()]), "--format edges"),
    (edges(lambda rng: [rng.randrange(1, 6), 881_250_949]).replace(" ", "\t"), "--format edges"),
    (edges(lambda rng: ["2024-01-31", "10:00"]), "--format edges"),
    ("src dst\n" + edges(lambda rng: []), "--format edges"),
    ("34 34 78\n" + edges(lambda rng: []), "--format edges"),
    (lines((f"n{a}", f"n{b}") for a, b in GRAPH.edges), "--format edges"),
    (lines((f"n{a}", "likes", f"n{b}") for a, b in GRAPH.edges), "--format edges"),
    (written(nx.write_adjlist), "--format named"),
    (lines([node, *GRAPH[node]] for node in GRAPH), "--format named"),
    ("ann: tea milk\nbob: jam\n", "--format named"),
    ("S1 a b\nS2 c\nS3 a d e\n", "--format named"),
    ("ann 1 2\nbob 3\ncem 1 4 5\n", "--format named"),
    (lines(cells(lambda rng: rng.randrange(1, 6))), "--at-least"),
    (lines(cells(lambda rng: rng.random())), "--at-most"),
    ("0 17 23\n17 0 41\n23 41 0\n", "--at-most"),
    ("+1 3:1 11:0.5\n-1 2:1\n", "libsvm"),
    ("items bought\n1 2 3\n4\n", "header"),
    ("4 9\n1 2 3\n4 9\n5\n6 7 8\n", "header"),
    ("% from the shop\ntea milk\njam\nrice oil tea\n", "comment"),
    ("2 tea milk\n1 jam\n3 a b c\n1 d\n", "number of words"),
    ("tea,milk\njam\nrice\noil\n", "--format baskets"),
    ("green tea\tmilk\njam\trice\toil\n", "--format baskets"),
    ('"green tea" milk\njam rice oil\n', "quotes"),
    ("[1 2 3]\n[4 5]\n", "brackets"),
    ("1::1193::5::978300760\n1::661::3::978302109\n", "--delimiter ::"),
    ("one\thttp://a.example/1\tG1\tG2\ntwo\thttp://a.example/2\tG3\n", "--format gmt"),
    ("01100101\n11000000\n", "--format matrix"),
    (lines([f"a/b{number}/c"] for number in range(9)), "one word a line"),
]


@pytest.mark.parametrize(("content", "hint"), SUSPECTS, ids=lambda value: repr(value)[:24])
def test_a_sign_of_another_format_names_the_flag(content, hint):
    (warning,) = warnings_of({"a.txt": content})
    assert hint in warning
    assert not warnings_of({"a.txt": content}, format="lines")


@pytest.mark.parametrize("spelled", [str, "w{}".format])
@pytest.mark.parametrize("in_order", [True, False])
@pytest.mark.parametrize("sizes", [(3, 3), (4, 4), (20, 20), (1, 4), (2, 30)])
def test_ordinary_sets_stay_quiet(sizes, in_order, spelled):
    rng = random.Random(0)
    for count in (12, 50, 400):
        for universe in (40, 10_000):
            sets = [rng.sample(range(universe), rng.randint(*sizes)) for _ in range(count)]
            content = lines(map(spelled, sorted(each) if in_order else each) for each in sets)
            assert not warnings_of({"a.txt": content})


@pytest.mark.parametrize(
    "content",
    [
        lines([1 + n % 2, 3 + n % 3, 6 + n % 2] for n in range(50)),
        lines(range(start, start + 3) for start in range(50)),
        "a rose is a rose\nthe cat sat on the mat, and then it left the house\nso it goes\n",
        "<a> <b> <c>\n<d>\n",
        "p q r\nc d\n",
        "1 2 3 -1\n4 5 -1\n",
        "http://a.example/1 http://a.example/2\nhttp://a.example/3\nhttp://a.example/1\n",
    ],
    ids=lambda value: repr(value)[:24],
)
def test_sets_with_a_shape_of_their_own_stay_quiet(content):
    assert not warnings_of({"a.dat": content})


def test_the_users_word_outranks_a_files_own():
    assert read("p hs 2 1\n1 2\n", format="lines")["2"] == {1, 2}
    assert read(SYMMETRIC, format="edges", undirected=True) == {"1": {2, 3}, "2": {1}, "3": {1}}
    assert read("chr1\t10\t20\t7\nchr1\t15\t40\t7\n", set_column="4", element_column="2", header=False) == {
        "7": {10, 15}
    }


def test_a_folder_of_files_with_one_word_a_line():
    (warning,) = warnings_of({f"id:{number}": f"00{number}:1\n000009:2\n" for number in range(30)})
    assert "--format files" in warning


def test_an_input_with_no_sets():
    assert "no sets" in warnings_of({"a.csv": "", "b.txt": "# Nothing\n"})[0]


def test_one_warning_stands_for_many_files():
    (warning,) = warnings_of({f"{number}.txt": f"s{number}: caf\xe9 b\n".encode() for number in range(1000)})
    assert "999 more files" in warning


def test_chance_in_one_of_many_files_raises_no_warning():
    files = {f"{number}.txt": "1 2 3\n4 5\n" for number in range(100)}
    assert not warnings_of(files | {"odd.txt": "4 9\n1 2 3\n4 9\n5\n6 7 8\n"})
    assert "bits.txt" in warnings_of(files | {"bits.txt": "0 1 1\n1 0 0\n"})[0]
