"""One instance gives the same sets in every format, however it is saved or cut."""

import numpy as np
import pytest
from instance import FILES, SAVINGS, SETS, TEXT_FILES, expected, joined, zipped

import maxcov
from maxcov_transforms.formats.reading.streams import text
from oracles import optimum
from reading import read


@pytest.fixture(scope="module")
def picks():
    return maxcov.solve(SETS, 3).ids


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_coverage(write, picks, name):
    content, flags = FILES[name]
    result = maxcov.solve(write(name, content), 3, **flags)
    assert (result.coverage, result.live_sets) == (optimum(SETS, 3), 14)
    assert result.ids == picks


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
    for trial in range(12):
        saved = content if name not in TEXT_FILES else content.replace("\n", ["\n", "\r\n", "\r"][trial % 3])
        cuts = np.unique(rng.integers(1, len(saved), rng.integers(0, 9))).tolist()
        monkeypatch.setattr(text, "CHUNK_BYTES", int(rng.integers(1, 200)) * (1 + len(saved) // 1500))
        assert read(saved, name, cuts, **flags) == expected(name), cuts


@pytest.mark.parametrize("source", ["traces", "traces.zip"])
def test_a_file_for_each_set_gives_the_same_coverage(write, source):
    traces = {f"traces/{name}": joined(each, "\n") for name, each in SETS.items()}
    for path, content in traces.items():
        write(path, content)
    write("traces.zip", zipped(traces))
    result = maxcov.solve(source, 3, format="files")
    assert (result.coverage, result.live_sets) == (optimum(SETS, 3), 14)
    assert len(set().union(*(SETS[name] for name in result.ids))) == result.coverage
