"""Work out how fast many workers could be: `python -m benchmarks.span ARGUMENTS OF SOLVE`. See docs/performance.md.

The run gets one worker thread, so the processor's clock tells what each task takes. All else is the driver's. The
last line that it prints is JSON.
"""

import io
import json
import sys
import time
from collections import defaultdict
from contextlib import redirect_stdout, suppress
from functools import wraps
from unittest import mock

WORKERS = 100


def finish_time(tasks: list[float], workers: int) -> float:
    """Schedule the longest tasks first, each on the worker that is free soonest. Starting and sending are free."""
    busy_until = [0.0] * workers
    for seconds in sorted(tasks, reverse=True):
        busy_until[busy_until.index(min(busy_until))] += seconds
    return max(busy_until)


def measured(arguments: list[str]) -> dict:
    from maxcov.cli.main import main
    from maxcov_transforms.job.run_pass import _Scan

    by_job = defaultdict(list)
    process = _Scan.process

    @wraps(process)
    def timed(scan, assigned, request):
        number, ((job, *rest),) = assigned
        before = time.process_time()
        process(scan, (number, [(job, *rest)]), request)
        by_job[job].append(time.process_time() - before)

    command = ["maxcov", "solve", *arguments, "--json", "--direct_num_workers", "1"]
    with (
        mock.patch("sys.argv", command),
        mock.patch.object(_Scan, "process", timed),
        redirect_stdout(io.StringIO()) as printed,
        suppress(SystemExit),
    ):
        main()
    total = time.process_time()
    driver = total - sum(map(sum, by_job.values()))
    return json.loads(printed.getvalue()) | {
        "span": {
            "processor": total,
            "driver": driver,
            "on_many": driver + sum(finish_time(tasks, WORKERS) for tasks in by_job.values()),
            "longest_task": max(map(max, by_job.values())),
        }
    }


if __name__ == "__main__":
    print(json.dumps(measured(sys.argv[1:])))
