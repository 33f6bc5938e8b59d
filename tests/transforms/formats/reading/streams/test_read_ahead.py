"""A compressed file is unpacked in another thread while it is parsed."""

import bz2
import gzip
import io
import lzma
import threading

import pytest
import zstandard

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.streams import compression
from reading import read

TEXT = "".join(f"{number} {number * 7919 % 100_003} x\n" for number in range(20_000)).encode()
PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress,
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(compression, "BLOCK_BYTES", 1000)


@pytest.fixture(params=PACKERS)
def name(request):
    return request.param


@pytest.mark.parametrize("size", [0, 999, 1000, 1001, 5000, len(TEXT)])
def test_all_bytes_arrive_in_order(name, size):
    packed = PACKERS[name](TEXT[: size // 2]) + PACKERS[name](TEXT[size // 2 : size])
    with compression.decompressed_ahead(io.BytesIO(packed), name, "sets") as stream:
        assert stream.read() == TEXT[:size]


@pytest.mark.parametrize(
    ("damage", "cause"), [(lambda end: b"", "truncated"), (lambda end: bytes(byte ^ 255 for byte in end), "corrupt")]
)
def test_an_error_in_the_thread_reaches_the_reader(name, damage, cause):
    packed = PACKERS[name](TEXT) * 2
    with pytest.raises(InputError, match=f"the {name} file is {cause}"):
        read(packed[:-4] + damage(packed[-4:]), format="lines")


def test_the_thread_ends_when_the_reader_leaves_early(name):
    before = set(threading.enumerate())
    with compression.decompressed_ahead(io.BytesIO(PACKERS[name](TEXT)), name, "sets") as stream:
        assert stream.read(3000) == TEXT[:3000]
        (thread,) = set(threading.enumerate()) - before
    assert not thread.is_alive()
