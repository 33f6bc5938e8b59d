"""Compare the further questions with the plain run and with turfLP. See docs/performance.md."""

from pathlib import Path

import numpy as np

from benchmarks.bench import Bench
from benchmarks.measure import run

_PEOPLE = 1000
_ITEMS = 40


def questions(bench: Bench) -> None:
    for kind in ("tastes", "chance"):
        _survey(bench, kind)
    towns = bench.real_input("towns.csv", "towns", "-")
    flags = ("--radius", "50km", "--weights", towns, "--weight-columns", "population", "-k", 300)
    bench.heading("50 km, with their people, k = 300", towns)
    bench.row("plain", bench.maxcov(towns, *flags))
    bench.row(
        "3 in a country",
        bench.maxcov(towns, *flags, "--groups", towns, "--group-columns", "id,country", "--per-group", 3),
    )
    docs = bench.input("docs", bench.sets)
    bench.heading("k = 100", docs)
    bench.both_versions(docs, "-k", 100)
    for flags in (("-k", "1-100"), ("-k", 100, "--top", 20), ("-k", 100, "--stand-ins")):
        bench.row(" ".join(map(str, flags)), bench.maxcov(docs, *flags))
    sales = bench.input("sales", 30 * bench.sets, "csv")
    flags = ("-k", 100, "--set-column", "product", "--element-column", "customer")
    bench.heading("k = 100", sales)
    bench.row("plain", bench.maxcov(sales, *flags))
    bench.row("--output-elements", bench.maxcov(sales, *flags, "--output-elements", bench.data / "elements.csv"))


def _survey(bench: Bench, kind: str) -> None:
    path = _written(bench.data / f"survey-{kind}.csv", kind)
    for sizes, more in (("6", ("--top", 20)), ("1-8", ())):
        bench.heading(f"k = {sizes}", path)
        done = bench.maxcov(path, "--format", "matrix", "--sets-in", "columns", "-k", sizes, *more)
        is_proven = (
            done.result["alternatives_proven"] if more else all(size["optimal"] for size in done.result["by_size"])
        )
        bench.row(f"maxcov {' '.join(map(str, more))}, {'all' if is_proven else 'NOT all'} proven", done)
        bench.row("turfLP", run(bench.peer("peers/turf_peer", ["turflp"], path, sizes)))


def _written(path: Path, kind: str) -> Path:
    """With `tastes` people like similar items. By `chance` all items are about as good, which is the hard case."""
    random = np.random.default_rng(0)
    if kind == "tastes":
        liking = random.normal(size=(_PEOPLE, 4)) @ random.normal(size=(4, _ITEMS)) + random.normal(size=_ITEMS)
        likes = liking + 1.5 * random.normal(size=liking.shape) > 2.5
    else:
        likes = random.random((_PEOPLE, _ITEMS)) < 0.15
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, likes, "%d", ",", header=",".join(f"item{number}" for number in range(_ITEMS)), comments="")
    return path
