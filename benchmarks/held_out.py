"""Measure how well a subset of texts predicts texts that it was not chosen from. See docs/training.md.

python -m benchmarks.held_out split TEXTS.parquet FOLDER OUT    # FOLDER is the start of the ids of a target
python -m benchmarks.held_out judge OUT HELD BUDGET KEPT...     # files with a column id; prints a JSON list
"""

import json
import sys
from pathlib import Path

import mmh3
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

_DISCOUNT = 0.75
_LONGEST_HELD = 2000
"""Only so many words of a text count. Otherwise a few generated files would make up most of what is predicted."""
_LEEWAY = 1.001
"""maxcov counts words a little differently, which should not cost it a whole text."""
_RANDOM_SUBSETS = 3
_ROWS_IN_A_GROUP = 1000
_MIXER = np.uint64(0xD1342543DE82EF95)


def split(texts: Path, target: str, out: Path) -> None:
    """A tenth is held out, and a tenth is shown to the methods that want examples. They pick from the others."""
    table = pq.read_table(texts)
    tenths = np.array([mmh3.hash(name, signed=False) % 10 for name in table["id"].to_pylist()])
    is_target = pc.starts_with(table["id"], target).to_numpy()
    parts = {"held": tenths == 0, "shown": tenths == 1}
    parts |= {f"{name}-target": marks & is_target for name, marks in parts.items()} | {"corpus": tenths > 1}
    out.mkdir(exist_ok=True)
    for name, marks in parts.items():
        pq.write_table(table.filter(marks), out / f"{name}.parquet", row_group_size=_ROWS_IN_A_GROUP)


def words_of(texts: pa.ChunkedArray) -> tuple[list[np.ndarray], int]:
    """Return each text as the numbers of its words, and how many distinct words there are."""
    spaced = pc.ascii_trim_whitespace(pc.replace_substring_regex(texts.combine_chunks(), r"[^\pL\pN_]+", " "))
    lists = pc.ascii_split_whitespace(spaced)
    words = lists.flatten().dictionary_encode()
    numbers = words.indices.to_numpy().astype(np.uint64) + np.uint64(1)
    return np.split(numbers, lists.offsets.to_numpy()[1:-1]), len(words.dictionary)


def trigrams(texts: list[np.ndarray]) -> np.ndarray:
    """Return a row of three words for each trigram."""
    return np.concatenate([np.lib.stride_tricks.sliding_window_view(text, 3) for text in texts if len(text) >= 3])


def _hashes(grams: np.ndarray) -> np.ndarray:
    hashes = np.zeros(len(grams), np.uint64)
    for words in grams.T:
        hashes = (hashes ^ hashes >> np.uint64(32) ^ words) * _MIXER
    return hashes


def _occurrences(among: np.ndarray, grams: np.ndarray) -> np.ndarray:
    known, wanted = np.sort(_hashes(among)), _hashes(grams)
    return known.searchsorted(wanted, "right") - known.searchsorted(wanted)


def _distinct(grams: np.ndarray) -> np.ndarray:
    return grams[np.unique(_hashes(grams), return_index=True)[1]]


def chances(seen: np.ndarray, asked: np.ndarray, vocabulary: int) -> np.ndarray:
    """Return the probability of each n-gram's last word after the others, by interpolated Kneser-Ney smoothing."""
    if not asked.shape[1]:
        return np.full(len(asked), 1 / vocabulary)
    kinds = _distinct(seen)
    shorter = chances(kinds[:, 1:], asked[:, 1:], vocabulary)
    contexts, followers = (_occurrences(each[:, :-1], asked[:, :-1]) for each in (seen, kinds))
    discounted = (_occurrences(seen, asked) - _DISCOUNT).clip(0)
    return np.where(contexts > 0, (discounted + _DISCOUNT * followers * shorter) / contexts.clip(1), shorter)


def random_rows(lengths: np.ndarray, budget: int, seed: int) -> list[int]:
    return within_budget(np.random.default_rng(seed).permutation(len(lengths)), lengths, budget)


def within_budget(order: np.ndarray, lengths: np.ndarray, budget: int) -> list[int]:
    """Take, in order, each row that still fits."""
    rows = []
    for row in order.tolist():
        if lengths[row] <= budget:
            budget -= lengths[row]
            rows.append(row)
    return rows


def judge(folder: Path, held_name: str, share: float, kept: list[str]) -> list[dict[str, float]]:
    """Judge random subsets, and then each file of `kept`. A file may list more than fits, with the best first."""
    corpus, held = (pq.read_table(folder / f"{name}.parquet") for name in ("corpus", held_name))
    words, vocabulary = words_of(pa.chunked_array([*corpus["text"].chunks, *held["text"].chunks]))
    texts, held_texts = words[: len(corpus)], [text for text in words[len(corpus) :] if len(text) >= 3]
    held_pairs = np.concatenate([_distinct(trigrams([text])) for text in held_texts])
    asked = trigrams([text[:_LONGEST_HELD] for text in held_texts])
    lengths = np.array(list(map(len, texts)))
    budget = int(share * lengths.sum() * _LEEWAY)

    def figures(rows: list[int]) -> dict[str, float]:
        seen = trigrams([texts[row] for row in rows])
        return {
            "texts": len(rows),
            "words": float(lengths[rows].sum() / lengths.sum()),
            "covered": float((_occurrences(seen, held_pairs) > 0).mean()),
            "perplexity": float(np.exp(-np.log(chances(seen, asked, vocabulary)).mean())),
        }

    draws = [figures(random_rows(lengths, budget, seed)) for seed in range(_RANDOM_SUBSETS)]
    orders = (pc.index_in(pq.read_table(path, columns=["id"])["id"], corpus["id"]).to_numpy() for path in kept)
    at_random = {name: float(np.mean([draw[name] for draw in draws])) for name in draws[0]}
    return [at_random, *(figures(within_budget(order, lengths, budget)) for order in orders)]


if __name__ == "__main__":
    action, first, second, third, *others = sys.argv[1:]
    if action == "split":
        split(Path(first), second, Path(third))
    else:
        print(json.dumps(judge(Path(first), second, float(third), others)))
