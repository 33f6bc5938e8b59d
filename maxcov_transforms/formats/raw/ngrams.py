"""Turn texts into the keys of their distinct n-grams.

An n-gram has the key of its own text, with one space between words, so a file of weights can name it.
"""

import re
from collections.abc import Iterator
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import uint64

from maxcov_transforms.batches import spellings
from maxcov_transforms.batches.batch import without_repeats
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.keys import token_key
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw.tokenizer import Tokens
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.wording import option

_LONGEST = 100
_KEYS_AT_ONCE = 1 << 21
"""A chunk of text has at most about this many n-grams of one length, so it is divided only for several lengths."""


class _Texts(NamedTuple):
    """This holds some consecutive texts, in the fields of `Tokens`."""

    text: Array
    starts: Array
    firsts: Array
    gap: int
    """This many bytes stand between two tokens."""


@cache
def lengths(given: str | None) -> range:
    found = re.fullmatch(r"\s*(\d+)\s*(?:-\s*(\d+)\s*)?", given or "")
    if found and 1 <= int(found[1]) <= int(found[2] or found[1]) <= _LONGEST:
        return range(int(found[1]), int(found[2] or found[1]) + 1)
    raise InputError(
        f"{option(ngrams=given)} is no length from 1 to {_LONGEST}. Write it like 3, or for several like 1-3."
    )


def of(tokens: Tokens, options: ReadOptions) -> Iterator[tuple[Array, Ragged]]:
    """Yield the rows and the sets of a few texts at a time, since with many lengths the keys far outgrow the texts."""
    wanted = lengths(options.ngrams)
    longest = (np.diff(tokens.firsts) - wanted[0] + 1).clip(0)
    fitting = longest.clip(max=len(wanted))
    sizes = fitting * longest - fitting * (fitting - 1) // 2
    begins = (np.diff((sizes.cumsum() - sizes) // _KEYS_AT_ONCE, prepend=-1) > 0) | (sizes > _KEYS_AT_ONCE)
    for start, stop in pairwise([*np.flatnonzero(begins).tolist(), len(sizes)]):
        texts = _Texts(tokens.text, tokens.starts, tokens.firsts[start : stop + 1], int(options.tokens != "characters"))
        spellings.note_search(partial(_spelled, texts, wanted))
        yield np.arange(start, stop), _sets(texts, wanted, sizes[start:stop])


def _sets(texts: _Texts, wanted: range, sizes: Array) -> Ragged:
    keys = np.empty(int(sizes.sum()), np.uint64)
    if sizes[0] <= _KEYS_AT_ONCE:
        _hash(texts, wanted[0], wanted[-1], keys)
        return without_repeats(Ragged.from_sizes(sizes, keys))
    # This is one long text. N-grams of different lengths differ, so a table for one length finds all repeats.
    count = 0
    for length in wanted:
        size = _hash(texts, length, length, keys[count:])
        count += len(without_repeats(Ragged(np.array([0, size]), keys[count : count + size])).values)
    return Ragged(np.array([0, count]), keys[:count])


def _spelled(texts: _Texts, wanted: range, keys: Array) -> tuple[Array, Ragged]:
    """Return those of the keys that are n-grams of these texts, and their spellings."""
    index = KeyIndex(keys)
    first, last = texts.firsts[[0, -1]]
    as_one = texts._replace(firsts=np.array([first, last]))
    starts = texts.starts[first : last + 1]
    spans = np.zeros((2, len(index)), np.int64)
    hashed = np.empty(last - first, np.uint64)
    for length in wanted:
        numbers = index.find(hashed[: _hash(as_one, length, length, hashed)])
        at = np.flatnonzero(numbers >= 0)
        spans[:, numbers[at]] = starts[at], starts[at + length] - texts.gap
    found = np.flatnonzero(spans[1])
    return index.keys[found], Ragged.from_spans(texts.text, spans[0, found], spans[1, found])


@kernel
def _hash(texts: _Texts, least: int, most: int, keys: Array) -> int:
    """Write the key of each n-gram of `least` to `most` tokens, and return the number of keys."""
    text, starts, firsts, gap = texts
    count = 0
    for row in range(len(firsts) - 1):
        stop = firsts[row + 1]
        for first in range(firsts[row], stop - least + 1):
            for after in range(first + least, min(first + most, stop) + 1):
                keys[uint64(count)] = token_key(text, starts[uint64(first)], starts[uint64(after)] - gap)
                count += 1
    return count
