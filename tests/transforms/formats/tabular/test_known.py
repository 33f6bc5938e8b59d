"""One instance in every form that has rows and columns."""

import gzip

import numpy as np
import pytest

import maxcov
from maxcov_transforms.batches import records
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.formats.reading.layout import Layout
from maxcov_transforms.formats.reading.streams import text
from oracles import optimum
from reading import keyed, layout_of, read, warnings_of
from tabular_files import FILES, SETS

TEXT_FILES = [name for name, (content, _) in FILES.items() if isinstance(content, str)]


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_same_answer(write, name):
    content, flags = FILES[name]
    result = maxcov.solve(write(name, content), 3, **flags)
    best = optimum({name: set(each) for name, each in SETS.items()}, 3)
    assert (result.coverage, result.live_sets) == (best, 14)
    assert result.ids == maxcov.solve(SETS, 3).ids


@pytest.mark.parametrize("name", FILES)
def test_wherever_the_bytes_are_cut(monkeypatch, name):
    content, flags = FILES[name]
    assert warnings_of({name: content}, **flags) == []
    rng = np.random.default_rng(0)
    for trial in range(6):
        saved = content.replace("\n", ["\n", "\r\n", "\r"][trial % 3]) if name in TEXT_FILES else content
        cuts = np.unique(rng.integers(1, len(saved), rng.integers(0, 9))).tolist()
        monkeypatch.setattr(text, "CHUNK_BYTES", int(rng.integers(1, 300)))
        assert read(saved, name, cuts, **flags) == keyed(SETS), cuts


@pytest.mark.parametrize("name", TEXT_FILES)
def test_however_it_is_saved(name):
    content, flags = FILES[name]
    for saved in (
        content.encode("utf-16"),
        gzip.compress(content.encode("utf-8-sig")),
        content[:-1],
        content + "\n \n",
    ):
        assert read(saved, name, **flags) == keyed(SETS)


@pytest.mark.parametrize("name", FILES)
def test_the_first_elements_can_be_spelled_and_the_layout_stored(name):
    content, flags = FILES[name]
    layout = layout_of(content, name, **flags)
    assert records.from_fields(Layout, records.to_tagged(layout)) == layout
    assert set(keys_of(list(read(content, name, transpose=True, **flags))).tolist()) >= set(SETS["1"])


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("scores.csv", {"sheet": "1"}, "is no workbook"),
        ("scores.csv", {"at_most": 3.0}, "no number is at least 4 and at most 3"),
        ("scores.csv", {"value_column": None}, "Name their --value-column"),
        ("survey.csv", {"sets_in": None}, "(?s)--sets-in rows.*--sets-in columns"),
        ("rows.npy", {"format": "auto", "sets_in": None}, "--sets-in rows"),
        ("rows.npy", {"format": "lines"}, "is a numpy array, not lines"),
        ("pairs.xlsx", {"format": "gmt"}, "is a workbook, not gmt"),
        ("listed.csv", {"split_elements": ""}, "need the text between the items"),
    ],
)
def test_flags_that_do_not_fit(name, flags, message):
    content, right_flags = FILES[name]
    with pytest.raises(maxcov.InputError, match=message):
        read(content, name, **right_flags | flags)
