import gzip
import json

import pandas as pd
import pytest

import maxcov
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.layout import RowCounts
from reading import keyed, read, warnings_of

TEXTS = {"a": 'The cat, "the"\ncat', "b": "# 1,2 Fluß"}
SETS = keyed({"a": ["The cat", "cat the", "the cat"], "b": ["1 2", "2 Fluß"]})
FRAME = pd.DataFrame({"id": list(TEXTS), "year": 2020, "text": list(TEXTS.values())})
FILES = {
    "t.csv": FRAME.to_csv(index=False),
    "titled.csv": "Our texts;;\n" + FRAME.to_csv(index=False, sep=";"),
    "t.parquet": FRAME.to_parquet(),
    "bytes.parquet": FRAME.assign(text=FRAME.text.str.encode("utf-8")).to_parquet(),
    "t.jsonl": FRAME.to_json(orient="records", lines=True),
    "no-suffix": FRAME.to_json(orient="records", lines=True),
    "t.json": FRAME.to_json(orient="records", indent=2),
    "t.jsonl.gz": gzip.compress(FRAME.to_json(orient="records", lines=True).encode()),
}


@pytest.mark.parametrize("name", FILES)
def test_texts_in_a_column(name):
    assert read(FILES[name], name, ngrams="2", cuts=[25]) == SETS
    assert not warnings_of({name: FILES[name]}, ngrams="2")


def test_lines_are_never_taken_for_another_format():
    content = "<?xml a\r\n\r\n# b, c\r+ d e"
    assert read(content, ngrams="2", cuts=[3, 12]) == keyed({1: ["xml a"], 3: ["b c"], 4: ["d e"]})
    assert read("a b\r\n", ngrams="3", tokens="characters") == keyed({1: ["a b"]})
    assert read("é b\n".encode("utf-16"), ngrams="2") == keyed({1: ["é b"]})
    assert not warnings_of({"s.txt": "1,2\n3,4\n"}, ngrams="1")


def test_rows_of_one_id_add_up_and_changes_are_followed():
    assert read("who,said\nann,a b\nann,c\n", "t.csv", ngrams="1", set_column="who") == keyed({"ann": "abc"})
    log = [{"id": 1, "text": "a"}, {"id": 2, "text": "b"}, {"id": 1, "op": "delete"}]
    assert read("\n".join(map(json.dumps, log)), "t.jsonl", ngrams="1") == keyed({2: "b"})


@pytest.mark.parametrize(
    ("content", "flags", "message", "left"),
    [
        (b"a\n\xe9t\xe9\n", {}, "line 2: the text is not UTF-8", {1: "a"}),
        (b"a\n\xe9t\xe9\n", {"format": "files"}, "line 2: the text is not UTF-8", {}),
        (b"GIF89a\0\0\nabc\n", {}, "binary data", {}),
        (b"GIF89a\0\0\nabc\n", {"format": "files"}, "binary data", {}),
        (gzip.compress(b"a" * 999)[:-9], {"format": "files"}, "truncated", {}),
    ],
    ids=range(5),
)
def test_what_is_no_text_is_an_error_or_skipped(content, flags, message, left):
    with pytest.raises(InputError, match=message):
        read(content, ngrams="1", **flags)
    counts = RowCounts()
    assert read(content, ngrams="1", skip_bad_rows=True, tally=counts, **flags) == keyed(left)
    assert counts.bad_rows == 1


def test_a_named_encoding():
    for name in ("lines", "files"):
        assert list(read(b"\xe9t\xe9", "f", ngrams="1", format=name, encoding="latin-1").values()) == [
            keyed({1: ["été"]})["1"]
        ]


@pytest.mark.parametrize(
    ("content", "name", "flags", "message"),
    [
        ("a,b,c\n1,2,3\n", "t.csv", {}, "--element-column"),
        ('{"id": 1, "text": "a"}\n{"text": "b"}\n', "t.jsonl", {}, "line 2: the object has no id"),
        ("a b\n", "t.txt", {"undirected": True}, "text in lines, which does not use --undirected"),
        (pd.DataFrame({"id": [1], "text": [["a"]]}).to_parquet(), "t.parquet", {}, "lists in place of texts"),
    ],
    ids=range(4),
)
def test_refusals(content, name, flags, message):
    with pytest.raises(InputError, match=message):
        read(content, name, ngrams="1", **flags)


def test_a_budget_of_tokens_and_weights_that_name_ngrams(write):
    path = write("s.txt", "a b a b a b a b\nc d e\nf g\nh\n")
    result = maxcov.solve(path, ngrams=2, own_costs=True, budget=8, weights={"f g": 9})
    assert (sorted(result.ids), result.cost, result.coverage) == (["2", "3"], 5, 11)
    assert result.input.example == maxcov.Example("1", ("a b", "b a"), more=False)
    assert result.input.element_noun == "word 2-gram"


def test_a_night_reads_only_the_new_texts(write):
    settings = {"ngrams": (1, 2), "work_dir": "work", "incremental": True}
    write("in/1.parquet", FRAME.to_parquet())
    maxcov.solve("in", 1, **settings)
    write("in/2.parquet", pd.DataFrame({"id": ["c"], "text": ["one two three four five"]}).to_parquet())
    result = maxcov.solve("in", 1, **settings)
    assert (result.ids, result.coverage, result.stats.parsed_files, result.warnings) == (["c"], 9, 1, ())
