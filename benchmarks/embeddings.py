"""Compare picks among embeddings with those of tools that hold all in memory. `nearest_pick` judges them all."""

import json
import math
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.bench import MAXCOV, Bench
from benchmarks.measure import Run, median_run, run

_FAISS = ["faiss-cpu", "numba", "pyarrow", "scipy"]
_MEDOIDS = ["apricot-select", "faiss-cpu", "kmedoids", "scikit-learn"]
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}
"""A rival's idle threads spin, which would count as its processor time."""
_VECTORS = ("--format", "vectors")
_LINES = (100_000, 1_000_000)
_IMAGES = 60_000
_BYTES_OF_A_PAIR = {"apricot": 8, "FasterPAM": 4}
"""Both hold the cosines of all pairs, and get as many images as then fit the machine."""
_USABLE_MEMORY = 0.85
_IMAGES_APART = 5000
_RANDOM_DRAWS = 5
_COLUMNS = ("processor s", "× time", "MB", "× memory", "mean cosine", "likely_bound", "upper_bound", "accuracy")


def embeddings(bench: Bench) -> None:
    if bench.fashion is None:
        print("\nFor Fashion-MNIST, give --fashion.")
    else:
        _images(bench, bench.fashion)
    if bench.source_tree is None and not all(_lines_folder(bench, count).exists() for count in _LINES):
        print("\nFor embeddings of the lines of a source tree, such as Linux's, give --source-tree.")
    else:
        _lines(bench)


def _lines_folder(bench: Bench, count: int) -> Path:
    return bench.data / f"lines-{count}"


def _lines(bench: Bench) -> None:
    seconds = []
    for count in _LINES:
        if not (folder := _lines_folder(bench, count)).exists():
            packages = ["pyarrow", "tokenizers<1", "wordllama"]
            run(bench.peer("embedding_inputs", packages, "lines", bench.source_tree, count, f"{folder}.part"))
            os.rename(f"{folder}.part", folder)
        rival = bench.peer("peers/faiss_peer", _FAISS, folder, count // 10)
        runs = {}
        if count == _LINES[0]:
            run([*rival, "products"])  # It compiles its greedy once.
        runs["faiss, by products"] = median_run([*rival, "products"], bench.repeats, **_ONE_THREAD)
        if count == _LINES[0]:  # This shows that the first rival is the quicker of the two.
            runs["faiss, by its index"] = median_run([*rival, "index"], bench.repeats, **_ONE_THREAD)
        runs["maxcov"] = bench.maxcov(folder, *_VECTORS, "-k", "10%")
        _table(f"{count:,} lines, k = {count // 10:,}", folder, count, runs)
        seconds.append(runs["maxcov"].processor_seconds)
    print(
        f"{_LINES[1] // _LINES[0]} times the rows take maxcov {seconds[1] / seconds[0]:.1f} times the processor time."
    )


def _images(bench: Bench, source: Path) -> None:
    folder = bench.data / "fashion"
    folder.mkdir(parents=True, exist_ok=True)
    if not (labelled := folder / "labelled.npz").exists():
        run([sys.executable, "-m", "benchmarks.embedding_inputs", "fashion", source, f"{labelled}.part"])
        os.rename(f"{labelled}.part", labelled)
    if not (every := folder / "fashion.npy").exists():
        np.save(every, np.load(labelled)["rows"])
    rivals = {(_IMAGES, _IMAGES // 100): ["k-means"], (_IMAGES, _IMAGES // 10): ["k-means"]}
    for name in _BYTES_OF_A_PAIR:
        count = _images_that_fit(name)
        rivals.setdefault((count, count // 100), ["k-means"]).insert(0, name)
    for at, ((count, k), names) in enumerate(sorted(rivals.items())):
        np.save(path := folder / f"fashion-{count}.npy", np.load(every, "r")[:count])
        if not at:
            run([MAXCOV, "solve", path, *_VECTORS, "-k", k])  # So that no run pays for compiling.
        runs = {name: run(bench.peer("peers/medoid_peers", _MEDOIDS, name, path, k), **_ONE_THREAD) for name in names}
        runs["maxcov"] = bench.maxcov(path, *_VECTORS, "-k", k)
        _table(f"{count:,} images of Fashion-MNIST, k = {k:,}", path, count, runs, labelled)


def _images_that_fit(rival: str) -> int:
    memory = _USABLE_MEMORY * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min(_IMAGES, int(math.sqrt(memory / _BYTES_OF_A_PAIR[rival])) // _IMAGES_APART * _IMAGES_APART)


def _table(title: str, path: Path, count: int, runs: dict[str, Run], labelled: Path | None = None) -> None:
    """Ratios are to the first row, and bounds are divided by the rows. With labels, random picks are judged too."""
    results = [done.result for done in runs.values()]
    k = len(results[-1]["selected"])
    for seed in range(_RANDOM_DRAWS if labelled else 0):
        rows = np.random.default_rng(seed).choice(count, k, replace=False)
        results.append({"selected": [{"id": row + 1} for row in rows.tolist()]})
    cosines = _judged(results, "cosine", path)
    accuracies = _judged(results, "accuracy", labelled) if labelled else []
    print(f"\n{title}")
    _row("", list(_COLUMNS))
    first = next(iter(runs.values()))
    for at, (name, done) in enumerate(runs.items()):
        cells = [f"{done.processor_seconds:.1f}", f"{done.processor_seconds / first.processor_seconds:.2f}"]
        cells += [f"{done.megabytes:.0f}", f"{done.megabytes / first.megabytes:.2f}", f"{cosines[at]:.4f}"]
        cells += [f"{bound / count:.4f}" if bound else "" for bound in map(results[at].get, _COLUMNS[5:7])]
        _row(name, cells + [f"{each:.1%}" for each in accuracies[at : at + 1]])
    if labelled:
        cosine, accuracy = (np.mean(each[len(runs) :]) for each in (cosines, accuracies))
        _row(f"random, mean of {_RANDOM_DRAWS}", ["", "", "", "", f"{cosine:.4f}", "", "", f"{accuracy:.1%}"])


def _row(name: str, cells: list[str]) -> None:
    print(f"{name:20}" + "".join(f"{cell:>13}" for cell in cells), flush=True)


def _judged(results: list[dict], figure: str, path: Path) -> list[float]:
    """Judge in another process, since each later child would start with this one's peak of memory."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(number)) for number in range(len(results))]
        for each, result in zip(paths, results, strict=True):
            each.write_text(json.dumps(result))
        return run([sys.executable, "-m", "benchmarks.nearest_pick", figure, path, *paths]).result
