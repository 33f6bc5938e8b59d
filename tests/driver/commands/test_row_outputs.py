"""--output-rows and --output-rest. The rows that are expected follow from the picks' ids and the test's own input."""

import bz2
import gzip
import io
import json
import lzma
import os
import random
import signal
import stat
import subprocess
import sys
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard

import maxcov
from maxcov_transforms.formats.reading.streams import text

BOTH = {"output_rows": "kept", "output_rest": "rest"}
PAIRS = {"set_column": "s", "element_column": "e"}

STORED_LIST = Path(__file__).parents[2] / "samples/maxcov-files-1.json"


def texts(count, seed=0):
    draw = random.Random(seed)
    return [" ".join(f"w{draw.randrange(60)}" for _ in range(draw.randint(1, 12))) for _ in range(count)]


def parts(folder):
    return sorted(Path(folder).rglob("part-*"))


def tree(folder="."):
    return {str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def split_by(result, labelled):
    """Of (id, row) pairs: the picked rows, and the others."""
    picks = set(result.ids)
    assert picks and picks <= {label for label, _ in labelled}
    return [[row for label, row in labelled if (label in picks) == wanted] for wanted in (True, False)]


def as_lines(end):
    return "", [(str(at + 1), f"{each}{end}" if at % 9 else end) for at, each in enumerate(texts(900))], {}


def commented():
    return "", [(str(at + 1), f"{each}\n" if at % 9 else "# a note\n") for at, each in enumerate(texts(900))], {}


def text_lines():
    return "\ufeff", as_lines("\r\n")[1], {"ngrams": 2}


def quoted_texts():
    rows = [(str(at + 1), f'"{each}","a ""b"",\r\n\r\nü {at}"\r\n') for at, each in enumerate(texts(700))]
    return "\ufefftext,note\r\n", [*rows[:5], (None, "\r\n"), *rows[5:]], {"ngrams": 2}


def numbered_csv():
    rows = [(str(at + 1), f'{at % 7},"{each}"\n') for at, each in enumerate(texts(900))]
    return "A title\n\nsource,text\n", rows, {"ngrams": 2}


def pairs():
    draw = random.Random(1)
    names = [f"n{draw.randrange(40)}" for _ in range(2000)]
    rows = [(name, f" {name}\t{draw.randrange(300)}\t1.50\n") for name in names]
    return "s\te\tprice\n", [*rows, (None, "\t7\t1\n"), (None, "n1\t2\t3\t4\n")], PAIRS | {"skip_bad_rows": True}


def numbered_json():
    rows = [(str(at + 1), f'{{ "text": "{each}",  "n": 1.0 }}\n') for at, each in enumerate(texts(700))]
    rows[3] = None, "{broken\n"
    return "", [*rows[:9], (None, "\n"), *rows[9:]], {"ngrams": 2, "skip_bad_rows": True}


def json_sets():
    rows = [(str(at), json.dumps({"id": at, "elements": each.split()}) + "\n") for at, each in enumerate(texts(500))]
    return "", rows, {}


def named():
    return "", [(f"n{at % 90}", f"n{at % 90}: {each}\n") for at, each in enumerate(texts(600))], {"format": "named"}


def baskets():
    rows = [(str(at + 1), each.replace(" ", ",") + "\n") for at, each in enumerate(texts(900))]
    return "", rows, {"format": "baskets"}


def matrix():
    cells = np.random.default_rng(0).random((600, 20)) < 0.15
    rows = [(f"r{at}", f"r{at},{','.join(map(str, row.astype(int)))}\n") for at, row in enumerate(cells)]
    return f"id,{','.join(f'c{at}' for at in range(20))}\n", rows, {"format": "matrix", "sets_in": "rows"}


def places():
    spots = np.random.default_rng(0).random((300, 2))
    rows = [(str(at + 1), f"{50 + north:.4f},{8 + east:.4f}\n") for at, (north, east) in enumerate(spots)]
    return "latitude,longitude\n", rows, {"radius": "15km"}


TEXT_CASES = {
    "lines.txt": lambda: as_lines("\n"),
    "returns.txt": lambda: as_lines("\r"),
    "comments.dat": commented,
    "texts.txt": text_lines,
    "quoted.csv": quoted_texts,
    "numbered.csv": numbered_csv,
    "pairs.tsv": pairs,
    "texts.jsonl": numbered_json,
    "sets.jsonl": json_sets,
    "named.txt": named,
    "baskets.csv": baskets,
    "matrix.csv": matrix,
    "places.csv": places,
}


@pytest.mark.parametrize("name", TEXT_CASES)
def test_text_is_copied_byte_for_byte(name, write, small_splits, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 1000)
    head, rows, settings = TEXT_CASES[name]()
    write(name, head + "".join(row for _, row in rows))
    result = maxcov.solve(name, 5, output_rows=f"kept-{name}", output_rest="rest", effort=0.01, **settings)
    kept, rest = split_by(result, rows)
    assert Path(f"kept-{name}").read_bytes() == (head + "".join(kept)).encode()
    written = [part.read_bytes().decode() for part in parts("rest")]
    assert all(part.startswith(head) for part in written) and parts("rest")[0].suffix == Path(name).suffix
    assert "".join(part.removeprefix(head) for part in written) == "".join(rest)
    assert [job.name for job in result.stats.passes].count("rows") == 1


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_joined_files_have_one_header_and_keep_their_lines_apart(codec, write):
    write("in/a.csv", "s,e\r\né,1\r\nb,2\r\né,3".encode(codec))
    write("in/b.csv", "s,e\r\né,4\r\nc,5".encode(codec))
    given = {"encoding": codec} if codec == "cp1252" else {}
    maxcov.evaluate("in", ["é"], output_rows="kept.csv", output_rest="rest.csv", **PAIRS, **given)
    assert Path("kept.csv").read_bytes() == "s,e\r\né,1\r\né,3\r\né,4\r\n".encode(codec)
    assert Path("rest.csv").read_bytes() == "s,e\r\nb,2\r\nc,5".encode(codec)


def unzstd(packed):
    return zstandard.ZstdDecompressor().stream_reader(io.BytesIO(packed), read_across_frames=True).read()


@pytest.mark.parametrize(
    ("suffix", "pack", "unpack"),
    [
        (".gz", gzip.compress, gzip.decompress),
        (".bz2", bz2.compress, bz2.decompress),
        (".xz", lzma.compress, lzma.decompress),
        (".zst", zstandard.compress, unzstd),
    ],
)
def test_a_folder_is_compressed_as_the_input_and_a_file_as_its_name_says(suffix, pack, unpack, write):
    write(f"in/a.txt{suffix}", pack(b"1 2\n3 4 5\n"))
    write("in/b.txt", "6\n7 8 9 10\n")
    maxcov.solve("in", 2, output_rows=f"kept.txt{suffix}", output_rest="rest")
    assert unpack(Path(f"kept.txt{suffix}").read_bytes()) == b"3 4 5\n7 8 9 10\n"
    assert unpack(Path(f"rest/part-00000.txt{suffix}").read_bytes()) == b"1 2\n"
    assert Path("rest/part-00001.txt").read_text() == "6\n"


def test_a_json_array_becomes_json_lines(write):
    records = [{"text": each} for each in texts(30)]
    result = maxcov.solve(write("a.json", json.dumps(records, indent=1)), 3, ngrams=1, output_rows="kept.jsonl")
    kept, _ = split_by(result, [(str(at + 1), each) for at, each in enumerate(records)])
    assert list(map(json.loads, Path("kept.jsonl").read_text().splitlines())) == kept


def rich_table(count, seed):
    columns = {
        "text": [None, *texts(count - 1, seed)],
        "view": pa.array(texts(count, 9), pa.string_view()),
        "kind": pa.array([f"k{seed}{at // 100}" for at in range(count)]).dictionary_encode(),
        "meta": [{"tags": ["a"] * (at % 3), "n": at} for at in range(count)],
        "when": pa.array(range(count), pa.timestamp("ns", "Europe/Paris")),
    }
    return pa.table(columns).replace_schema_metadata({"made by": "a test"})


def write_arrow(table, path, new):
    with new(path, table.schema) as writer:
        writer.write_table(table, 50)


TABLES = {
    "parquet": (lambda table, path: pq.write_table(table, path, 50, compression="zstd"), pq.read_table),
    "feather": (lambda *what: write_arrow(*what, pa.ipc.new_file), lambda path: pa.ipc.open_file(path).read_all()),
    "arrow": (lambda *what: write_arrow(*what, pa.ipc.new_stream), lambda path: pa.ipc.open_stream(path).read_all()),
}


@pytest.mark.parametrize("has_ids", [False, True])
@pytest.mark.parametrize("kind", TABLES)
def test_tables_keep_their_schema_and_values(kind, has_ids, write, small_splits):
    save, load = TABLES[kind]
    rows = []
    os.mkdir("in")
    for seed, name in enumerate([f"a.{kind}", f"b.{kind}"]):
        table = rich_table(300, seed)
        ids = [str(1000 * seed + at) if has_ids else f"{name}:{at + 1}" for at in range(300)]
        save(table.append_column("id", pa.array(map(int, ids))) if has_ids else table, f"in/{name}")
        stored = load(f"in/{name}")
        rows += zip(ids, stored.to_pylist(), strict=True)
    result = maxcov.solve("in", 9, ngrams=2, output_rows="kept", output_rest=f"rest.{kind}", effort=0.01)
    kept, rest = split_by(result, rows)
    joined = pq.read_table("kept") if kind == "parquet" else pa.concat_tables(map(load, map(str, parts("kept"))))
    for found, wanted in ((joined, kept), (load(f"rest.{kind}"), rest)):
        assert found.to_pylist() == wanted and found.schema.equals(stored.schema, check_metadata=True)
    assert maxcov.solve("kept", 9, ngrams=2).coverage == result.coverage
    assert kind != "parquet" or pq.read_metadata("rest.parquet").row_group(0).column(0).compression == "ZSTD"


def test_long_texts_and_sparks_times_are_copied(write, monkeypatch):
    from maxcov_transforms.formats.tabular.long_texts import column

    monkeypatch.setattr(column, "_LARGE_BYTES", 0)
    table = pa.table({"text": [each * 90 for each in texts(40)], "until": [datetime(9999, 12, 31)] * 40})
    pq.write_table(table, "in.parquet", use_deprecated_int96_timestamps=True)
    maxcov.evaluate("in.parquet", [7, 2], ngrams=1, output_rows="kept.parquet")
    assert pq.read_table("kept.parquet", coerce_int96_timestamp_unit="us").equals(table.take([1, 6]))
    assert pq.read_metadata("kept.parquet").schema.column(1).physical_type == "INT96"


def test_partitions_stay_folders(write):
    table = pa.table({"s": ["a", "b", "a", "c"], "e": [1, 2, 3, 4], "day": [1, 1, 2, 2]})
    pq.write_to_dataset(table, "in", ["day"])
    maxcov.solve("in", 1, **BOTH, **PAIRS)
    assert pq.read_table("kept").to_pylist() == table.take([0, 2]).to_pylist()
    with pytest.raises(maxcov.InputError, match="hold a column in their names"):
        maxcov.solve("in", 1, output_rows="kept.parquet", **PAIRS)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("as_vectors", [True, False])
def test_arrays_keep_their_type(as_vectors, order, write):
    values = np.random.default_rng(0).normal(size=(60, 5)).astype(np.float16)
    os.mkdir("in")
    if as_vectors:
        settings = {"format": "vectors", "at_least": 0.7}
        labels = [f"{name}.npy:{at + 1}" for name in "ab" for at in range(30)]
        np.save("in/b.npy", values[30:])
    else:
        settings, labels, values = {"format": "matrix", "sets_in": "rows"}, map(str, range(1, 31)), values[:30] > 1
    np.save("in/a.npy", np.asarray(values[:30], order=order))
    result = maxcov.solve("in", 2, output_rows="kept.npy", output_rest="rest", **settings)
    kept, rest = split_by(result, list(zip(labels, values.tolist(), strict=True)))
    assert np.load("kept.npy").tolist() == kept and np.load("kept.npy").dtype == values.dtype
    assert np.concatenate(list(map(np.load, parts("rest")))).tolist() == rest


def test_the_rows_of_sites_are_copied(write):
    write("towns.csv", "name,lat,lon\na,50,8\nb,50.01,8\nc,52,8\n")
    write("sites.csv", "name,lat,lon,rent\nx,52,8.01,3\ny,50,8.01,4\n")
    maxcov.solve("towns.csv", 1, radius="5km", sites="sites.csv", output_rows="kept.csv")
    assert Path("kept.csv").read_text() == "name,lat,lon,rent\ny,50,8.01,4\n"


@pytest.mark.parametrize("settings", [{}, {"ngrams": 1}])
@pytest.mark.parametrize("source", ["in", "in.zip"])
def test_files_that_are_sets_are_copied_under_their_names(source, settings, write):
    contents = {"a/b/one.py": b"p q r", "two": b"p\n", "a/__init__.py": b"", "z.gz": gzip.compress(b"s t")}
    with zipfile.ZipFile("in.zip", "w") as archive:
        for name, content in contents.items():
            archive.write(write(f"in/{name}", content))
    for picks in (["a/b/one.py", "z.gz"], ["two"]):
        maxcov.evaluate(source, picks, format="files", **BOTH, **settings)
        for folder, wanted in (("kept", True), ("rest", False)):
            found = {name: content for name, content in tree(folder).items() if name[0] not in "._"}
            assert found == {name: content for name, content in contents.items() if (name in picks) == wanted}
    assert not Path("kept/a").exists()


def test_named_files_stay_within_the_folder(write, monkeypatch):
    write("in/a", "1 2")
    write("in/b", "3")
    write("here/.keep", "")
    monkeypatch.chdir("here")
    maxcov.solve(["../in/a", "../in/b"], 1, format="files", output_rows="kept")
    assert Path("kept/a").read_text() == "1 2"


def test_many_small_files_get_a_part_each(write):
    rows = []
    for number in range(300):
        lines = [f"{each}\n" for each in texts(2, number)]
        write(f"in/{number}.txt", "".join(lines))
        rows += [(f"{number}.txt:{at + 1}", line) for at, line in enumerate(lines)]
    kept, rest = split_by(maxcov.solve("in", 4, output_rows="kept.txt", output_rest="rest", effort=0.01), rows)
    assert Path("kept.txt").read_text() == "".join(kept)
    assert len(parts("rest")) == 300 and "".join(part.read_text() for part in parts("rest")) == "".join(rest)


def test_a_log_gives_the_history_of_the_picks_and_says_so(write):
    write("log", "+ a 1\n+ b 1 2 3 4\n- a 1\n+ a 5 6\n- b 1 2 3 4\n+ c 7\n")
    result = maxcov.solve("log", 1, output_rows="kept.log")
    assert Path("kept.log").read_text() == "+ a 1\n- a 1\n+ a 5 6\n" and "all its changes" in result.warnings[-1]


@pytest.mark.parametrize("flags", [[], ["--algorithm", "random-order", "--sets", "3"]])
@pytest.mark.slow
def test_a_pipe_is_copied(flags, write, start):
    with open(write("in.txt", "1\n2 3 4\n5\n")) as given:
        process = start("solve", "-", "-k", 1, "--output-rows", "kept.txt", "--json", *flags, stdin=given)
        (pick,) = json.loads(process.communicate()[0])["selected"]
    assert Path("kept.txt").read_text() == ["1\n", "2 3 4\n", "5\n"][int(pick["id"]) - 1]


def test_rows_go_into_a_pipe(write, start):
    process = start("solve", write("in.txt", "1\n2 3 4\n"), "-k", 1, "--output-rows", "/dev/stdout")
    assert process.communicate(timeout=120)[0].startswith("2 3 4\n") and process.returncode == 0


@pytest.mark.parametrize("one_job", [False, True])
@pytest.mark.slow
def test_incremental_runs_copy_rows_without_a_full_run(one_job, write):
    lines = [f"{each}\n" for each in texts(200)]
    write("in/1.txt", "".join(lines))
    write("in/2.txt", "w1\n")
    settings = {"incremental": True, "work_dir": "work", "tolerance": "20%", "effort": 0.01, "one_job": one_job}
    maxcov.solve("in", 3, **settings)
    lines.append(" ".join(f"new{at}" for at in range(13)) + "\n")
    write("in/3.txt", lines[-1])
    labelled = [*((f"1.txt:{at + 1}", line) for at, line in enumerate(lines[:-1])), ("3.txt:1", lines[-1])]
    for name, jobs in (("tuesday", ["update", "rows"]), ("again", ["rows"]), ("again", ["rows"])):
        result = maxcov.solve("in", 3, output_rows=f"{name}.txt", **settings)
        assert [job.name for job in result.stats.passes] == jobs and not result.warnings
        assert Path(f"{name}.txt").read_text() == "".join(split_by(result, labelled)[0])
        assert not list(Path("work").rglob("data.*"))


@pytest.mark.parametrize("one_job", [False, True])
@pytest.mark.slow
def test_outputs_and_work_on_a_store(store, one_job, write):
    store.put("in/a.txt", "1 2\n3\n")
    store.put("in/b.txt", "4\n5 6 7\n")
    settings = {"output_rows": store.url("kept"), "output_rest": store.url("rest.txt"), "work_dir": store.url("work")}
    settings |= {"one_job": True, "passes": 4} if one_job else {}
    maxcov.solve(store.url("in"), 2, **settings)
    assert [store.get(f"kept/part-0000{at}.txt") for at in (0, 1)] == [b"1 2\n", b"5 6 7\n"]
    assert store.get("rest.txt") == b"3\n4\n"
    maxcov.solve(store.url("in/b.txt"), 1, **settings)
    assert store.names("kept/") == {"kept/part-00000.txt", "kept/_SUCCESS", "kept/.maxcov-files"}
    assert store.get("kept/part-00000.txt") == b"5 6 7\n"


def test_the_old_output_stays_if_the_run_fails_and_goes_if_it_succeeds(write, monkeypatch):
    from maxcov_transforms.job import copy_rows

    write("in/a.txt", "1 2\n3\n")
    write("in/b.txt", "4\n5 6 7\n")
    maxcov.solve("in", 2, output_rows="kept", output_rest="rest.txt")
    write("kept/.gitignore", "*")
    write("other.jsonl", '{"id": "a", "elements": [1]}\n')
    before = tree()
    with monkeypatch.context() as patch, pytest.raises(maxcov.MaxcovError, match="rows failed"):
        patch.setattr(copy_rows, "Copied", None)  # Each task stores its parts, and then fails.
        maxcov.solve("in", 1, output_rows="kept", output_rest="new", retries=0)
    assert tree() == before and not Path("new").exists()
    maxcov.solve("other.jsonl", 1, output_rows="kept")
    assert sorted(os.listdir("kept")) == [".gitignore", ".maxcov-files", "_SUCCESS", "part-00000.jsonl"]


KILLED_WHILE_WRITING = """
import os, signal, sys
from maxcov.cli import main
from maxcov_transforms import storage
from maxcov_transforms.job import copy_rows, request, worker

def half_of_the_third_part(file, calls=[]):
    calls.append(file)
    content = file.read()
    yield content[: len(content) // 2]
    if len(calls) >= 3:
        os.kill(os.getpid(), signal.SIGKILL)
    yield content[len(content) // 2 :]

copy_rows.pieces_of = half_of_the_third_part
if sys.argv[1] == "solve":
    main.main()
own = worker.Worker(request.Request.from_fields(storage.load(f"{sys.argv[1]}/request.pack", check=False)))
for number, task in enumerate(request.encoded_tasks(sys.argv[1])):
    own.run(number, request.decode_task(task))
"""


def four_files(write):
    rows = []
    for number in range(4):
        lines = [f"{each}\n" for each in texts(1500, number)]
        write(f"in/{number}.txt", "".join(lines))
        rows += [(f"{number}.txt:{at + 1}", line) for at, line in enumerate(lines)]
    return rows


def check_both(result, rows):
    kept, rest = split_by(result, rows)
    assert Path("kept.txt").read_text() == "".join(kept)
    assert "".join(part.read_text() for part in parts("rest")) == "".join(rest)
    assert set(tree("rest")) == {".maxcov-files", "_SUCCESS", *(f"part-0000{at}.txt" for at in range(4))}


@pytest.mark.parametrize("one_job", [False, True])
@pytest.mark.slow
def test_a_worker_is_killed_while_it_writes_and_the_job_is_tried_again(one_job, write, monkeypatch):
    from maxcov_transforms.job.worker import Worker
    from maxcov_transforms.scans.tasks import CopyTask

    def first_in_a_process_that_dies(worker, number, task):
        if isinstance(task, CopyTask) and not deaths:
            deaths.append(subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, worker.request.folder]))
            left.extend(Path().rglob(".data.*.tmp"))
            raise RuntimeError("the worker is gone")
        run(worker, number, task)

    run, deaths, left = Worker.run, [], []
    monkeypatch.setattr(Worker, "run", first_in_a_process_that_dies)
    rows = four_files(write)
    result = maxcov.solve("in", 4, output_rows="kept.txt", output_rest="rest", effort=0.01, one_job=one_job)
    assert deaths[0].returncode == -signal.SIGKILL and left and "started again" in result.warnings[0]
    check_both(result, rows)


@pytest.mark.slow
def test_a_run_is_killed_while_it_writes_and_the_old_output_stays(write):
    rows = four_files(write)
    maxcov.solve(write("old.dat", "1 2\n3\n"), 1, output_rows="kept.txt", output_rest="rest")
    before = tree("rest")
    line = "solve in -k 4 --effort 0.01 --output-rows kept.txt --output-rest rest --work-dir work"
    assert subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, *line.split()]).returncode == -signal.SIGKILL
    assert {name: content for name, content in tree("rest").items() if "drafts" not in name} == before != tree("rest")
    assert Path("kept.txt").read_text() == "1 2\n"
    result = maxcov.solve("in", 4, output_rows="kept.txt", output_rest="rest", effort=0.01, work_dir="work")
    assert result.stats.jobs == 1
    check_both(result, rows)


def test_a_crash_between_two_parts_leaves_no_mark_and_is_mended(write, monkeypatch):
    from maxcov_transforms.storage.local import Local

    def copy_only_the_first(self, source, target):
        if not target.endswith("0.txt"):
            raise OSError("gone")
        copy(self, source, target)

    copy = Local.copy
    write("in/a.txt", "1 2\n3\n")
    write("in/b.txt", "4\n5 6 7\n")
    maxcov.solve(write("old.dat", "1\n"), 1, output_rows="kept")
    with monkeypatch.context() as patch, pytest.raises(maxcov.MaxcovError, match="Run again"):
        patch.setattr(Local, "copy", copy_only_the_first)
        maxcov.solve("in", 2, output_rows="kept")
    assert not Path("kept/_SUCCESS").exists()
    maxcov.solve("old.dat", 1, output_rows="kept")
    assert sorted(os.listdir("kept")) == [".maxcov-files", "_SUCCESS", "part-00000.dat"]


def test_copies_are_as_private_as_the_input_or_as_what_they_replace(write):
    def modes():
        return {stat.S_IMODE(path.stat().st_mode) for path in [*parts("kept"), Path("rest.txt")]}

    umask = os.umask(0o022)
    try:
        os.chmod(write("in/a.txt", "1 2\n3\n"), 0o600)
        maxcov.solve("in", 1, output_rows="kept", output_rest="rest.txt")
        assert modes() == {0o600}
        os.chmod("in/a.txt", 0o644)
        write("in/b.txt", "4\n")
        maxcov.solve("in", 1, output_rows="kept", output_rest="rest.txt")
        assert modes() == {0o600} and len(parts("kept")) == 2
        maxcov.solve("in", 1, output_rows="open")
        assert stat.S_IMODE(parts("open")[0].stat().st_mode) == 0o644
    finally:
        os.umask(umask)


TABLE = "--set-column s --element-column e"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"in/a.csv {TABLE} --output-rows kept.parquet", "ends in .csv"),
        (f"in/a.csv {TABLE} --output-rest kept.tsv.gz", "ends in .csv"),
        (f"in {TABLE} --output-rows kept.csv", "differ in their columns"),
        (f"in/a.csv {TABLE} --output-rows ./in/a.csv", "part of the input"),
        (f"in/a.csv {TABLE} --output-rows in", "did not write"),
        (f"in {TABLE} --output-rows in/kept", "would be read as part of the input"),
        (f"*/*.csv {TABLE} --output-rows kept", "would be read as part of the input"),
        ("ours/part-00000.txt --output-rows ours", "would overwrite"),
        ("sets --output-rows spark", "did not write, such as part-00000.txt"),
        ("sets --output-rows edges", "is a file"),
        ("sets --output-rows kept --output-rest kept/", "Give each its own"),
        ("sets --output-rows kept --output-rest kept/rest", "is within"),
        ("sets --output-rows kept --output kept/picks.json", "is within"),
        ("sets --output-rows kept --work-dir kept/work", "is within"),
        ("sets --output-rows kept --transpose", "part of several sets"),
        ("sets --output-rows kept.txt --format files", "Give a folder"),
        ("sets.json --output-rows kept", "no rows of their own"),
        ("edges --format edges --output-rows kept", "--format table"),
        ("in/a.csv --format matrix --sets-in columns --output-rows kept", "these sets are columns"),
    ],
)
def test_what_cannot_work_is_refused_before_any_job(line, cause, write, command):
    write("in/a.csv", "s,e\na,1\n")
    write("in/b.csv", "e,s\n2,b\n")
    write("sets.json", '{"a": [1]}')
    write("edges", "1 2\n2 3\n")
    write("spark/part-00000.txt", "theirs")
    write("ours/part-00000.txt", "1\n")
    write("ours/.maxcov-files", STORED_LIST.read_text())
    write("sets", "1 2 3\n4\n")
    before = tree()
    status, _, errors = command("solve", *line.split(), "-k", 1)
    assert status == 2 and cause in errors and "job 1" not in errors
    assert tree() == before and not Path("kept").exists()


def test_a_source_in_memory_is_refused():
    with pytest.raises(maxcov.InputError, match="output_rows copies from files"):
        maxcov.solve({"a": [1]}, 1, output_rows="kept")


def test_a_folder_with_a_stored_list_is_replaced(write):
    write("kept/part-00000.txt", "1\n")
    write("kept/.maxcov-files", STORED_LIST.read_text())
    maxcov.solve(write("sets.dat", "1 2 3\n4\n"), 1, output_rows="kept")
    assert sorted(os.listdir("kept")) == [".maxcov-files", "_SUCCESS", "part-00000.dat"]
