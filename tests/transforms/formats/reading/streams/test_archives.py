"""Zip archives that are read as a stream."""

import pytest
from instance import zipped

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.streams import archives
from reading import read


def test_an_archive_that_unpacks_past_the_limit_is_refused_unread():
    archive = bytearray(zipped({"a.txt": "1 2 3\n"}))
    size_in_directory = archive.index(b"PK\1\2") + 24
    archive[size_in_directory : size_in_directory + 4] = (archives.FREE_BYTES + 1).to_bytes(4, "little")
    for flags in ({}, {"format": "files"}):
        with pytest.raises(InputError, match="unpacks to 256 MiB"):
            read(bytes(archive), "a.zip", **flags)


def test_a_cut_archive_is_refused():
    with pytest.raises(InputError, match="zip file is truncated"):
        read(zipped({"a.txt": "1 2 3\n"})[:-9], "a.zip")


def test_several_files_need_the_name_of_an_archive():
    with pytest.raises(InputError, match=r"(?s)of 2 data files.*ends in \.zip"):
        read(zipped({"a.csv": "1", "b.csv": "2"}), "standard input")
