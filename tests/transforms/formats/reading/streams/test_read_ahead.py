import gzip
import io
import threading

import pytest

from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.streams import read_ahead
from reading import read

TEXT = "".join(f"{number} {number * 7919 % 100_003} x\n" for number in range(20_000)).encode()


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(read_ahead, "BLOCK_BYTES", 1000)


def test_joined_gzip_files_read_as_their_text():
    assert read(gzip.compress(TEXT[:999]) + gzip.compress(TEXT[999:]), format="lines") == read(TEXT, format="lines")


@pytest.mark.parametrize(("damage", "cause"), [(lambda end: b"", "truncated"), (lambda end: end[::-1], "corrupt")])
def test_an_error_in_the_thread_reaches_the_reader(damage, cause):
    packed = gzip.compress(TEXT * 8)
    with pytest.raises(InputError, match=cause):
        read(packed[:-8] + damage(packed[-8:]), format="lines")


def test_the_thread_ends_when_the_reader_leaves_early():
    before = set(threading.enumerate())
    with read_ahead.ReadAhead(io.BytesIO(TEXT)) as ahead:
        assert b"".join(ahead.read(1000) for _ in range(3)) == TEXT[:3000]
        (thread,) = set(threading.enumerate()) - before
    thread.join(60)
    assert not thread.is_alive()
