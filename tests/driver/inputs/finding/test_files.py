"""A zip archive is read as a folder is."""

import gzip
import io
import random
import zipfile
from contextlib import suppress

import pytest
from instance import COLUMNS, FILES, SETS, zipped

import maxcov
from maxcov.inputs.finding import files
from maxcov.inputs.packing import layouts
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.streams import archives
from oracles import optimum

DAYS = {"days/1.txt": "1 2 3\n4 5\n", "days/late/2.txt.gz": gzip.compress(b"# none\n6 7 8 9\n")}
BESIDE = {"days/README.md": "Sales by day", "days/_SUCCESS": "x", "__MACOSX/days/._1.txt": b"\0\5"}


def names(*paths):
    return [file.name for file in files.expand(paths)]


def test_an_archive_gives_the_ids_that_its_folder_does(write):
    for path, content in DAYS.items():
        write(path, content)
    result = maxcov.solve(write("days.zip", zipped(DAYS | BESIDE)), 2)
    assert result.ids == maxcov.solve("days", 2).ids == ["late/2.txt.gz:2", "1.txt:1"]
    assert not result.warnings


def test_parquet_in_an_archive(write):
    result = maxcov.solve(write("a.zip", zipped({"pairs.parquet": FILES["pairs.parquet"][0]})), 3, **COLUMNS)
    assert result.coverage == optimum(SETS, 3)


def test_a_path_goes_on_within_an_archive(write):
    write("in/days.zip", zipped(DAYS))
    assert names("in/days.zip/days/1.txt") == names("in/days.zip/*.txt") == ["1.txt"]
    assert names("in/days.zip/late") == ["late/2.txt.gz"]
    assert names("in") == ["days.zip/1.txt", "days.zip/late/2.txt.gz"]
    with pytest.raises(maxcov.InputError, match="no such file"):
        names("in/days.zip/3.txt")


def test_archives_with_the_same_names_stay_apart(write):
    assert names(write("a.zip", zipped({"x": "1"})), write("b.zip", zipped({"x": "2"}))) == ["a.zip/x", "b.zip/x"]


def test_what_is_only_called_zip_is_no_archive(write):
    write("a.zip/part", "1 2 3\n")
    assert names("a.zip", write("b.zip", "1 2 3\n4 5 6 7\n")) == ["part", "b.zip"]


def test_a_changed_archive_is_read_again(write):
    for content, coverage in (("1 2 3\n", 3), ("1 2 3 4\n", 4)):
        assert maxcov.solve(write("a.zip", zipped({"x": content})), 1, work_dir="work").coverage == coverage


def test_a_fault_names_the_member_and_its_line(write):
    with pytest.raises(maxcov.InputError, match=r"^a\.zip/b\.log, line 2: "):
        maxcov.solve(write("a.zip", zipped({"a.log": "+ a 1\n", "b.log": "+ b 1\n-\n"})), 1)


def test_the_limit_is_on_all_members_together(write, monkeypatch):
    monkeypatch.setattr(archives, "FREE_BYTES", 1 << 20)
    with pytest.raises(maxcov.InputError, match=r"^a\.zip unpacks to 2 MiB"):
        names(write("a.zip", zipped(dict.fromkeys("abcd", "1" * (1 << 19)))))


def test_an_archive_within_another_is_refused(write):
    with pytest.raises(maxcov.InputError, match="within another"):
        maxcov.solve(write("a.zip", zipped({"b.zip": zipped({"x": "1 2 3\n"})})), 1)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_damaged_archive_gives_its_own_bytes_or_a_clear_error(write, method):
    contents = [b"1 2 3\n" * 20, b"4 5 6\n7\n"]
    whole = io.BytesIO()
    with zipfile.ZipFile(whole, "w", method) as archive:
        for name, content in zip("ab", contents, strict=True):
            archive.writestr(zipfile.ZipInfo(name), content, method)
    rng = random.Random(0)
    unharmed = 0
    for trial in range(400):
        data = bytearray(whole.getvalue())
        data[rng.randrange(4, len(data))] = rng.randrange(256)
        with suppress(maxcov.InputError):
            for file in files.expand([write(f"{trial}.zip", bytes(data))]):
                layouts.layout_of(file, ReadOptions())
                with file.open() as stream:
                    assert stream.read() in contents
            unharmed += 1
    assert 0 < unharmed < 400
