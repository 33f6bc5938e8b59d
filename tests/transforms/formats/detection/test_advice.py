"""Advice has to work: the commands and flags are taken out of each message, run, and give the sets that are meant."""

import re
import shlex
import string
import subprocess
from typing import NamedTuple

import networkx as nx
import pytest
from doubtful import GRAPH, edges, lines
from instance import FILES, expected

import maxcov
from maxcov_transforms.formats.detection import rules
from maxcov_transforms.wording import as_flags, as_keywords
from reading import keyed, read, refusal_of, typed, warnings_of

COMMAND = re.compile(r"`((?:awk|sed|cut|tr) [^`]*)`")

LIKES = {"ann": ["tea", "jam", "oil"], "bob": ["rye"], "cem": ["jam", "fig"], "dan": ["egg", "tea"]}
PAIRS = [(name, item) for name, items in LIKES.items() for item in items]
BY_LINE = dict(enumerate(LIKES.values(), 1))
NUMBERS = {line: list(range(line, line + 2 + line % 3)) for line in range(1, 13)}
BITS = {1: [1, 3, 8], 2: [2, 3], 3: [4, 5, 6, 7]}
BIT_ROWS = [[int(at in row) for at in range(1, 9)] for row in BITS.values()]
AHEAD = {node: [b for a, b in GRAPH.edges if a == node] for node, _ in GRAPH.edges}
AROUND = {node + 1: [other + 1 for other in GRAPH[node]] for node in GRAPH}
PLAYS = [(2 + n // 20, 101 + n, 180 - n) for n in range(60)]
ARTISTS = {user: [artist for other, artist, _ in PLAYS if other == user] for user in (2, 3, 4)}
MINUTES = [["site", "p", "q", "r"], ["a", 1.5, 9.5, 7.5], ["b", 8.5, 2.5, 0.5], ["c", 9.5, 6.5, 3.5]]
NEAR = {"a": "p", "b": "qr", "c": "r"}
MERGE = "3\n0\nin/a b\nin/crash\nin/id:2\nSTARTED 0 9\nFT 0 1 2\nCOV 0 7\nSTARTED 1 3\nSTARTED 2 30\nFT 2 2 4\nCOV 2\n"


class Case(NamedTuple):
    content: str
    meant: dict
    way: str = ""
    """A word of the sentence to follow, where there are several."""
    choices: str = ""
    """What the message leaves to the user: columns, and flags that it says may be needed."""
    format: str = "auto"
    name: str = "a.txt"


def metis(code, before=(), weight=()):
    rows = ([*before, *(word for other in GRAPH[node] for word in (other + 1, *weight))] for node in sorted(GRAPH))
    return f"% karate\n34 78 {code}\n" + lines(rows)


def each(line, sets=BY_LINE, between=" "):
    return "".join(line.format(name, between.join(map(str, items)), len(items)) + "\n" for name, items in sets.items())


def of_pairs(line):
    return "".join(line.format(*pair) + "\n" for pair in PAIRS)


def of_edges(line):
    return "".join(line.format(a, b, 31_220 + at // 4 * 20) + "\n" for at, (a, b) in enumerate(GRAPH.edges))


def columns(sets, elements, header=True):
    return f"--set-column {sets} --element-column {elements}" + ("" if header else " --no-header")


CASES = [
    Case("#version 2.4\nGene\tLab\tSample\n" + of_pairs("{1}\tx\t{0}"), LIKES, "pair", columns("Sample", "Gene")),
    Case(of_pairs("db\t{}\t\t{}\ta long name\t\t"), LIKES, "pair", columns(2, 4, header=False)),
    Case("!gaf-version: 2.2\n!\n" + of_pairs("db\t{}\t\t{}\tIDA\t"), LIKES, "pair", columns(2, 4, header=False)),
    Case(of_pairs("{}::{}::5"), LIKES, "pair", columns(1, 2, header=False)),
    Case(of_pairs("{}^in the shop^{}"), LIKES, "pair", columns(1, 3, header=False)),
    Case(of_pairs("{}|what was bought in the shop on that day|{}"), LIKES, "pair", columns(1, 3, header=False)),
    Case("userID\tartistID\tweight\n" + lines(PLAYS, "\t"), ARTISTS, "pair", columns("userID", "artistID")),
    Case("userID\tartistID\tweight\n" + lines(PLAYS, "\t"), ARTISTS, "graph"),
    Case("userID artistID weight\n" + lines(PLAYS), ARTISTS, "pair", columns("userID", "artistID")),
    Case("userID artistID weight\n" + lines(PLAYS), ARTISTS, "graph"),
    Case("who,what\n" + of_pairs("{},{}"), LIKES, "pair", columns("who", "what")),
    Case(of_pairs("a b c d {} e 1.5 {}"), LIKES, "pair", columns(5, 8, header=False)),
    Case("tea\tjam\t\nrye\tfig\toil\n", {1: ["tea", "jam"], 2: ["rye", "fig", "oil"]}, "each row is a set"),
    *(
        Case(of_edges(line), AHEAD, "pair", columns(*ends, header=False), format=given)
        for line, ends in [("{} -> {}", (1, 3)), ("{} likes {}", (1, 3)), ("{2} {0} {1}", (2, 3))]
        for given in ("auto", "edges")
    ),
    Case(of_edges("{} {}"), AHEAD, "graph"),
    Case(edges(lambda rng: [rng.random()]), AHEAD, "graph"),
    Case(of_edges("{} {} {{}}"), AHEAD),
    Case(of_edges("{} {} {{'a':1,'b':2}}"), AHEAD),
    Case("34 34 78\n" + of_edges("{} {}"), AHEAD),
    Case("34 34 78\n" + of_edges("{} {}"), AHEAD, format="edges"),
    *(Case("34 78 5\n" + of_edges("{} {} 7"), AHEAD, format=given) for given in ("auto", "edges")),
    Case("c karate\np edge 34 78\n" + of_edges("e {} {}"), AHEAD),
    Case("t # 0\nv 1 x\nv 2 x\ne 1 2 y\n", {1: [2], 2: [1]}),
    *(Case(each, AROUND) for each in (metis(""), metis("1", weight=[7]), metis("011 2", [5, 6], [7]))),
    Case(metis(""), AROUND, format="edges"),
    Case(lines(BIT_ROWS), BITS),
    Case(lines(BIT_ROWS, ""), BITS),
    Case("who\tp\tq\tr\na\tX\t\t\nb\t\tX\tX\nc\t\t\tX\n", NEAR, "matrix"),
    Case("who\tp\tq\tr\na\tX\nb\tX\tX\nc\tX\tX\tX\n", {"a": "p", "b": "pq", "c": "pqr"}),
    *(Case(lines(MINUTES, between), NEAR, "matrix", "--at-most 5") for between in "\t "),
    *(Case(each(line, LIKES), LIKES) for line in ("{}: {}", "{} -> {}", "{}:{}")),
    Case(each("{}: {}", LIKES, ", "), LIKES),
    Case(each("{}\t{}", NUMBERS), NUMBERS),
    Case(each("S{} {}"), {f"S{line}": items for line, items in BY_LINE.items()}),
    Case("\n".join(nx.generate_adjlist(GRAPH)), AHEAD, name="a.adjlist"),
    Case(each("{0}\thttp://a.example/{0}\t{1}", LIKES, "\t"), LIKES),
    Case("green tea\tjam\nrye\tfig\toil\n", {1: ["green tea", "jam"], 2: ["rye", "fig", "oil"]}),
    Case('"green tea" jam\nrye fig oil\n', {1: ["green tea", "jam"], 2: ["rye", "fig", "oil"]}),
    Case("tea,jam\nrye\nfig\n", {1: ["tea", "jam"], 2: ["rye"], 3: ["fig"]}),
    *(Case(each(line), BY_LINE) for line in ("[{1}]", "{1} -1 -2", "{2} {1}", " {2} {1}")),
    Case(each("{2}\t{1}", NUMBERS, "\t"), NUMBERS),
    *(Case(each(line, NUMBERS), NUMBERS) for line in ("0.{0} {1}", "{1} 0", "{1} 0 \r")),
    Case("1(0.5) 2(0.4)\n2(0.5)\t3(0.4) 5(0.4)\n", {1: [1, 2], 2: [2, 3, 5]}),
    Case("+1 qid:7 3:1 11:0.5 # best\n-1 qid:7 2:1\n", {1: [3, 11], 2: [2]}),
    Case("1 2:30:10 20\n2 3 4:6:1 2 3\n", {1: [1, 2], 2: [2, 3, 4]}),
    Case("mode: set\na.go:3.1,5.2 1 0\na.go:6.1,7.2 1 4\n", {"a.txt": ["a.go:6.1,7.2"]}),
    Case(MERGE, {"in/a b": [1, 2], "in/id:2": [2, 4]}),
    Case(MERGE.replace("FT", "DONE"), {"in/a b": [1, 2], "in/id:2": [2, 4]}, format="named"),
    Case("p hs 2 1\n1 2\n", {1: [1], 2: [1]}, format="edges"),
    Case('{"a": [1, 2]}', {"a": [1, 2]}, format="baskets"),
    Case("TN:t\nSF:a.c\nDA:1,1\nend_of_record\n", {"t": ["a.c:1"]}, format="files"),
]
TSPLIB = Case("NAME : a\nTYPE : TSP\nNODE_COORD_SECTION\n1 0 0\n2 300 400\n3 6e+02 800\n4 2000 0\nEOF\n", {})


def said(case):
    return refusal_of({case.name: case.content}, format=case.format)


def followed(case):
    """The content and options of a user who does what the message says."""
    sentences = re.split(r"\n|(?<=\.) (?=[A-Z-])", said(case))[1:]
    sentence = next(each for each in sentences if case.way in each and re.search(r"`|(^|\s)--|#", each))
    content = case.content
    if command := COMMAND.search(sentence):
        content = subprocess.run(shlex.split(command[1]), input=content.encode(), capture_output=True).stdout
    elif "put # before it" in sentence:
        content = "#" + content
    assert all(flag in said(case) for flag in re.findall(r"--[a-z-]+", case.choices))
    required = re.split(r";|, or ", COMMAND.sub("", sentence))[0]
    return content, typed(f"{required} {case.choices}")


@pytest.mark.parametrize("case", CASES, ids=lambda case: repr(case.content)[:24])
def test_following_the_message_gives_the_sets(case):
    content, options = followed(case)
    assert read(content, case.name, **options) == keyed(case.meant)
    assert warnings_of({case.name: content}, **options) == []


@pytest.mark.parametrize("name", ["orlib.txt", "rail.txt"])
def test_or_librarys_layouts(name):
    content, options = followed(Case(FILES[name][0], {}))
    assert read(content, **options) == expected(name)


def test_tsplibs_places(write):
    message = said(TSPLIB)
    rows = subprocess.run(shlex.split(COMMAND.search(message)[1]), input=TSPLIB.content.encode(), capture_output=True)
    flags = "--no-header --id-column 1 --x-column 2 --y-column 3 --radius"
    assert flags in message
    best = maxcov.solve(write("a.txt", rows.stdout), 1, header=False, id_column=1, x_column=2, y_column=3, radius=500)
    assert (best.ids, best.coverage, best.live_sets) == (["2"], 3, 4)


def test_no_rule_goes_untried():
    """But for those whose advice needs an editor or another project's program."""
    messages = [said(case) for case in (*CASES, TSPLIB, Case(FILES["rail.txt"][0], {}))]
    for rule in (*rules.RULES, *rules.OF_EDGES):
        needs_more = rule.verdict is rules.FOREIGN or re.search("Write an object|Add the spaces", rule.text)
        text = as_flags(rule.text)
        if COMMAND.search(text) or (re.search(r"--format|pass \{found", text) and not needs_more):
            parts = [part for part, *_ in string.Formatter().parse(text)]
            assert any(all(part in message for part in parts) for message in messages), text


def test_python_callers_get_the_advice_as_keywords():
    with pytest.raises(maxcov.InputError) as refusal:
        read("ann^tea\nbob^jam\n")
    advice = as_keywords(refusal.value.message)
    assert 'format="table", delimiter="^", set_column=..., element_column=...' in advice
    assert "--" not in advice
