"""Judge picks among embeddings. This multiplies rows with all picks, and trusts no tool's own figure.

python -m benchmarks.nearest_pick cosine VECTORS RESULT.json...
python -m benchmarks.nearest_pick accuracy LABELLED.npz RESULT.json...

VECTORS is a .npy array, or a folder of Parquet files with the columns `id` and `vector`. A result is what
`maxcov solve --json` prints, or anything else with its `selected`. One figure is printed for each.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

_MOST_PRODUCTS = 10**9
"""Past so many pairs of a row and a pick, a sample of the rows is judged. It is the same for all tools."""
_SAMPLE_ROWS = 20_000
_BLOCK_ROWS = 500


def parts(path: Path) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the ids and the vectors. The rows of an array are numbered from 1."""
    if path.is_file():
        rows = np.load(path)
        yield np.arange(len(rows)) + 1, rows
        return
    for file in sorted(path.glob("*.parquet")):
        for batch in pq.ParquetFile(file).iter_batches(10_000, columns=["id", "vector"]):
            yield batch["id"].to_numpy(), batch["vector"].flatten().to_numpy().reshape(len(batch), -1)


def units(path: Path, wanted: np.ndarray) -> np.ndarray:
    """Return the vectors of the rows with these ids, in the order of the input."""
    rows = np.concatenate([rows[np.isin(ids, wanted)] for ids, rows in parts(path)])
    assert len(rows) == len(wanted), "an id is unknown, or is given twice"
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def cosines(rows: np.ndarray, picks: np.ndarray) -> Iterator[np.ndarray]:
    return (rows[start : start + _BLOCK_ROWS] @ picks.T for start in range(0, len(rows), _BLOCK_ROWS))


def mean_cosines(path: Path, picked: list[np.ndarray]) -> list[float]:
    """A cosine counts as no less than 0."""
    ids = np.concatenate([ids for ids, _ in parts(path)])
    if len(ids) * max(map(len, picked)) > _MOST_PRODUCTS:
        ids = np.random.default_rng(0).choice(ids, _SAMPLE_ROWS, replace=False)
    rows = units(path, ids)
    best = (np.concatenate([block.max(axis=1) for block in cosines(rows, units(path, each))]) for each in picked)
    return [float(each.clip(0).mean(dtype=np.float64)) for each in best]


def accuracies(labelled: Path, picked: list[np.ndarray]) -> list[float]:
    """Score a classifier that gives each test row the label of its nearest pick. `embedding_inputs` makes the file."""
    with np.load(labelled) as given:
        rows, labels, tests, truths = (given[name] for name in ("rows", "labels", "tests", "test_labels"))
    figures = []
    for picks in picked:
        nearest = np.concatenate([block.argmax(axis=1) for block in cosines(tests, rows[picks - 1])])
        figures.append(float((labels[picks[nearest] - 1] == truths).mean()))
    return figures


def picks_in(result: str) -> np.ndarray:
    return np.array([int(pick["id"]) for pick in json.loads(Path(result).read_text())["selected"]])


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["cosine", vectors, *results]:
            print(json.dumps(mean_cosines(Path(vectors), list(map(picks_in, results)))))
        case ["accuracy", labelled, *results]:
            print(json.dumps(accuracies(Path(labelled), list(map(picks_in, results)))))
        case _:
            sys.exit(__doc__)
