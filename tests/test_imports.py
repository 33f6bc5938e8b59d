"""Import circles. `lint-imports` finds those among siblings, but none that runs through a package's `__init__.py`."""

import graphlib
import shutil
import subprocess
import sys
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parent.parent


def test_no_module_imports_itself_by_way_of_others():
    graph = grimp.build_graph("maxcov", "maxcov_transforms", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    # The sorter raises an error that lists the modules of a circle.
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("maxcov.commands.questions") < order.index("maxcov.commands.result_assembly")


@pytest.mark.parametrize(
    ("file", "imported"),
    [
        ("maxcov/commands/questions.py", "maxcov.commands.result_assembly"),
        ("maxcov/inputs/side/line_ids.py", "maxcov.inputs.memory.embeddings"),
        ("maxcov_transforms/batches/kernel.py", "maxcov_transforms.batches.ragged"),
    ],
)
def test_the_linter_finds_a_circle_that_a_function_closes(tmp_path, file, imported):
    for package in (ROOT / "pipelines/maxcov", ROOT / "maxcov_transforms"):
        shutil.copytree(package, tmp_path / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / file).open("a") as source:
        source.write(f"\n\ndef late():\n    import {imported}\n")
    linter = [Path(sys.executable).with_name("lint-imports"), "--config", ROOT / "pyproject.toml", "--no-cache"]
    done = subprocess.run(linter, cwd=tmp_path, capture_output=True, text=True, check=False)
    broken = [line for line in done.stdout.splitlines() if " BROKEN" in line]
    assert done.returncode == 1
    assert [line.startswith("No circles") for line in broken] == [True]
