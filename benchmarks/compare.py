"""maxcov beside the floor and the peers, and beside itself on other inputs. See docs/performance.md."""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.measure import Run, median_run, recount, run

MAXCOV = Path(sys.executable).with_name("maxcov")
TABLE = ("--set-column", "set", "--element-column", "element")


@dataclass
class Bench:
    data: Path
    sets: int
    repeats: int
    mach: Path | None
    base: tuple[Run, int] | None = None

    def input(self, shape: str, sets: int, form: str = "lines") -> Path:
        path = self.data / f"{shape}-{sets}.{form}"
        if not path.exists():
            self.data.mkdir(parents=True, exist_ok=True)
            run([sys.executable, "-m", "benchmarks.corpus", shape, sets, form, f"{path}.part"])
            os.rename(f"{path}.part", path)
            os.sync()
        return path

    def maxcov(self, path: Path, k: int, *flags: str, **options: Any) -> Run:
        return median_run([MAXCOV, "solve", path, "-k", k, "--json", *flags], self.repeats, **options)

    def floor(self, path: Path, k: int, *threads: int) -> Run:
        return median_run([sys.executable, "-m", "benchmarks.floor", path, k, *threads], self.repeats)

    def heading(self, title: str) -> None:
        self.base = None
        columns = ("seconds", "× time", "× /byte", "MB", "× memory", "jobs", "coverage", "bound")
        print(f"\n{title}\n{'':30}" + "".join(f"{column:>10}" for column in columns), flush=True)

    def row(self, name: str, done: Run, path: Path, lines: Path | None = None, claimed: int | None = None) -> None:
        """Ratios are to the table's first row. `lines` holds the same sets, for the recount."""
        size = path.stat().st_size
        base, base_size = self.base = self.base or (done, size)
        result = done.result if claimed is None else {}
        coverage = recount(lines or path, result) if claimed is None else claimed
        if result.get("coverage", coverage) != coverage:
            sys.exit(f"{name} reports {result['coverage']}, but its picks cover {coverage}")
        slower = done.seconds / base.seconds
        cells = [f"{value:.2f}" for value in (done.seconds, slower, slower * base_size / size)]
        cells += [f"{done.megabytes:.0f}", f"{done.megabytes / base.megabytes:.2f}"]
        cells += [result.get("stats", {}).get("jobs", ""), coverage, result.get("upper_bound", "")]
        print(f"{name:30}" + "".join(f"{cell:>10}" for cell in cells), flush=True)

    def beside_the_floor(self, path: Path, k: int, *peers: str) -> None:
        self.heading(f"{path.name} ({path.stat().st_size / 1e6:.0f} MB), k = {k}")
        self.row("floor", self.floor(path, k), path)
        self.row("floor, one thread", self.floor(path, k, 1), path)
        self.row("maxcov", self.maxcov(path, k), path)
        self.row("maxcov --no-polish", self.maxcov(path, k, "--no-polish"), path)
        for peer in peers:
            if peer != "MACH":
                self.row(peer, run([self._peers_python(), Path(__file__).with_name("peers.py"), peer, path, k]), path)
            elif self.mach:
                done = self._mach(path, k)
                self.row("MACH (its own count)", done, path, claimed=int(done.out.split(",")[6]))

    def _peers_python(self) -> Path:
        python = self.data / "peers/bin/python"
        if not python.exists():
            run([sys.executable, "-m", "venv", self.data / "peers"])
        run([python, "-m", "pip", "install", "submodlib-py", "apricot-select", "scikit-learn"])
        return python

    def _mach(self, path: Path, k: int) -> Run:
        """MACH wants a summary of the file beside it. Making that is not counted against it."""
        summary = "{ if (NF > s) s = NF; for (i = 1; i <= NF; i++) if ($i > n) n = $i } END { print NR, n + 1, s }"
        figures = subprocess.run(["awk", summary, path], capture_output=True, text=True, check=True).stdout
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "sets").symlink_to(path.resolve())
            Path(folder, "dataset_infos.txt").write_text(f"name size m n max\nsets {path.stat().st_size} {figures}")
            return run([self.mach, "mgv", f"{folder}/", "sets", k, 0.25, "fullsamp"])


def speed(bench: Bench) -> None:
    bench.beside_the_floor(bench.input("docs", bench.sets), 100, "MACH")
    bench.beside_the_floor(bench.input("docs", bench.sets), 1000)
    bench.beside_the_floor(bench.input("flat", bench.sets), 500)


def peers(bench: Bench) -> None:
    bench.beside_the_floor(bench.input("docs", bench.sets // 10), 100, "MACH", "submodlib", "apricot")


def forms(bench: Bench) -> None:
    for sets, others in ((bench.sets, ("words", "churn")), (bench.sets // 10, ("parquet",))):
        lines = bench.input("docs", sets)
        bench.heading(f"maxcov on docs {sets} in other forms, k = 100")
        bench.row("lines", bench.maxcov(lines, 100), lines)
        for form in others:
            path = bench.input("docs", sets, form)
            same = bench.input("docs", sets, "live") if form == "churn" else lines
            bench.row(form, bench.maxcov(path, 100, *TABLE * (form == "parquet")), path, same)
            if form == "churn":
                bench.row("floor on what is live", bench.floor(same, 100), same)


def target(bench: Bench) -> None:
    path = bench.input("docs", bench.sets)
    bench.heading(f"maxcov on docs {bench.sets} with and without a target, k = 100")
    bench.row("no target", bench.maxcov(path, 100), path)
    bench.row("--target 95%", bench.maxcov(path, 100, "--target", "95%"), path)


def scale(bench: Bench) -> None:
    bench.heading("maxcov --memory 64M under a cap of 1 GB, k = 100")
    for sets in (bench.sets, 10 * bench.sets):
        path = bench.input("docs", sets)
        bench.row(
            f"docs {sets} ({path.stat().st_size / 1e9:.1f} GB)",
            bench.maxcov(path, 100, "--memory", "64M", cap=10**9),
            path,
        )


def cores(bench: Bench) -> None:
    print("\nThe parsing job")
    for sets in (bench.sets, 10 * bench.sets):
        path = bench.input("docs", sets)
        one, two = (bench.maxcov(path, 100, cores=count).result["stats"]["passes"][0]["seconds"] for count in (1, 2))
        print(f"docs {sets}: {one:.2f} s on one core, {two:.2f} s on two; {one / two:.2f} times faster", flush=True)


def startup(bench: Bench) -> None:
    small = bench.input("flat", 30_000)
    beam = median_run([sys.executable, "-c", "import apache_beam"], bench.repeats).seconds
    warm = bench.maxcov(small, 100)
    with tempfile.TemporaryDirectory() as cache:
        cold = run([MAXCOV, "solve", small, "-k", 100], NUMBA_CACHE_DIR=cache)
    print(f"\nmaxcov --help: {median_run([MAXCOV, '--help'], bench.repeats).seconds:.2f} s")
    print(f"import apache_beam: {beam:.2f} s; {small.name}: {warm.seconds:.2f} s, {warm.seconds / beam:.1f} times that")
    print(f"A first run adds {cold.seconds - warm.seconds:.1f} s, and says: {cold.errors.splitlines()[0]}")


SUITES = {suite.__name__: suite for suite in (speed, peers, forms, target, scale, cores, startup)}


def existing_file(name: str) -> Path:
    if not Path(name).is_file():
        raise argparse.ArgumentTypeError(f"{name}: no such file")
    return Path(name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=SUITES, help="the suites to run; all of them without --files")
    parser.add_argument("--files", nargs="*", type=existing_file, default=[], help="your own: a set of integers a line")
    parser.add_argument("-k", type=int, default=100, help="for --files")
    parser.add_argument("--sets", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="the run with the median time is shown")
    parser.add_argument("--mach", type=existing_file, help="MACH's `smc` binary, built elsewhere")
    parser.add_argument("--data", type=Path, default=Path("build/bench"), help="where generated inputs are kept")
    given = parser.parse_args()
    bench = Bench(given.data, given.sets, given.repeats, given.mach)
    for warm_up in (bench.maxcov, bench.floor):
        warm_up(bench.input("flat", 100_000), 20)
    for path in given.files:
        bench.beside_the_floor(path, given.k, "MACH")
    for name in given.only or ([] if given.files else SUITES):
        SUITES[name](bench)


if __name__ == "__main__":
    main()
