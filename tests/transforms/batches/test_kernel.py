import ast
import subprocess
import sys
from pathlib import Path

import maxcov
import maxcov_transforms

HELPER = """
from maxcov_transforms.batches.kernel import helper

@helper
def step():
    return {}
"""
KERNEL = """
from maxcov_probe.between import step
from maxcov_transforms.batches.kernel import kernel

@kernel
def count():
    return step()
"""
CALL = "from maxcov_probe.outer import count; print(count(), len(count.stats.cache_hits))"


def test_cached_code_lasts_until_a_helper_in_another_file_changes(write):
    def result_and_cache_hits():
        return subprocess.run([sys.executable, "-B", "-c", CALL], capture_output=True, check=True).stdout.split()

    write("maxcov_probe/__init__.py", "")
    write("maxcov_probe/outer.py", KERNEL)
    write("maxcov_probe/between.py", "from maxcov_probe.inner import step")
    write("maxcov_probe/inner.py", HELPER.format(1))
    assert result_and_cache_hits() == [b"1", b"0"]
    assert result_and_cache_hits() == [b"1", b"1"]
    write("maxcov_probe/inner.py", HELPER.format(2))
    assert result_and_cache_hits() == [b"2", b"0"]


def test_kernels_run_where_no_cache_can_be_written(write, monkeypatch):
    """Files stand where the folders would be, since permissions do not hold root back."""
    write("maxcov_probe/__init__.py", "")
    write("maxcov_probe/outer.py", KERNEL)
    write("maxcov_probe/between.py", HELPER.format(1).replace("helper", "inlined"))
    blocked = Path(write("maxcov_probe/__pycache__", "")).resolve()
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.setenv(variable, str(blocked))
    line = [sys.executable, "-B", "-c", f"{CALL}; print(count.stats.cache_path)"]
    assert subprocess.run(line, capture_output=True, check=True).stdout == b"1 0\nNone\n"


def test_modules_import_each_other_in_the_one_way_that_the_cache_follows():
    paths = [path for package in (maxcov, maxcov_transforms) for path in Path(package.__file__).parent.rglob("*.py")]
    assert paths
    for path in paths:
        for statement in ast.parse(path.read_text()).body:
            if isinstance(statement, ast.Import):
                assert not any(alias.name.startswith("maxcov") for alias in statement.names), path
            elif isinstance(statement, ast.ImportFrom):
                assert statement.level == 0, path
