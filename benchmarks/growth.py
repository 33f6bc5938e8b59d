"""Measure what ten times the input costs, and how much of that workers could share. See docs/performance.md."""

import shutil
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks import span
from benchmarks.bench import Bench, proven
from benchmarks.measure import run

TIMES = 10
_COLUMNS = ("processor", f"on {span.WORKERS}", "driver", "longest", "jobs", "MB", "picks", "proven")
_ODD = 0x9E3779B97F4A7C15


def growth(bench: Bench) -> None:
    if bench.source_tree is None:
        print("\nFor the growth with the input, give --source-tree.")
        return
    once = bench.real_input(f"{bench.source_tree.name}.parquet", "trigrams", bench.source_tree)
    unit = 0.0
    print(f"\n{once.name}, in units of the first row's processor time\n{'':36}" + _cells(_COLUMNS))
    for name, times, python, flags in _runs(bench, once):
        done = run([python, "-P", span.__file__, _made(copies, once, times), *flags])
        result = done.result
        seconds = [result["span"][key] for key in ("processor", "on_many", "driver", "longest_task")]
        unit = unit or seconds[0]
        cells = [*(f"{each / unit:.3f}" for each in seconds), result["stats"]["jobs"], f"{done.megabytes:.0f}"]
        print(f"{name:30} ×{times:<4}" + _cells([*cells, len(result["selected"]), proven(result)]), flush=True)
    print(f"The unit is {unit:.1f} s.")


def _runs(bench: Bench, once: Path) -> list[tuple[str, int, object, tuple]]:
    runs = []
    if bench.baseline:
        runs.append(("baseline, --target 80%", 1, bench.baseline.with_name("python"), ("--target", "80%")))
    for name, flags in (
        ("--target 80%", lambda times: ("--target", "80%")),
        ("-k 9000 for each copy", lambda times: ("-k", 9000 * times)),
        ("--budget 1e7 for each copy", lambda times: ("--costs", _made(costs, once, times), "--budget", 10**7 * times)),
        ("--target 100%", lambda times: ("--target", "100%")),
    ):
        runs += [(name, times, sys.executable, flags(times)) for times in (1, TIMES)]
    return runs


def _made(make: Callable[[Path, int], Path], once: Path, times: int) -> Path:
    """Make an input in another process, because each run that is measured starts with this one's peak memory."""
    with ProcessPoolExecutor(1) as other:
        return other.submit(make, once, times).result()


def _cells(values: object) -> str:
    return "".join(f"{value:>10}" for value in values)


def copies(once: Path, times: int) -> Path:
    """Write a larger corpus of the same shape, in which each copy has other ids and other elements."""
    folder = once.with_name(f"{once.stem}-{times}")
    if folder.exists():
        return folder
    draft = folder.with_name(f"{folder.name}.part")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    source = pq.ParquetFile(once)
    for copy in range(times):
        with pq.ParquetWriter(draft / f"{copy}.parquet", source.schema_arrow, use_dictionary=False) as writer:
            for group in map(source.read_row_group, range(source.num_row_groups)):
                lists = group["elements"].combine_chunks()
                elements = lists.values.to_numpy() ^ copy * _ODD % 2**62
                columns = [_ids(group, copy), pa.ListArray.from_arrays(lists.offsets, elements)]
                writer.write_table(pa.table(columns, schema=source.schema_arrow))
    return draft.rename(folder)


def costs(once: Path, times: int) -> Path:
    """Write costs that resemble the words of a text, which are up to twice its distinct trigrams."""
    path = once.with_name(f"{once.stem}-{times}.costs.csv")
    if not path.exists():
        source = pq.ParquetFile(once)
        random = np.random.default_rng(0)
        tables = []
        for group in map(source.read_row_group, range(source.num_row_groups)):
            sizes = pc.list_value_length(group["elements"]).to_numpy()
            for copy in range(times):
                words = (sizes * random.uniform(1, 2, len(sizes))).astype(np.int64) + 2
                tables.append(pa.table({"id": _ids(group, copy), "cost": words}))
        pyarrow.csv.write_csv(pa.concat_tables(tables), path)
    return path


def _ids(group: pa.Table, copy: int) -> pa.ChunkedArray:
    return pc.binary_join_element_wise(str(copy), group["id"], "/")
