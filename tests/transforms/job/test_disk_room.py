import gzip
import lzma
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import maxcov
from maxcov_transforms.job import parse

LINES = b"".join(b"%d 1 2 3 4 5 6 7 8 9\n" % n for n in np.random.default_rng(0).integers(10**9, size=600_000))


def stored_bytes():
    return sum(path.stat().st_size for path in Path("work").rglob("*.sets"))


@pytest.fixture
def disk_of(monkeypatch):
    """A disk of that size holds the work directory."""
    monkeypatch.setattr(parse, "_SHARD_BYTES", 1 << 20)
    return lambda size: monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=size - stored_bytes()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "pack"),
    [("a.gz", lambda data: gzip.compress(data, 1)), ("a.xz", lambda data: lzma.compress(data, preset=0))],
)
def test_a_file_that_cannot_fit_is_stopped_early(write, disk_of, name, pack):
    write(name, pack(LINES))
    disk_of(10 << 20)
    with pytest.raises(
        maxcov.MaxcovError, match=rf"{name} unpacks to more.*needs about \d\d MiB, and has room for (9|10)"
    ):
        maxcov.solve(name, 1, work_dir="work", format="lines")
    assert stored_bytes() < 9 << 20
    disk_of(50 << 20)
    assert maxcov.solve(name, 1, work_dir="work", format="lines").live_sets == 600_000
