"""Seven nights with --incremental, each beside a fresh run.

A night inserts a hundredth of the first history and, in a log, deletes as many sets. The third also deletes the two
best picks.
"""

import json
import random
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.bench import MAXCOV, Bench
from benchmarks.measure import Run, run

PAIRS = ("--set-column", "product", "--element-column", "customer")
_NIGHTS = 7
_BAD_NIGHT = 3


def week(bench: Bench, shape: str, count: int, k: int, change: int, compare: bool = True) -> None:
    is_table = shape == "sales"
    form = "csv" if is_table else "log"
    with tempfile.TemporaryDirectory(dir=bench.data) as folder:
        inputs = Path(folder, "in")
        inputs.mkdir()
        (inputs / f"0.{form}").hardlink_to(bench.input(shape, count, form))
        solve = [MAXCOV, "solve", inputs, "-k", k, "--json", *(PAIRS if is_table else ())]
        nightly = [*solve, "--incremental", "--work-dir", Path(folder, "work")]
        runs = [run(nightly)]
        fresh_runs = []
        live = set(range(1, count + 1)) if not is_table else set()
        for night in range(1, _NIGHTS + 1):
            before = count + (night - 1) * change
            path = inputs / f"{night}.{form}"
            run([sys.executable, "-m", "benchmarks.corpus", shape, change, form, path, before])
            if not is_table:
                gone = set(random.Random(night).sample(sorted(live), change))
                gone |= {int(pick["id"]) for pick in runs[-1].result["selected"][:2] if night == _BAD_NIGHT}
                _delete(inputs, gone, path)
                live = live - gone | set(range(before + 1, before + change + 1))
            runs.append(run(nightly))
            fresh_runs += [run(solve)] if compare else []
    print(json.dumps({"input": f"{shape} {count}", "change": change} | _summary(runs, fresh_runs)), flush=True)


def _delete(inputs: Path, ids: set[int], tonight: Path) -> None:
    deletes = []
    for path in inputs.iterdir():
        with open(path, "rb") as file:
            deletes += [b"-" + line[1:] for line in file if line[:1] == b"+" and int(line[:24].split()[1]) in ids]
    with open(tonight, "ab") as file:
        file.writelines(deletes)


def _summary(runs: list[Run], fresh_runs: list[Run]) -> dict:
    first, *nights = runs
    quick = [night for night in nights if night.result["stats"]["jobs"] == 1]
    summary = {
        "first run's seconds": round(first.seconds, 1),
        "nights of one job": len(quick),
        "their median seconds": round(statistics.median([night.seconds for night in quick] or [0]), 2),
        "their most rows read": max([night.result["stats"]["rows_read"] for night in quick], default=0),
        "their most changed picks": max([len(night.result["changes"]["came"]) for night in quick], default=0),
        "least proven share": round(min(each.result["coverage"] / each.result["upper_bound"] for each in nights), 3),
    }
    if fresh_runs:
        shares = [
            night.result["coverage"] / fresh.result["coverage"] for night, fresh in zip(nights, fresh_runs, strict=True)
        ]
        summary["least share of a fresh run"] = round(min(shares), 4)
        summary["a fresh run's median seconds"] = round(statistics.median(fresh.seconds for fresh in fresh_runs), 1)
    return summary
