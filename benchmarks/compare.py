"""Compare maxcov with the floor, with other tools, and with itself on other inputs. See docs/performance.md."""

import argparse
import gzip
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.bench import MAXCOV, Bench
from benchmarks.embeddings import embeddings
from benchmarks.growth import growth
from benchmarks.incremental import PAIRS, week
from benchmarks.measure import median_run, run
from benchmarks.questions import questions
from benchmarks.raw_data import raw
from benchmarks.runners import bundles, one_job
from benchmarks.subsets import subsets

_ROWS_PER_SET = 30
"""The table has this many rows for each of --sets."""
_ALL = 2**31
"""As k, it lets greedy go on while a set adds anything."""
_CAP = 1_500_000_000
_SMALL_CALLS = """
import maxcov, statistics, timeit
sets = {number: range(3 * number, 3 * number + 5) for number in range(10)}
print(statistics.median(timeit.repeat(lambda: maxcov.solve(sets, 3), number=1, repeat=21)))
"""


def shapes(bench: Bench) -> None:
    sets = bench.sets
    for shape, count, k in (
        ("docs", sets, 100),
        ("twins", sets * 6 // 100, 200),
        ("sites", sets * 15 // 100, 200),
        ("flat", sets, 500),
        ("traces", sets * 3 // 100, 100),
    ):
        bench.beside_the_floor(bench.input(shape, count), k)
    path = bench.input("traces", sets * 3 // 100)
    bench.heading("--target 100%", path)
    bench.both_versions(path, "--target", "100%", lines=path)


def real(bench: Bench) -> None:
    path = bench.real_input("places-50.lines", "places", 50)
    bench.heading("--target 100%", path)
    bench.row("floor", bench.floor(path, _ALL), path)
    bench.both_versions(path, "--target", "100%", lines=path)
    bench.row("--effort 10", bench.maxcov(path, "--target", "100%", "--effort", 10), path)
    bench.row("90% of the people", bench.maxcov(path, "--target", "90%", "--weights", f"{path}.people"))
    if bench.source_tree is None:
        print("\nFor the trigrams of a source tree, such as Linux's, give --source-tree.")
        return
    path = bench.real_input(f"{bench.source_tree.name}.parquet", "trigrams", bench.source_tree)
    for k, flags in (*((k, ("-k", k)) for k in (1_000, 8_000, 25_000)), (_ALL, ("--target", "100%"))):
        bench.heading(" ".join(map(str, flags)), path)
        bench.row("greedy", median_run([sys.executable, "-m", "benchmarks.arrow_greedy", path, k], bench.repeats))
        bench.both_versions(path, *flags)
    bench.row("--target 80%", bench.maxcov(path, "--target", "80%"))


def peers(bench: Bench) -> None:
    path = bench.input("docs", bench.sets // 10)
    bench.beside_the_floor(path, 100)
    bench.mach_row(path, 100)
    packages = ["submodlib-py", "apricot-select", "scikit-learn"]
    for name in ("submodlib", "apricot"):
        bench.row(name, run(bench.peer("peers/greedy_peers", packages, name, path, 100)), path)


def tables(bench: Bench) -> None:
    for form, flags in (("csv", PAIRS), ("parquet", PAIRS), ("edges", ("--format", "edges"))):
        path = bench.input("sales", bench.sets * _ROWS_PER_SET, form)
        script = bench.peer("peers/duckdb_script", ["duckdb>=1.5", "numpy", "pyarrow"], form, path, 100)
        bench.heading("k = 100", path)
        bench.row("DuckDB", median_run(script, bench.repeats))
        bench.row("maxcov", bench.maxcov(path, "-k", 100, *flags))


def sides(bench: Bench) -> None:
    """Measure side tables that the driver holds, and some that are too large for it."""
    path = bench.input("docs", bench.sets // 5)
    for rows in (bench.sets // 2, 20 * bench.sets):
        bench.heading(f"k = 100, {rows:,} weights", path)
        bench.both_versions(path, "-k", 100, "--weights", bench.input("side", rows, "weights"))
        bench.heading(f"k = 100, {rows:,} rows of groups", path)
        bench.both_versions(path, "-k", 100, "--groups", bench.input("side", rows, "groups"), "--per-group", 3)


def forms(bench: Bench) -> None:
    lines = bench.input("docs", bench.sets)
    bench.heading("in other forms, k = 100", lines)
    plain = bench.maxcov(lines, "-k", 100)
    bench.row("lines", plain, lines)
    bench.row("words", bench.maxcov(bench.input("docs", bench.sets, "words"), "-k", 100), lines)
    live = bench.input("docs", bench.sets, "live")
    bench.row("a log that deletes 30%", bench.maxcov(bench.input("docs", bench.sets, "churn"), "-k", 100), live)
    costs = ("--costs", bench.input("docs", bench.sets, "costs"))
    bench.row("--costs, --budget 9000", bench.maxcov(lines, *costs, "--budget", 9000), lines)
    bench.row("--target 95%", bench.maxcov(lines, "-k", 100, "--target", "95%"), lines)
    bench.row("--memory 24M", bench.maxcov(lines, "-k", 100, "--memory", "24M"), lines)


def compressed(bench: Bench) -> None:
    lines = bench.input("docs", bench.sets)
    path = Path(f"{lines}.gz")
    if not path.exists():
        with open(lines, "rb") as plain, gzip.open(f"{path}.part", "wb", compresslevel=6) as packed:
            shutil.copyfileobj(plain, packed)
        Path(f"{path}.part").rename(path)
    bench.heading("k = 100", path)
    bench.row("gzip -dc", median_run(["sh", "-c", 'gzip -dc "$0" >/dev/null', path], bench.repeats), result={})
    bench.both_versions(path, "-k", 100, lines=lines)


def scale(bench: Bench) -> None:
    bench.heading(f"--memory 64M under a cap of {_CAP / 1e9} GB, k = 100")
    for rows in (bench.sets * _ROWS_PER_SET * times // 10 for times in (1, 10, 100)):
        done = bench.maxcov(bench.input("sales", rows, "csv"), "-k", 100, "--memory", "64M", *PAIRS, cap=_CAP)
        bench.row(f"sales {rows}", done)
    path = bench.input("docs", bench.sets)
    bench.heading("a tenth of the sets", path)
    bench.row("maxcov", bench.maxcov(path, "-k", bench.sets // 10))
    path = bench.input("docs", 10 * bench.sets)
    bench.heading("k = 100", path)
    bench.row("floor", bench.floor(path, 100), path)
    bench.row("maxcov", bench.maxcov(path, "-k", 100), path)


def incremental(bench: Bench) -> None:
    print("\nSeven incremental runs")
    sets = bench.sets
    for shape, count, k in (("docs", sets, 100), ("twins", sets * 6 // 100, 200), ("sites", sets * 15 // 100, 200)):
        week(bench, shape, count, k, change=count // 100)
    week(bench, "sales", sets * 3, 100, change=sets * 3 // 100)
    for count in (sets // 10, sets):
        week(bench, "docs", count, 100, change=sets // 1000, compare=False)


def startup(bench: Bench) -> None:
    small = bench.input("flat", 1000)
    print(f"\nmaxcov --help: {median_run([MAXCOV, '--help'], bench.repeats).seconds:.2f} s")
    print(
        f"import apache_beam: {median_run([sys.executable, '-c', 'import apache_beam'], bench.repeats).seconds:.2f} s"
    )
    for name, command in (("baseline", bench.baseline), ("maxcov", MAXCOV)):
        if command:
            call = float(run([command.with_name("python"), "-P", "-c", _SMALL_CALLS]).out)
            line = [command, "solve", small, "-k", 3]
            warm = median_run(line, bench.repeats)
            with tempfile.TemporaryDirectory() as cache:
                compiling = run(line, NUMBA_CACHE_DIR=cache).seconds - warm.seconds
            print(f"{name}: a repeated call on ten sets {call:.3f} s; the command on {small.name}", end=" ")
            print(f"{warm.seconds:.2f} s and {warm.megabytes:.0f} MB, and {compiling:.1f} s more the first time")


SUITES = {
    suite.__name__: suite
    for suite in (
        real,
        raw,
        subsets,
        embeddings,
        questions,
        shapes,
        tables,
        sides,
        forms,
        compressed,
        scale,
        growth,
        incremental,
        startup,
        one_job,
        bundles,
        peers,
    )
}


def existing_file(name: str) -> Path:
    if not Path(name).is_file():
        raise argparse.ArgumentTypeError(f"{name}: no such file")
    return Path(name)


def _warm_up(bench: Bench) -> None:
    """Compile the kernels and Python's own files, so that no measured run pays for that."""
    path = bench.input("flat", 100_000)
    run([sys.executable, "-m", "benchmarks.floor", path, 20])
    for command in filter(None, (MAXCOV, bench.baseline)):
        run([command, "solve", path, "-k", 20])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=SUITES, help="the suites to run; all of them without --files")
    parser.add_argument("--files", nargs="*", type=existing_file, default=[], help="your own: a set of integers a line")
    parser.add_argument("-k", type=int, default=100, help="for --files")
    parser.add_argument("--sets", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="the run with the median time is shown")
    parser.add_argument("--mach", type=existing_file, help="MACH's `smc` binary, built elsewhere")
    parser.add_argument("--baseline", type=existing_file, help="another version's `maxcov` command, to run beside this")
    parser.add_argument("--source-tree", type=Path, help="an unpacked tree such as Linux's, for the real inputs")
    parser.add_argument(
        "--corpus",
        nargs=2,
        action="append",
        default=[],
        metavar=("TREE", "FOLDER"),
        help="for the suite `subsets`: a tree of texts, and the folder in it that is the target of --like",
    )
    parser.add_argument("--vectors", type=existing_file, help="for the suite `raw`: embeddings, as a .npy array")
    parser.add_argument("--fashion", type=Path, help="for the suite `embeddings`: the folder of Fashion-MNIST's files")
    parser.add_argument("--config", type=existing_file, help="for the suite `one_job`: one that names a runner")
    parser.add_argument("--data", type=Path, default=Path("build/bench"), help="where generated inputs are kept")
    given = parser.parse_args()
    bench = Bench(given.data, given.sets, given.repeats, given.mach, given.baseline, given.source_tree)
    bench.vectors = given.vectors
    bench.fashion = given.fashion
    bench.corpora = tuple((Path(tree), folder) for tree, folder in given.corpus)
    bench.runner_flags = ("--config", given.config) if given.config else ()
    _warm_up(bench)
    for path in given.files:
        bench.beside_the_floor(path, given.k)
        bench.mach_row(path, given.k)
    for name in given.only or ([] if given.files else SUITES):
        SUITES[name](bench)


if __name__ == "__main__":
    main()
