"""What is not a set a line is refused, and sets stay quiet."""

import random

import networkx as nx
import pytest
from doubtful import GRAPH, cells, edges, lines

from reading import refusal_of, warnings_of


def drawn(row):
    rng = random.Random(0)
    return lines(row(rng, number) for number in range(150))


def some(rng, spelled=str):
    return map(spelled, rng.sample(range(1, 200), rng.randint(2, 9)))


SUSPECTS = [
    (drawn(lambda rng, _: [*rng.sample(range(300), 2), rng.randrange(100)]), "--format edges"),
    (drawn(lambda rng, _: [*sorted(rng.sample(range(300), 2)), rng.randrange(1000, 9000)]), "--format edges"),
    (drawn(lambda rng, number: [*rng.sample(range(150), 2), number]), "--format edges"),
    (drawn(lambda rng, _: [f"u{rng.randrange(99)}", f"i{rng.randrange(99)}", rng.choice(["buy", "see"])]), "edges"),
    ("9\n9\n150\n" + drawn(lambda rng, _: [*rng.sample(range(300), 2), rng.randint(1, 4)]), "--format edges"),
    (drawn(lambda rng, number: [number * 37 % 151, *some(rng)]), "--format named"),
    (drawn(lambda rng, _: [f"test_{rng.getrandbits(32):x}", *some(rng, "a.py:{}".format)]), "--format named"),
    (drawn(lambda rng, _: [f"{rng.random():.2f}", *some(rng)]), "a cost"),
    (drawn(lambda rng, _: [*some(rng), 0]), "marks the end"),
    ("who\ta\tb\tc\nann\tx\t\tx\nbob\t\tx\t\ncem\tx\tx\t\n", "--format matrix"),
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
    (lines((f"n{a}", "likes", f"n{b}") for a, b in GRAPH.edges), "--element-column"),
    ("#write.py\n# GMT Mon Jan  6 10:00:00 2025\n# \n" + "\n".join(nx.generate_adjlist(GRAPH)), "--format named"),
    (lines([node, *GRAPH[node]] for node in GRAPH), "--format named"),
    ("ann: tea milk\nbob: jam\n", "--format named"),
    ("S1 a b\nS2 c\nS3 a d e\n", "--format named"),
    ("ann 1 2\nbob 3\ncem 1 4 5\n", "--format named"),
    (lines(cells(lambda rng: rng.randrange(1, 6))), "--at-least"),
    (lines(cells(lambda rng: rng.random())), "--at-most"),
    ("0 17 23\n17 0 41\n23 41 0\n", "--at-most"),
    ("a -> b c\nb -> c\n", "--format named"),
    ("9\n4\n1 2 3\n4 9\n5\n6 7 8\n", "header of sizes"),
    ("4\n1 2 3\n4 9\n5\n6 7 8\n", "header of sizes"),
    ("3 2\ntea milk\njam\n", "header of sizes"),
    ("play sky wind\n" + lines(["ab"[n % 2], "cde"[n % 3], "fg"[n // 7]] for n in range(14)), "--set-column"),
    ("a -1 b c -1 -2\nd -1 -2\n", "SPMF's marks"),
    ("1(0.5) 2(0.4)\n2(0.5) 3(0.4) 5(0.4)\n", "amounts"),
    ("1:1 3:1 4:1\n1:2 3:6\n", "amounts"),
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
    assert hint in refusal_of({"a.txt": content})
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
        "000012:1 000340:4\n000012:2 000099:1 000340:1\n",
        "a.py:10 a.py:11\nb.py:3 a.py:10 c.py:1\n",
        "p q r\nc d\n",
        "1 2 3 -1\n4 5 -1\n",
        "http://a.example/1 http://a.example/2\nhttp://a.example/3\nhttp://a.example/1\n",
    ],
    ids=lambda value: repr(value)[:24],
)
def test_sets_with_a_shape_of_their_own_stay_quiet(content):
    assert not warnings_of({"a.dat": content})
