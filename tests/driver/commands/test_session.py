import subprocess
import sys

import numpy as np
import pytest

SOLVE = [sys.executable, "-m", "maxcov", "solve", "-k", "3", "--direct_num_workers", "2", "--quiet"]


def capped(limit, *flags):
    line = ["sh", "-c", f'ulimit -d {limit >> 10}; exec "$@"', "sh", *SOLVE, *flags]
    return subprocess.run(line, capture_output=True, text=True, timeout=300)


@pytest.mark.slow
def test_a_table_is_solved_under_a_cap_on_memory(write):
    import pyarrow as pa
    import pyarrow.parquet as pq

    pairs = np.random.default_rng(0).integers(50_000, size=(2, 1_000_000)).astype(str)
    pq.write_table(pa.table({"s": pairs[0], "e": pairs[1]}), write("pairs.parquet", ""))
    done = capped(1_200_000_000, "pairs.parquet", "--set-column", "s", "--element-column", "e")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("where", ["maxcov_transforms.job.worker.Worker.run", "maxcov.offline.greedy.extend"])
def test_a_lack_of_memory_is_explained_and_not_retried(write, command, monkeypatch, where):
    monkeypatch.setattr(where, lambda *_: np.empty(1 << 60, np.uint8))
    status, _, errors = command("solve", write("sets", "1 2\n"), "-k", 1)
    assert status == 1 and "out of memory" in errors and "started again" not in errors
