import ast
import subprocess
import sys
from pathlib import Path

import pytest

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


RENAMING = {
    "loader": """
from numba.core.caching import Cache
load = Cache._load_overload
del Cache._load_overload
Cache.load_overload = lambda cache, signature, context: context.refresh() or load(cache, signature, context)
""",
    "loader's arguments": """
from numba.core.caching import Cache
load = Cache._load_overload
Cache._load_overload = lambda cache, both: load(cache, *both)
Cache.load_overload = lambda cache, signature, context: context.refresh() or load(cache, signature, context)
""",
    "options": """
from numba.core.cpu import CPUTargetOptions
for kind in CPUTargetOptions.__mro__:
    if "_nrt" in vars(kind):
        kind.runtime = kind._nrt
        del kind._nrt
""",
}


@pytest.mark.parametrize("renamed", RENAMING)
@pytest.mark.slow
def test_kernels_run_and_are_cached_if_numba_renames_what_is_private(write, renamed):
    write("maxcov_probe/__init__.py", "")
    write("maxcov_probe/outer.py", KERNEL)
    write("maxcov_probe/between.py", HELPER.format(1).replace("helper", "inlined"))
    line = [sys.executable, "-B", "-c", RENAMING[renamed] + CALL]
    assert [subprocess.run(line, capture_output=True, check=True).stdout for _ in range(2)] == [b"1 0\n", b"1 1\n"]


def test_modules_import_each_other_in_the_one_way_that_the_cache_follows():
    paths = [path for package in (maxcov, maxcov_transforms) for path in Path(package.__file__).parent.rglob("*.py")]
    assert paths
    for path in paths:
        for statement in ast.parse(path.read_text()).body:
            if isinstance(statement, ast.Import):
                assert not any(alias.name.startswith("maxcov") for alias in statement.names), path
            elif isinstance(statement, ast.ImportFrom):
                assert statement.level == 0, path
