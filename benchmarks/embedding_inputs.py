"""Make real embeddings. `lines` runs in an environment of its own, with wordllama, whose package has its weights.

python embedding_inputs.py fashion FOLDER OUT    # Fashion-MNIST (Zalando Research, MIT licence), from its four files
python embedding_inputs.py lines TREE COUNT OUT  # the first distinct lines of prose in a source tree
"""

import gzip
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

_COMPONENTS = 64
_PIXELS = 28 * 28
_LEAST_WORDS = 6
_MOST_CHARACTERS = 200
_PART_ROWS = 100_000
_GROUP_ROWS = 10_000


def fashion(folder: Path, out: str) -> None:
    """Write an archive of the training and the test images, as unit vectors in the former's principal components."""

    def read(name: str, header_bytes: int) -> np.ndarray:
        with gzip.open(folder / f"{name}-ubyte.gz") as file:
            return np.frombuffer(file.read()[header_bytes:], np.uint8)

    train, tests = (read(f"{part}-images-idx3", 16).reshape(-1, _PIXELS) for part in ("train", "t10k"))
    _, axes = np.linalg.eigh(np.cov(train, rowvar=False))

    def embedded(images: np.ndarray) -> np.ndarray:
        rows = (images - train.mean(axis=0)) @ axes[:, -_COMPONENTS:]
        return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)

    labels, test_labels = (read(f"{part}-labels-idx1", 8) for part in ("train", "t10k"))
    with open(out, "wb") as file:
        np.savez(file, rows=embedded(train), labels=labels, tests=embedded(tests), test_labels=test_labels)


def _prose(tree: Path) -> Iterator[str]:
    seen = set()
    for path in (path for path in sorted(tree.rglob("*")) if path.is_file() and not path.is_symlink()):
        for line in path.read_bytes().decode(errors="replace").split("\n"):
            line = line.strip()[:_MOST_CHARACTERS]
            if line not in seen and sum(word.isalpha() for word in line.split()) >= _LEAST_WORDS:
                seen.add(line)
                yield line


def lines(tree: Path, count: int, out: Path) -> None:
    """Write a folder of Parquet files with an `id`, a `text` and a `vector` of 256 numbers."""
    import wordllama

    model = wordllama.WordLlama.load(cache_dir=Path(wordllama.__file__).parent, disable_download=True)
    out.mkdir(parents=True, exist_ok=True)
    prose = _prose(tree)
    for number, first in enumerate(range(0, count, _PART_ROWS)):
        ids = np.arange(first, min(count, first + _PART_ROWS))
        texts = list(islice(prose, len(ids)))
        if len(texts) < len(ids):
            sys.exit(f"{tree} has only {first + len(texts):,} distinct lines of prose. Give a larger tree.")
        rows = model.embed(texts, norm=True)
        table = pa.table(
            {"id": ids, "text": texts, "vector": pa.FixedSizeListArray.from_arrays(rows.ravel(), rows.shape[1])}
        )
        pq.write_table(table, out / f"{number:03}.parquet", row_group_size=_GROUP_ROWS, use_dictionary=False)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["fashion", folder, out]:
            fashion(Path(folder), out)
        case ["lines", tree, count, out]:
            lines(Path(tree), int(count), Path(out))
        case _:
            sys.exit(__doc__)
