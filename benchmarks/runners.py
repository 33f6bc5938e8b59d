"""Compare one job with the loop of jobs, and count the bytes that reach the driver. See docs/performance.md."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.bench import MAXCOV, Bench
from benchmarks.measure import run

_FILES = 200


def one_job(bench: Bench) -> None:
    def solve(path: Path, *flags: object):
        with tempfile.TemporaryDirectory() as work:
            return run([MAXCOV, "solve", path, "--json", *flags, *bench.runner_flags, "--work-dir", work])

    sites = bench.input("sites", bench.sets * 15 // 100)
    solve(sites, "-k", 200)  # A cluster's workers compile the kernels in their first job.
    for path, k in ((sites, 200), (bench.input("docs", bench.sets), 100)):
        bench.heading(f"k = {k}", path)
        loop = solve(path, "-k", k)
        bench.row("the loop", loop)
        bench.row("--one-job", solve(path, "-k", k, "--one-job"))
        needed = loop.result["stats"]["jobs"]
        bench.row(f"--one-job --passes {needed}", solve(path, "-k", k, "--one-job", "--passes", needed))
    passes = solve(bench.input("flat", 1000), "-k", 12, "--algorithm", "cascade-literal").result["stats"]["passes"]
    print(f"\nA job that does almost no work: {statistics.median(each['seconds'] for each in passes):.2f} s")


def bundles(bench: Bench) -> None:
    """The local runner makes a bundle for each of its threads."""
    with tempfile.TemporaryDirectory() as folder:
        lines = bench.input("twins", bench.sets * 6 // 100)
        run(["split", "--number", f"l/{_FILES}", lines, f"{folder}/part"])
        print(f"\n{lines.name} in {_FILES} files, k = 200: the bytes of the jobs' results")
        for threads in (2, 20, 200):
            with tempfile.TemporaryDirectory() as work:
                run([MAXCOV, "solve", folder, "-k", 200, "--work-dir", work, "--direct_num_workers", threads])
                sizes = [path.stat().st_size for path in Path(work).glob("*/jobs/*/result.pack")]
            print(f"{threads:4} bundles: {sum(sizes):,} in {len(sizes)} jobs, and at most {max(sizes):,} in one")
