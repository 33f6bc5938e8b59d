"""Seeded inputs. `python -m benchmarks.corpus SHAPE SETS FORM PATH`

Shapes: `docs` has log-normal set sizes over five million words with a 1/x law, so large sets overlap heavily.
`flat` has 20 to 40 uniform elements out of 20,000, so thousands of sets tie at every step.

Forms of the same sets: `lines`; `words`, with each element spelt as text; `churn`, a log that deletes 30% of the
sets and half of the largest hundredth; `live`, what that log leaves, on the original lines; `parquet`, shuffled pairs.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

_BLOCK = 25_000
_WORDS = 5_000_000


def blocks(shape: str, sets: int, seed: int = 0) -> Iterator[tuple[np.ndarray, pa.ListArray]]:
    """Line numbers and sets."""
    for first in range(0, sets, _BLOCK):
        rng = np.random.default_rng([seed, first])
        count = min(_BLOCK, sets - first)
        if shape == "docs":
            draws = np.exp(rng.normal(4.5, 1.2, count)).clip(1, 60_000).astype(int)
            words = np.exp(rng.uniform(0, np.log(_WORDS), draws.sum())).astype(int)
        else:
            draws = rng.integers(20, 40, count, endpoint=True)
            words = rng.integers(20_000, size=draws.sum())
        codes = np.sort(np.arange(count).repeat(draws) * _WORDS + words)
        owners, words = np.divmod(codes[np.diff(codes, prepend=-1) > 0], _WORDS)
        yield first + 1 + np.arange(count), pa.ListArray.from_arrays(owners.searchsorted(np.arange(count + 1)), words)


def write(shape: str, sets: int, form: str, path: str) -> None:
    if form == "parquet":
        pairs = pa.concat_tables(
            pa.table({"set": numbers[pc.list_parent_indices(rows)], "element": rows.values})
            for numbers, rows in blocks(shape, sets)
        )
        pq.write_table(pairs.take(np.random.default_rng(0).permutation(len(pairs))), path)
        return
    with open(path, "w") as file:
        due: list[str] = []
        for numbers, rows in blocks(shape, sets):
            words = rows.values.cast(pa.string())
            words = pc.binary_join_element_wise("w", words, "") if form == "words" else words
            lines = pc.binary_join(pa.ListArray.from_arrays(rows.offsets, words), " ").to_pylist()
            sizes = np.diff(rows.offsets)
            odds = np.where(sizes > np.percentile(sizes, 99), 0.5, 0.3)
            doomed = np.random.default_rng(numbers[0]).random(len(lines)) < odds
            if form == "churn":
                events = [f" {number} {line}\n" for number, line in zip(numbers, lines, strict=True)]
                file.writelines(["+" + event for event in events] + due)
                due = ["-" + events[row] for row in np.flatnonzero(doomed)]
            else:
                file.writelines(
                    "\n" if form == "live" and gone else line + "\n" for line, gone in zip(lines, doomed, strict=True)
                )
        file.writelines(due)


if __name__ == "__main__":
    write(sys.argv[1], int(sys.argv[2]), sys.argv[3], sys.argv[4])
