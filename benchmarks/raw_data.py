"""Compare sets that the workers make with the same sets ready-made, and with other tools. See docs/performance.md."""

from pathlib import Path

import numpy as np

from benchmarks.bench import Bench
from benchmarks.measure import run

_PEERS = ["spopt", "pulp<3.3", "highspy", "apricot-select", "scikit-learn"]
_FEW_PLACES = 3000
_MIDDLE = (47.0, 8.0)


def raw(bench: Bench) -> None:
    _places(bench)
    if bench.source_tree is not None:
        _texts(bench, bench.source_tree)
    if bench.vectors is not None:
        _vectors(bench, bench.vectors)
    if None in (bench.source_tree, bench.vectors):
        print("\nFor text give --source-tree, and for embeddings --vectors.")


def _places(bench: Bench) -> None:
    towns = bench.real_input("towns.csv", "towns", "-")
    ready = bench.real_input("places-50.lines", "places", 50)
    for flags in (("-k", 100), ("--target", "100%")):
        bench.heading(" ".join(map(str, flags)), towns)
        bench.row("ready-made sets", bench.maxcov(ready, *flags))
        bench.row("--radius 50km", bench.maxcov(towns, "--radius", "50km", *flags))
    bench.heading("--radius 250km", towns)
    for k in (20, 100, 300):
        bench.row(f"-k {k}", bench.maxcov(towns, "--radius", "250km", "-k", k))
    header, *rows = towns.read_text().splitlines(keepends=True)
    rows.sort(key=lambda row: np.hypot(*(np.array(row.split(",")[1:3], float) - _MIDDLE)))
    few = bench.data / "few-towns.csv"
    few.write_text(header + "".join(rows[:_FEW_PLACES]))
    bench.heading(f"the {_FEW_PLACES} places around {_MIDDLE}, 15 km, with their people, k = 20", few)
    bench.row("spopt", run(bench.peer("peers/raw_peers", _PEERS, "spopt", few, 15, 20)))
    bench.row(
        "maxcov", bench.maxcov(few, "--radius", "15km", "--weights", few, "--weight-columns", "population", "-k", 20)
    )


def _texts(bench: Bench, tree: Path) -> None:
    texts = bench.real_input(f"{tree.name}.texts.parquet", "texts", tree)
    bench.heading("k = 1000", texts)
    bench.row("ready-made sets", bench.maxcov(bench.real_input(f"{tree.name}.parquet", "trigrams", tree), "-k", 1000))
    bench.row("--ngrams 3", bench.maxcov(texts, "--ngrams", 3, "-k", 1000))
    bench.row("the tree's files", bench.maxcov(tree, "--format", "files", "--ngrams", 3, "--skip-bad-rows", "-k", 1000))
    bench.heading("--ngrams 3", texts)
    for flags in (("-k", 9000), ("--own-costs", "--budget", "1e7")):
        bench.row(" ".join(map(str, flags)), bench.maxcov(texts, "--ngrams", 3, *flags))


def _vectors(bench: Bench, path: Path) -> None:
    bench.heading("--at-least 0.7, k = 500", path)
    bench.row("maxcov", bench.maxcov(path, "--format", "vectors", "--at-least", 0.7, "-k", 500))
    bench.row("apricot", run(bench.peer("peers/raw_peers", _PEERS, "apricot", path, 0.7, 500)))
