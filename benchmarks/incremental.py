"""Measure seven incremental runs in a row, each beside a fresh run on the same files.

Before each, a new file inserts a hundredth of the first input and, in a log, deletes as many sets. The third file also
deletes the two best picks.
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
_DAYS = 7
_DAY_THAT_DELETES_PICKS = 3


def week(bench: Bench, shape: str, count: int, k: int, change: int, compare: bool = True) -> None:
    is_table = shape == "sales"
    form = "csv" if is_table else "log"
    with tempfile.TemporaryDirectory(dir=bench.data) as folder:
        inputs = Path(folder, "in")
        inputs.mkdir()
        (inputs / f"0.{form}").hardlink_to(bench.input(shape, count, form))
        solve = [MAXCOV, "solve", inputs, "-k", k, "--json", *(PAIRS if is_table else ())]
        incremental = [*solve, "--incremental", "--work-dir", Path(folder, "work")]
        runs = [run(incremental)]
        fresh_runs = []
        live = set(range(1, count + 1)) if not is_table else set()
        for day in range(1, _DAYS + 1):
            before = count + (day - 1) * change
            path = inputs / f"{day}.{form}"
            run([sys.executable, "-m", "benchmarks.corpus", shape, change, form, path, before])
            if not is_table:
                gone = set(random.Random(day).sample(sorted(live), change))
                if day == _DAY_THAT_DELETES_PICKS:
                    gone |= {int(pick["id"]) for pick in runs[-1].result["selected"][:2]}
                _delete(inputs, gone, path)
                live = live - gone | set(range(before + 1, before + change + 1))
            runs.append(run(incremental))
            fresh_runs += [run(solve)] if compare else []
    print(json.dumps({"input": f"{shape} {count}", "change": change} | _summary(runs, fresh_runs)), flush=True)


def _delete(inputs: Path, ids: set[int], newest: Path) -> None:
    deletes = []
    for path in inputs.iterdir():
        with open(path, "rb") as file:
            deletes += [b"-" + line[1:] for line in file if line[:1] == b"+" and int(line[:24].split()[1]) in ids]
    with open(newest, "ab") as file:
        file.writelines(deletes)


def _summary(runs: list[Run], fresh_runs: list[Run]) -> dict:
    first, *later = runs
    quick = [each for each in later if each.result["stats"]["jobs"] == 1]
    summary = {
        "first run's seconds": round(first.seconds, 1),
        "runs of one job": len(quick),
        "their median seconds": round(statistics.median([each.seconds for each in quick] or [0]), 2),
        "their most rows read": max([each.result["stats"]["rows_read"] for each in quick], default=0),
        "their most changed picks": max([len(each.result["changes"]["came"]) for each in quick], default=0),
        "least proven share": round(min(each.result["coverage"] / each.result["upper_bound"] for each in later), 3),
    }
    if fresh_runs:
        shares = [
            each.result["coverage"] / fresh.result["coverage"] for each, fresh in zip(later, fresh_runs, strict=True)
        ]
        summary["least share of a fresh run"] = round(min(shares), 4)
        summary["a fresh run's median seconds"] = round(statistics.median(fresh.seconds for fresh in fresh_runs), 1)
    return summary
