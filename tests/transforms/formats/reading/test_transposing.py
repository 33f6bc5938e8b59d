import shlex
from pathlib import Path

import networkx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import maxcov
from maxcov_transforms.formats.reading.streams import text
from reading import keyed, read

EXAMPLES = Path(__file__).parents[4] / "examples/formats"
FILES = """
baskets.csv format=baskets
distances.csv set_column=site element_column=town
edges.txt format=edges
graph.mtx
hitting.hgr
named.txt format=named
orlib.txt format=orlib
rail.txt format=rail
sets.gmt
sets.json
sets.txt
table.csv set_column=product element_column=customer
tests.info
traces/one format=files
sets.txt ngrams=1-2
"""


@pytest.mark.parametrize("line", FILES.strip().splitlines())
def test_each_format_gives_the_same_pairs_the_other_way_round(line, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 8)
    name, *flags = shlex.split(line)
    flags = dict(flag.split("=") for flag in flags)
    content = (EXAMPLES / name).read_bytes()

    def pairs(sets):
        return {(*keyed({0: [label]})["0"], key) for label, keys in sets.items() for key in keys}

    wanted = {(element, owner) for owner, element in pairs(read(content, name, **flags))}
    assert wanted and pairs(read(content, name, transpose=True, **flags)) == wanted


def test_integers_that_are_not_their_own_keys():
    content = pd.DataFrame({"s": ["a"], "e": [[-5, 2**62, 3]]}).to_parquet()
    assert set(read(content, "t.parquet", transpose=True)) == {"-5", str(2**62), "3"}


def test_lines_of_several_files_stay_apart(write):
    write("in/a", "x y\n")
    write("in/b", "x\n")
    result = maxcov.solve("in", 1, transpose=True, format="lines", weights={"b:1": 5})
    assert (result.ids, result.coverage, result.input.element_noun) == (["x"], 6, "line")


@pytest.mark.parametrize(
    ("source", "settings", "key"),
    [
        ({"a": [1, 2], "b": [2]}, {}, 2),
        (iter([["x", "y"], ["y"]]), {}, "y"),
        (np.array([[1, 1], [0, 1]]), {"sets_in": "rows"}, 1),
        (scipy.sparse.csr_array([[1, 1], [0, 1]]), {}, 1),
        (pd.DataFrame({"s": list("aab"), "e": [1, 2, 2]}), {"set_column": "s", "element_column": "e"}, 2),
        (networkx.DiGraph([("a", "x"), ("a", "y"), ("b", "y")]), {}, "y"),
    ],
    ids=range(6),
)
def test_sources_in_memory(source, settings, key):
    result = maxcov.solve(source, 1, transpose=True, **settings)
    assert (result.keys, result.coverage) == ([key], 2)


def test_deletes_are_refused():
    with pytest.raises(maxcov.InputError, match="line 2: this deletes"):
        read("+ a 1\n- a 1\n", transpose=True)
