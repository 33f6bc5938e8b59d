"""Mutated files give sets or a clean error. Run with every array access of the kernels checked."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

PIECES = [
    *(bytes([byte]) for byte in b'"\n\r,\t ;#+-09{}[]\\\0\xc2\xef\xff'),
    b'""',
    b"9" * 19,
    b"\xc2\xa0",
    b"null",
    b"x" * 17,
]


def fuzz(rounds):
    from instance import FILES, zipped

    from maxcov_transforms.errors import InputError
    from maxcov_transforms.formats.reading.streams import text
    from reading import read
    from tabular_files import FILES as TABLES

    with pytest.raises(IndexError):  # The checks are on, also for reads of whole words.
        from maxcov_transforms.batches.keys import _text_keys

        _text_keys(np.full(5, 120, np.uint8), np.array([0, 5]))
    rng = np.random.default_rng(0)
    readable = 0
    others = {
        "trace": ("000001:1\n# note\n000002:4 x\n", {"format": "files"}),
        "a.zip": (zipped({"a": "1 2 3\n" * 9}), {}),
    }
    for name, (content, flags) in (FILES | TABLES | others).items():
        for _ in range(rounds):
            data = bytearray(content if isinstance(content, bytes) else content.encode())
            data = data[: rng.integers(1, len(data))] if rng.random() < 0.3 else data
            for at in rng.integers(len(data), size=rng.integers(1, 6)):
                data[at : at + rng.integers(3)] = PIECES[rng.integers(len(PIECES))]
            text.CHUNK_BYTES = int(rng.choice([7, 100, 10_000]))
            cuts = np.unique(rng.integers(1, len(data) + 1, 2)).tolist()
            try:
                with suppress(InputError):
                    read(bytes(data), name, cuts, **flags, skip_bad_rows=bool(rng.integers(2)))
                    readable += 1
            except Exception as error:
                raise AssertionError(f"{name}: {bytes(data)!r}") from error
    assert readable > rounds


@pytest.mark.slow
def test_parsers_only_fail_cleanly(tmp_path):
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    environment["PYTHONPATH"] = str(Path(__file__).parents[2])
    run = subprocess.run(
        [sys.executable, Path(__file__), "40"],
        env=environment,
        capture_output=True,
        text=True,
        timeout=900,
        check=False,
    )
    assert run.returncode == 0, run.stderr[-3000:]


if __name__ == "__main__":
    fuzz(int(sys.argv[1]))
