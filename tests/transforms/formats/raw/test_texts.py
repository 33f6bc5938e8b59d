import gzip
import json
import random
from itertools import pairwise

import pandas as pd
import pytest

import maxcov
from maxcov_transforms.batches import portions
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import ngrams, text_files
from maxcov_transforms.formats.reading.layout import RowCounts
from maxcov_transforms.formats.reading.streams import text
from reading import keyed, read, refusal_of, warnings_of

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


def test_lines_are_not_guessed_to_be_another_format():
    content = "xml: a\r\n\r\n# b, c\r+ d e"
    assert read(content, ngrams="2", cuts=[3, 12]) == keyed({1: ["xml a"], 3: ["b c"], 4: ["d e"]})
    assert read("a b\r\n", ngrams="3", tokens="characters") == keyed({1: ["a b"]})
    assert read("é b\n".encode("utf-16"), ngrams="2") == keyed({1: ["é b"]})
    assert not warnings_of({"s.txt": "1,2\n3,4\n"}, ngrams="1")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (">s1 made up\nACGTAC\nGTTGCA\n>s2\nTTTTTT\n", "FASTA"),
        ("@r1\nACGT\n+\nIIII\n", "FASTQ"),
        ('<?xml version="1.0"?>\n<p>one two</p>\n', "XML"),
        ("<!DOCTYPE html>\n<title>Not found</title>\n", "HTML"),
        ("##fileformat=VCFv4.3\n#CHROM\tPOS\tID\n1\t2\t3\n", "VCF"),
    ],
)
def test_another_format_is_text_only_if_the_user_says_so(content, message):
    with pytest.raises(InputError, match=message):
        read(content, ngrams="1")
    assert len(read(content, ngrams="1", format="lines")) > 1


@pytest.mark.parametrize(
    "content", ["<s> the cat </s>\n<s> a dog </s>\n", "To buy:\n- some tea\n", "> I agree\nSo do I\n", "12 7 3\n4 4\n"]
)
def test_texts_that_only_start_like_another_format(content):
    assert list(read(content, ngrams="1")) == ["1", "2"]


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl", "t.parquet"])
def test_a_text_without_an_id_has_the_number_of_its_row(name):
    frame = pd.DataFrame({"url": ["u", "v", None, "x", "y"], "text": ["a\nb\n\nc", "d", None, "e\nf", "g"]})
    content = {
        "t.csv": "Our texts,\n" + frame.to_csv(index=False).replace("\nv,", "\n\nv,"),
        "t.jsonl": frame.to_json(orient="records", lines=True).replace("\n", "\n\n", 1),
        "t.parquet": frame.to_parquet(row_group_size=2),
    }[name]
    for cuts in ([], [37], [14, 45]):
        assert read(content, name, cuts, ngrams="1") == keyed({1: "abc", 2: "d", 4: "ef", 5: "g"})


@pytest.mark.parametrize("missing", ['""', "\\N", "NA"])
def test_a_missing_text_is_counted_and_keeps_its_row(missing):
    content = f'"text"\n"a"\n{missing}\n"NA"\n'
    assert read(content, "t.csv", ngrams="1") == keyed({1: "a", 3: ["NA"]})
    counts = RowCounts()
    assert read(f'"id","text"\n1,"a"\n2,{missing}\n', "t.csv", ngrams="1", tally=counts) == keyed({1: "a"})
    assert (counts.empty_rows, counts.short_texts) == (1, 0)


def test_stray_quotes_stop_and_each_advice_works():
    content = 'path\tsentence\na.mp3\t"Come in\nb.mp3\tNow"\nc.mp3\tRain\n'
    with pytest.raises(InputError, match=r"(?s)line 2.*--no-quotes.*--quotes"):
        read(content, "t.tsv", ngrams="1")
    assert read(content, "t.tsv", ngrams="1", quotes=False) == keyed({1: ["Come", "in"], 2: ["Now"], 3: ["Rain"]})
    assert len(read(content, "t.tsv", ngrams="1", quotes=True)) == 2


def test_a_folder_of_sequences_is_no_folder_of_texts():
    genomes = {"a.fna.gz": "", "b.fasta": ">b\nACGT\n"}
    assert "FASTA" in refusal_of(genomes, ngrams="3", format="files")
    assert not refusal_of(genomes | {"a.py": "a", "b.py": "b", "c.txt": "ACGT"}, ngrams="3", format="files")


@pytest.mark.parametrize(
    ("top", "rows", "is_header"),
    [
        ("u1|the fox", "u2|the dog\nu3|a cat\n", False),
        ("7|Fine", "8|the dog\n9|a cat\n", False),
        ("who|review_text", "ann|the dog\nbob|a cat\n", True),
        ("|text", "0|the dog\n1|a cat\n", True),
        ("Nummer|Satz", "8|the dog\n9|a cat\n", True),
        ("wer|Satz", "ann|it is a dog\nbob|it is a cat\ncem|it is a cow\n", True),
        ("eve|the fox", "ann|the dog\nbob|a cat\n", None),
    ],
)
def test_the_first_row_when_the_texts_are_given_by_position(top, rows, is_header):
    def count(**flags):
        return len(read(f"{top}\n{rows}", "t.csv", ngrams="1", element_column="2", **flags))

    below = rows.count("\n")
    assert (count(header_given=True), count(header=False, header_given=True)) == (below, below + 1)
    if is_header is None:
        with pytest.raises(InputError, match=r"(?s)line 1.*--header.*--no-header"):
            count()
    else:
        assert count() == below + (not is_header)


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
        ("0,1\nu1,a b\n", "t.csv", {"element_column": "1"}, "could be that position"),
        ("a b\n", "t.txt", {"undirected": True}, "text in lines, which does not use --undirected"),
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


def test_a_text_with_more_ngrams_than_fit_a_shard(write, monkeypatch, command):
    monkeypatch.setattr(ngrams, "_KEYS_AT_ONCE", 100)
    monkeypatch.setattr(portions, "HUGE_BYTES", 1000)
    draw = random.Random(1)
    lines = ["".join(draw.choices("abc", k=size)) for size in (9, 300, 12, 10)]
    sets = [{line[at : at + n] for n in range(1, 9) for at in range(len(line))} for line in lines]
    flags = ["--ngrams", "1-8", "--tokens", "characters", "--output-elements", "e.csv"]
    assert command("solve", write("s.txt", "\n".join(lines)), "-k", 1, *flags)[0] == 0
    found = pd.read_csv("e.csv")
    assert sorted(found.element) == sorted(set.union(*sets)) and set(found.element[found.picks > 0]) == sets[1]


def test_an_incremental_run_reads_only_the_new_texts(write):
    settings = {"ngrams": (1, 2), "work_dir": "work", "incremental": True}
    write("in/1.parquet", FRAME.to_parquet())
    maxcov.solve("in", 1, **settings)
    write("in/2.parquet", pd.DataFrame({"id": ["c"], "text": ["one two three four five"]}).to_parquet())
    result = maxcov.solve("in", 1, **settings)
    assert (result.ids, result.coverage, result.stats.parsed_files, result.warnings) == (["c"], 9, 1, ())


@pytest.fixture
def tree(write, monkeypatch):
    """Enough files for bundles, each of which is cut in several groups."""
    monkeypatch.setattr(text_files, "_GROUP_BYTES", 200)
    draw = random.Random(1)
    words = {f"{number}.txt": draw.choices(["tea", "jam", "é", *map(str, range(40))], k=12) for number in range(300)}
    for name, own in words.items():
        write(f"in/{name}", " ".join(own).encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"])))
    return {name: set(map(" ".join, pairwise(own))) for name, own in words.items()}


@pytest.mark.parametrize("work_dir", [None, "work"])
def test_files_that_are_cut_together_keep_their_own_ngrams(tree, write, work_dir):
    for name, content in {"7.bin": b"a b\0c", "70.gz": gzip.compress(b"a b" * 99)[:-9], "71": "a", "72": ""}.items():
        write(f"in/{name}", content)
    result = maxcov.solve("in", 300, format="files", ngrams=2, skip_bad_rows=True, work_dir=work_dir)
    assert result.coverage == len(set.union(*tree.values())) == len(set.union(*map(tree.get, result.ids)))
    assert result.stats.bad_rows == 2
    assert any("skipped 1 text shorter" in each for each in result.warnings)


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (b"a b\n\xe9t\xe9", {}, "in/150.txt, line 2: the text is not UTF-8"),
        (gzip.compress(b"a" * 999)[:-9], {}, "in/150.txt.*truncated"),
        (b"a " * 999, {}, "in/150.txt, line 1: the text is longer"),
        (b"version https://git-lfs.github.com/spec/v1\n", {"skip_bad_rows": True}, "in/150.txt is a Git LFS pointer"),
    ],
    ids=range(4),
)
def test_a_fault_among_many_files_names_its_own(tree, write, monkeypatch, content, flags, message):
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 1500)
    write("in/150.txt", content)
    with pytest.raises(InputError, match=f"^{message}"):
        maxcov.solve("in", 1, format="files", ngrams=2, **flags)


@pytest.mark.parametrize("column", ["story", None])
def test_a_file_of_deletes_needs_no_column_of_texts(write, column):
    write("in/0.jsonl", '{"id": "a", "story": "x y z"}\n{"id": "b", "story": "x y"}\n')
    write("in/1.jsonl", '{"id": "a", "op": "delete"}\n')
    assert maxcov.solve("in", 2, ngrams=1, element_column=column).ids == ["b"]


def test_a_list_that_mixes_objects_with_lists_is_no_text(write):
    with pytest.raises(InputError, match=r"t\.jsonl, line 2: .*mixes objects with lists"):
        maxcov.solve(write("t.jsonl", '{"text": ["a b"]}\n{"text": [[1], {}]}\n'), 1, ngrams=1)
