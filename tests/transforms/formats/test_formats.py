"""One instance in every format and in every way that people save it."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import sqlite3
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard

import maxcov
from maxcov_transforms.formats.reading import text
from oracles import as_lines, optimum, random_sets
from reading import keyed, read

SETS = random_sets(7, 14, 30, 3, 9)
PAIRS = [(name, element) for name in SETS for element in SETS[name]]
COLUMNS = {"set_column": "set", "element_column": "element"}


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file, row_group_size=5)
    return file.getvalue()


def joined(elements, separator=" ", shift=0):
    return separator.join(str(element + shift) for element in elements)


def holders(element):
    return [int(name) for name in SETS if element in SETS[name]]


def change_events():
    for at, (name, element) in enumerate(PAIRS):
        row = {"set": name, "element": element}
        wrong = row | {"element": 99}
        yield {"op": "c", "before": None, "after": wrong, "source": {"lsn": 2 * at}}
        yield {"op": "u", "before": wrong, "after": row, "source": {"lsn": 2 * at + 1}}


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def long_zstd(content):
    """As `zstd --long=31` writes to a pipe."""
    settings = zstandard.ZstdCompressionParameters(window_log=31)
    stream = zstandard.ZstdCompressor(compression_params=settings).compressobj()
    return stream.compress(content.encode()) + stream.flush()


def coverage_database():
    database = sqlite3.connect(":memory:")
    database.executescript(
        "CREATE TABLE coverage_schema (version); CREATE TABLE file (id, path); INSERT INTO file VALUES (1, 'a.py');"
        "CREATE TABLE context (id, context); CREATE TABLE line_bits (file_id, context_id, numbits);"
        "CREATE TABLE arc (file_id, context_id, fromno, tono);"
    )
    for name, each in SETS.items():
        bits = sum(2 << element for element in each).to_bytes(4, "little")
        database.execute("INSERT INTO context VALUES (?, ?)", (name, f"{name}|run"))
        database.execute("INSERT INTO line_bits VALUES (1, ?, ?)", (name, bits))
    database.commit()
    return database.serialize()


COVERED = sorted({element for _, element in PAIRS})
CONTEXTS = {e + 1: [f"{name}|run" for name in holders(e)] for e in range(30)}
FILES = {
    "lines.txt": (as_lines(SETS), {}),
    "spmf.txt": ("".join(f"{joined(each, ' -1 ')} -1 -2\n" for each in SETS.values()), {}),
    "events.log": ("".join(f"+ {name} {joined(each)}\n" for name, each in SETS.items()), {}),
    "table.csv": ("note,set,element\n" + "".join(f'"a,\n""b",{s},{e}\n' for s, e in PAIRS), COLUMNS),
    "table.tsv": (
        "".join(f"{e}\t{s}\n" for s, e in PAIRS),
        {"set_column": "2", "element_column": "1", "header": False},
    ),
    "pairs.parquet": (parquet(set=[s for s, _ in PAIRS], element=[float(e) for _, e in PAIRS]), COLUMNS),
    "lists.parquet": (parquet(id=list(map(int, SETS)), items=list(map(list, SETS.values()))), {}),
    "unnamed.parquet": (parquet(items=[list(map(str, each)) for each in SETS.values()]), {}),
    "edges.txt": ("% bip\n# From To\n" + "".join(f"{s}\t{e} 1 99\n" for s, e in PAIRS), {"format": "edges"}),
    "edges.csv": ("from,to\n" + "".join(f"{s},{e}\n" for s, e in PAIRS), {"format": "edges"}),
    "baskets.csv": ("".join(f"{joined(each, ',')},,\n" for each in SETS.values()), {"format": "baskets"}),
    "sets.jsonl": ("".join(json.dumps({"id": n, "elements": list(each)}) + "\n" for n, each in SETS.items()), {}),
    "sets.gmt": ("".join(f"{name}\tabout it\t{joined(each, chr(9))}\t\n" for name, each in SETS.items()), {}),
    "rail.txt": ("30 14\n" + "".join(f"1 {len(s)}\n{joined(s, shift=1)}\n" for s in SETS.values()), {"format": "rail"}),
    "orlib.txt": (
        "30 14\n" + "2 " * 14 + "".join(f"\n{len(holders(e))} {joined(holders(e))}" for e in range(30)),
        {"format": "orlib"},
    ),
    "named.txt": ("".join(f"{name}: {joined(each)}\n" for name, each in SETS.items()), {"format": "named"}),
    "first-word.txt": ("".join(f"{name} {joined(each)}\n" for name, each in SETS.items()), {"format": "named"}),
    "object.json": (json.dumps({name: list(each) for name, each in SETS.items()}, indent=1), {}),
    "entries.mtx": (
        f"%%MatrixMarket matrix coordinate real general\n% note\n14 30 {len(PAIRS)}\n"
        + "".join(f"{s} {e + 1} 0.5\n" for s, e in PAIRS),
        {},
    ),
    "hitting.hgr": (
        f"c note\np hs 14 {len(COVERED)}\n" + "".join(f"{joined(holders(e))}\n" for e in COVERED),
        {},
    ),
    "tests.info": (
        "".join(
            f"TN:{name}\nSF:a.py\n" + "".join(f"DA:{e + 1},{int(e in each)}\n" for e in range(30)) + "end_of_record\n"
            for name, each in SETS.items()
        ),
        {},
    ),
    "coverage.json": (json.dumps({"meta": {"show_contexts": True}, "files": {"a.py": {"contexts": CONTEXTS}}}), {}),
    "coverage.db": (coverage_database(), {}),
    "traces.zip": (zipped({f"in/{name}": joined(each, "\n") for name, each in SETS.items()}), {"format": "files"}),
    "debezium.json": ("".join(json.dumps(event) + "\n" for event in change_events()), COLUMNS),
}
TEXT_FILES = [name for name, (content, _) in FILES.items() if isinstance(content, str)]
SAVINGS = {
    "byte-order mark": lambda content: codecs.BOM_UTF8 + content.encode(),
    "utf-16": lambda content: content.encode("utf-16"),
    "utf-16 without a mark": lambda content: content.encode("utf-16-be"),
    "crlf": lambda content: content.replace("\n", "\r\n"),
    "cr": lambda content: content.replace("\n", "\r"),
    "no final newline": lambda content: content.rstrip("\n"),
    "blank lines at the end": lambda content: content + "\n \n\n",
    "gzip": lambda content: gzip.compress(content[:50].encode()) + gzip.compress(content[50:].encode()),
    "bzip2": lambda content: bz2.compress(content.encode()),
    "xz": lambda content: lzma.compress(content.encode()),
    "zstd": lambda content: b"".join(pa.compress(part.encode(), "zstd", True) for part in (content[:50], content[50:])),
    "zstd with a long window": long_zstd,
}


def expected(name):
    def spelled(element):
        if name in ("tests.info", "coverage.json", "coverage.db"):
            return f"a.py:{element + 1}"
        if name == "hitting.hgr":
            return COVERED.index(element) + 1
        return element + 1 if name in ("rail.txt", "orlib.txt", "entries.mtx") else element

    return keyed({each: map(spelled, SETS[each]) for each in SETS})


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_coverage(write, name):
    content, flags = FILES[name]
    result = maxcov.solve(write(name, content), 3, **flags)
    assert (result.coverage, result.live_sets) == (optimum(SETS, 3), 14)
    assert result.ids == maxcov.solve(SETS, 3).ids


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", TEXT_FILES)
def test_however_it_is_saved(name, saving):
    content, flags = FILES[name]
    assert read(SAVINGS[saving](content), name, **flags) == expected(name)


@pytest.mark.parametrize("name", TEXT_FILES)
def test_in_a_zip_archive(name):
    content, flags = FILES[name]
    archive = zipped({name: content, f"__MACOSX/._{name}": b"\0\5", "README.txt": "Read me."})
    assert read(archive, "a.zip", **flags) == expected(name)


@pytest.mark.parametrize("name", FILES)
def test_wherever_the_bytes_are_cut(monkeypatch, name):
    content, flags = FILES[name]
    rng = np.random.default_rng(0)
    for trial in range(24):
        saved = content if name not in TEXT_FILES else content.replace("\n", ["\n", "\r\n", "\r"][trial % 3])
        cuts = np.unique(rng.integers(1, len(saved), rng.integers(0, 9))).tolist()
        monkeypatch.setattr(text, "CHUNK_BYTES", int(rng.integers(1, 200)))
        assert read(saved, name, cuts, **flags) == expected(name), cuts


@pytest.mark.parametrize("saving", ["gzip", "bzip2", "xz", "zstd"])
def test_a_broken_download_is_refused(saving):
    whole = SAVINGS[saving](as_lines(random_sets(0, 20_000, 900, 5, 9)))
    for length in (len(whole) // 2, len(whole) - 1):
        with pytest.raises(maxcov.InputError, match=f"the {saving} file is truncated"):
            read(whole[:length])
    with pytest.raises(maxcov.InputError):
        read(whole[:70] + bytes(400) + whole[470:])


def test_lines_keep_their_numbers_and_words_stay_as_typed():
    content = "7 007 7  NA\n\n# note\n  \t\n@alice -1 1e5\xa0café\n12345678901234567890"
    assert read(content) == keyed(
        {1: ["7", "007", "NA"], 5: ["@alice", "-1", "1e5", "café"], 6: ["12345678901234567890"]}
    )


def test_spmf_only_where_it_plainly_is():
    assert read("@CONVERTED_FROM_TEXT\n@ITEM=1=green tea\n1 2 3\n") == {"3": {1, 2, 3}}
    assert read("1 2 -1\n-1 4 5\n") == keyed({1: [1, 2, -1], 2: [-1, 4, 5]})


def test_undirected_edges():
    assert read("1 2\n2 3\n", format="edges", undirected=True) == {"1": {2}, "2": {1, 3}, "3": {2}}
    assert read("%%MatrixMarket matrix\n9 9 1\n1 2 0.5\n", format="edges") == {"1": {2}}


def test_reversed_edges():
    assert read("1 2\n3 2\n", format="edges", set_column="2", element_column="1") == {"2": {1, 3}}


@pytest.mark.parametrize(
    ("top", "flags", "sets", "warns"),
    [
        ("follower,followed", {}, 2, False),
        ("who,whom", {}, 3, True),
        ("who,whom", {"header": False}, 3, False),
        ("d,b", {}, 3, False),
    ],
)
def test_an_edge_lists_header_is_dropped_or_pointed_out(write, top, flags, sets, warns):
    result = maxcov.solve(write("a.csv", f"{top}\na,b\nc,b\n"), 1, format="edges", **flags)
    assert (result.live_sets, len(result.warnings)) == (sets, warns)


def test_json_values_of_mixed_types_stay_as_typed():
    content = (
        '{"ID": 7, "elements": [17, "17", 17.0, "007", 12345678901234567890, null, "caf\\u00e9"], "x": {"id": 1}}\n\n'
        '{"ID": "2020-01-01", "elements": ["a"]}\n{"ID": "b", "elements": [1]}\n{"ID": "b", "op": "delete"}'
    )
    assert read(content) == keyed({7: [17, "007", "12345678901234567890", "café"], "2020-01-01": ["a"]})


@pytest.mark.parametrize(
    ("content", "name", "flags", "message"),
    [
        ("1 2\n2 3\n", "a.txt", {}, "(?s)could be two things.*--format edges.*--format lines"),
        ("% sym\n1 2 1\n2 3 1\n", "a.txt", {}, "--format edges"),
        ("user,item\nann,tea\n", "a.csv", {}, "(?s)1 'user', 2 'item'.*--set-column.*--format baskets"),
        ("1,2,3\n4,5\n", "a.txt", {}, "--format baskets"),
        ('{\n "a": [1, 2],\n "b": {"c": [3]}\n}\n', "standard input", {}, "one JSON document, in which 'b'"),
        (json.dumps([[1, 2], [3]], indent=1), "a.json", {}, "one JSON document"),
        ("1 2 3\n", "a.txt", {"format": "edges", "set_column": "3"}, "pass --format table"),
        ("+a 1 2\n-a 1 2\n", "a.txt", {}, "no space after the sign"),
        (FILES["orlib.txt"][0], "a.txt", {}, "--format orlib"),
        (FILES["rail.txt"][0], "a.txt", {}, "--format rail"),
        (FILES["pairs.parquet"][0], "a.parquet", {}, "1 'set', 2 'element'"),
        (FILES["pairs.parquet"][0][:-9], "a.parquet", COLUMNS, "truncated"),
        ("1 2 3\n", "a.txt", {"undirected": True}, "does not use --undirected"),
        (b"\x7fELF\x02\x01\x00\x00", "a.txt", {}, "binary"),
        ("a b c\n" * 60_000 + "d \0\n", "a.txt", {}, "line 60001: this is binary"),
        ("яблоко груша\n".encode("cp1251"), "a.txt", {}, "(?s)line 1: .*--encoding"),
        ("+ a 1\n\n* b 2\n", "a.txt", {}, "line 3: the line does not start with"),
        ("a b c\n\x1b[32md\x1b[0m e\n", "a.txt", {}, "line 2: .*colour codes"),
        ("+ a 1\n-\n", "a.txt", {}, "line 2: nothing follows the sign"),
        ("1 2\n3\n", "a.txt", {"format": "edges"}, "line 2: an edge needs two nodes"),
        ("a\t\tx\nb y z\n", "a.gmt", {}, "line 2: the line has no tab"),
        ('{"id": 1, "elements": [1]}\n{"id": 2, "elem', "a.jsonl", {}, "line 2: bad JSON"),
        ('{"id": 1, "elements": [1]}\n{"id": 2}', "a.jsonl", {}, 'line 2: the object has no "elements"'),
        ('{"id": 1, "elements": "abc"}', "a.jsonl", {}, "line 1: .* not a list"),
        ("3 2\n1 2 1 2\n1 2 3", "a.txt", {"format": "rail"}, "line 3: the file ends after 1 of its 2"),
        ("3 2\n1 2 1 9\n1 1 3", "a.txt", {"format": "rail"}, "line 2: .* from 1 to 3"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_what_is_unclear_or_malformed_is_refused(content, name, flags, message):
    with pytest.raises(maxcov.InputError, match=message):
        read(content, name, **flags)


def test_a_line_over_the_limit_is_refused_without_reading_on(monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 1000)
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 10_000)
    with pytest.raises(maxcov.InputError, match="line 2: the line is longer than the limit"):
        read("1 2 3\n" + "4 " * 200_000 + "\0")
