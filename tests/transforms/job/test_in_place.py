import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import maxcov
from maxcov.algorithms.passes import Passes
from maxcov.inputs.packing import packs
from maxcov.running.launch import Launcher
from maxcov_transforms import storage
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.formats.reading.layout import ReadOptions, Split
from maxcov_transforms.formats.reading.streams import text
from maxcov_transforms.job import in_place, parse
from maxcov_transforms.job.shards import load_shard
from maxcov_transforms.scans.tasks import ParseTask, Shard
from reading import layout_of
from seeds import each_seed

ENDS = ["\n"] * 6 + ["\r\n", "\r", " \n\n", "\n# 1 2\n", "\n\xa0\t", "\n\ufeff"]


def skewed_sets(rng, count, prefix=""):
    sizes = np.exp(rng.normal(2, 1.1, count)).astype(int) + 1
    return [" ".join(f"{prefix}{element}" for element in rng.integers(3000, size=size)) for size in sizes]


def stored_shards(task):
    notes = []
    batches = list(parse.packed(task, False, notes))
    parsed = notes[0]
    return batches, [Shard(f"{task.folder}/{shard.name}", shard.size, check=False) for shard in parsed.shards]


@each_seed(8)
def test_any_rows_come_back_as_they_were_first_read(write, monkeypatch, seed):
    monkeypatch.setattr(text, "CHUNK_BYTES", 3000)
    monkeypatch.setattr(parse, "_SHARD_BYTES", 30_000)
    monkeypatch.setattr(in_place, "SPAN_BYTES", 35_000)
    rng = np.random.default_rng(seed)
    rows = skewed_sets(rng, 2000, prefix="é" * (seed % 2))
    content = "\ufeff" * (seed % 3 == 0) + "".join(row + rng.choice(ENDS) for row in rows) + "7 8"
    path = os.path.abspath(write("sets", content))
    whole = Split(path, layout_of(content, format="lines"), ReadOptions())
    cut = int(rng.integers(1000, len(content) // 2))
    in_the_file = 0
    for split, cuts in ((replace(whole, stop=cut), ()), (replace(whole, start=cut), (cut + 1, cut + 9000))):
        ranges = zip([split.start, *cuts], [*cuts, split.stop], strict=True)
        copying = [
            ParseTask(replace(whole, start=start, stop=stop), number, os.path.abspath("copies"))
            for number, (start, stop) in enumerate(ranges)
        ]
        copy = Batch.concat([batch for task in copying for batch in stored_shards(task)[0]])
        task = ParseTask(split, 0, os.path.abspath("shards"), lasting_version=storage.describe(path).version, cuts=cuts)
        done = 0
        for first, shard in zip(*stored_shards(task), strict=True):
            in_the_file += in_place.ORIGIN in storage.load(shard.path, check=False)
            expected = copy.take(done + np.arange(len(first)))
            done += len(first)
            for count in (0, 1, 5, len(first)):
                chosen = rng.integers(len(first), size=count)
                assert_same(load_shard(shard).take(chosen), expected.take(chosen))
            assert_same(load_shard(shard), expected)
            assert_same(first, expected)
        assert done == len(copy)
    assert in_the_file >= 2


def assert_same(batch: Batch, expected: Batch):
    assert batch.to_arrays().keys() == expected.to_arrays().keys()
    for name, array in expected.to_arrays().items():
        np.testing.assert_array_equal(batch.to_arrays()[name], array, strict=True)


@pytest.fixture
def after_each_job(monkeypatch):
    """A list of functions, which get the job's folder."""
    actions = []
    run = Launcher.run

    def watched(launcher, name, folder, tasks):
        run(launcher, name, folder, tasks)
        for action in actions:
            action(Path(folder))

    monkeypatch.setattr(Launcher, "run", watched)
    return actions


@pytest.fixture
def corpus(write, small_splits, monkeypatch):
    monkeypatch.setattr(packs, "_FEWEST_TASKS", 8)
    return write("sets", "\n".join(skewed_sets(np.random.default_rng(0), 2500)))


def shards_in_place(folder):
    shards = folder.parent.parent.glob("packed/*/*.sets")
    return sum(in_place.ORIGIN in storage.load(str(path), check=False) for path in shards)


@pytest.mark.parametrize("flags", [{}, {"memory": "200K"}, {"top": 3, "exclude": ["5"]}])
def test_the_answer_is_that_of_a_work_directory_which_keeps_all_elements(corpus, after_each_job, flags):
    counts = []
    after_each_job.append(lambda folder: counts.append(shards_in_place(folder)))
    kept = maxcov.solve(corpus, 5, work_dir="work", **flags)
    assert not any(counts)
    result = maxcov.solve(corpus, 5, **flags)
    assert counts[-1] > 0
    assert replace(result, stats=kept.stats) == kept


@pytest.mark.parametrize("line", [2300, 2400, 2450, 2500])
def test_a_fault_in_any_split_of_a_task_names_its_line(corpus, monkeypatch, line):
    monkeypatch.setattr(text, "CHUNK_BYTES", 1000)
    rows = Path(corpus).read_bytes().split(b"\n")
    rows[line - 1] += b" \xff"
    Path(corpus).write_bytes(b"\n".join(rows))
    with pytest.raises(maxcov.MaxcovError, match=rf"line {line}\b"):
        maxcov.solve(corpus, 5, encoding="utf-8")


@pytest.mark.parametrize("change", [lambda data: data.replace(b"1", b"2"), lambda data: b"\0" + data[9:], None])
def test_a_file_that_changes_between_jobs_is_refused(corpus, monkeypatch, change):
    path = Path(corpus)
    fetch = Passes.fetch

    def fetch_after_a_change(*arguments):
        if change:
            path.write_bytes(change(path.read_bytes()))
        else:
            path.unlink()
        return fetch(*arguments)

    monkeypatch.setattr(Passes, "fetch", fetch_after_a_change)
    with pytest.raises(maxcov.MaxcovError, match="sets changed while it was read"):
        maxcov.solve(corpus, 5)
