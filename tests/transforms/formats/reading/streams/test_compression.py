"""Compressed files."""

import bz2
import gzip
import io
import lzma

import pytest
import zstandard
from instance import SAVINGS

import maxcov
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.streams import compression
from oracles import as_lines, random_sets
from reading import read

PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress,
}


@pytest.mark.parametrize("saving", ["gzip", "bzip2", "xz", "zstd"])
def test_a_broken_download_is_refused(saving):
    whole = SAVINGS[saving](as_lines(random_sets(0, 20_000, 900, 5, 9)))
    for length in (len(whole) // 2, len(whole) - 1):
        with pytest.raises(maxcov.InputError, match=f"the {saving} file is truncated"):
            read(whole[:length])
    with pytest.raises(maxcov.InputError):
        read(whole[:70] + bytes(400) + whole[470:])


def test_a_zstd_dictionary_is_named():
    dictionary = zstandard.train_dictionary(300, [b"%d tea milk %d\n" % (n, n * n) for n in range(400)])
    with pytest.raises(InputError, match="zstd dictionary"):
        read(zstandard.ZstdCompressor(dict_data=dictionary).compress(b"7 tea milk 49\n"))


@pytest.mark.parametrize("padding", [b"", bytes(4), bytes(40_001)], ids=len)
@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_streams_after_padding_are_read(pack, padding):
    content = b"".join(pack(part) + padding for part in (b"1 2\n", b"", b"3 4 5\n"))
    assert read(content, format="lines") == {"1": {1, 2}, "2": {3, 4, 5}}


@pytest.mark.parametrize("name", PACKERS)
def test_no_damage_to_a_later_stream_loses_it(name):
    first, later = map(PACKERS[name], (b"1 2\n", b"3 4 5\n"))
    flipped = [later[:at] + bytes([later[at] ^ 0xFF]) + later[at + 1 :] for at in range(len(later))]
    cut = [later[:length] for length in range(1, len(later))]
    for damaged in [*flipped, *cut, b"3 4 5\n"]:
        try:
            with compression.decompressed(io.BytesIO(first + damaged), name, "sets") as stream:
                assert stream.read() == b"1 2\n3 4 5\n"
        except InputError as error:
            assert f"sets: the {name} file is" in str(error)


def test_a_line_end_after_the_last_stream_does_no_harm():
    assert read(bz2.compress(b"1 2 3\n") + b"\r\n") == {"1": {1, 2, 3}}
