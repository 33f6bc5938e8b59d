"""One instance in every format, and the ways in which people save a file."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import sqlite3
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import zstandard

from oracles import as_lines, random_sets
from reading import keyed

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
    "debezium.json": ("".join(json.dumps(event) + "\n" for event in change_events()), COLUMNS),
}
TEXT_FILES = [name for name, (content, _) in FILES.items() if isinstance(content, str)]
SAVINGS = {
    "byte-order mark": lambda content: codecs.BOM_UTF8 + content.encode(),
    "utf-16": lambda content: content.encode("utf-16"),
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
