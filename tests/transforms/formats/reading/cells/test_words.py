import re

import mmh3
import numpy as np

from maxcov_transforms.batches.keys import PADDING
from maxcov_transforms.formats.reading.cells.words import split_words
from maxcov_transforms.formats.reading.layout import RowCounts
from seeds import each_seed

BLANKS = [b" "] * 8 + [b"\t", b"  ", b"\x0b", b"\n", b"\r", b"\r\n", b"\n\n", b"\n#", b" \n % "]


def key(word):
    if re.fullmatch(rb"0|[1-9]\d{0,17}", word):
        return int(word)
    return mmh3.hash64(word, signed=False)[0] | 1 << 63


def random_text(rng):
    """The share of each kind of word varies, since it decides which loops a block of words takes."""
    alphabets = [b"0123456789", b"0123456789:/?a", b"abc!\x7f\xc3\xa9\xff#"]
    shares = rng.dirichlet(np.full(3, 0.3))
    longest = rng.choice([1, 7, 9, 20, 70])
    parts = []
    for _ in range(rng.choice([0, 1, 3, 30, 1500])):
        alphabet = np.frombuffer(alphabets[rng.choice(3, p=shares)], np.uint8)
        parts += [rng.choice(alphabet, rng.integers(longest) + 1).tobytes(), BLANKS[rng.integers(len(BLANKS))]]
    return b"".join(parts)[: -rng.integers(3) or None]


@each_seed(8)
def test_words_are_those_of_a_plain_reading(seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        text = random_text(rng)
        leading = int(rng.integers(3))
        chunk = np.frombuffer(bytearray(text + b"\n" * PADDING), np.uint8)
        counts = RowCounts()
        found = split_words(chunk, counts, leading, b"#%", narrow=bool(rng.integers(2)))
        lines = [line.split() for line in text.splitlines()]
        rows = {number: words for number, words in enumerate(lines) if words and words[0][:1] not in b"#%"}
        assert counts.lines == len(lines)
        assert found.lines.tolist() == list(rows)
        for row, words in enumerate(rows.values()):
            assert text[found.starts[row] :].startswith(words[0])
            assert found.keys[row].tolist() == list(map(key, words[leading:]))
            assert [text[start:stop] for start, stop in found.spans[row]] == [*words, b"", b""][:leading]
