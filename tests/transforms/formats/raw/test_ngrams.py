import random
import re
import sys

import numpy as np
import pytest

from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import ngrams
from maxcov_transforms.formats.reading.layout import ReadOptions

PIECES = [
    *"abAB_07 ,\n\t\0'-",
    "ß",
    "İ",
    "ΐ",
    "Σ",
    "ς",
    "é",
    "e\u0301",
    "猫",
    "½",
    "٣",
    "😀",
    "𐐀",
    "\xa0",
    "K",
    "long" * 9,
]


def plain(text, least, most, tokens, ignore_case):
    text = text.casefold() if ignore_case else text
    parts, gap = (re.findall(r"\w+", text), " ") if tokens == "words" else (text, "")
    grams = {gap.join(parts[at : at + n]) for n in range(least, most + 1) for at in range(len(parts) - n + 1)}
    return sorted(text_keys(Ragged.from_texts(list(grams))).tolist()), len(parts)


def found_in(texts, least, most, tokens, ignore_case):
    options = ReadOptions(ngrams=f"{least}-{most}", tokens=tokens, ignore_case=ignore_case)
    found = ngrams.of(Ragged.from_texts(texts), options)
    assert not found.are_undecodable.any() and found.have_nul.tolist() == ["\0" in text for text in texts]
    return [(sorted(found.sets[row].tolist()), found.tokens[row]) for row in range(len(texts))]


@pytest.mark.parametrize("ignore_case", [False, True])
@pytest.mark.parametrize("tokens", ["words", "characters"])
def test_against_plain_python(tokens, ignore_case):
    draw = random.Random(1)
    texts = ["".join(draw.choices(PIECES, k=draw.randrange(40))) for _ in range(300)]
    for lengths in ((1, 1), (3, 3), (2, 4)):
        settings = (*lengths, tokens, ignore_case)
        assert found_in(texts, *settings) == [plain(text, *settings) for text in texts]


@pytest.mark.parametrize("ignore_case", [False, True])
def test_each_ascii_character_at_each_place_among_eight_bytes(ignore_case):
    texts = [f"{fill * at}{chr(code)}{fill * 9}Z" for code in range(128) for at in range(10) for fill in "x "]
    settings = (1, 2, "words", ignore_case)
    assert found_in(texts, *settings) == [plain(text, *settings) for text in texts]


@pytest.mark.parametrize("ignore_case", [False, True])
def test_every_character(ignore_case):
    text = " ".join(chr(code) for code in range(sys.maxunicode + 1) if not 0xD800 <= code < 0xE000)
    assert found_in([text], 1, 1, "words", ignore_case) == [plain(text, 1, 1, "words", ignore_case)]


def test_undecodable_is_what_python_refuses():
    draw = random.Random(1)
    edges = b"a\x7f\x80\x8f\x90\x9f\xa0\xbf\xc0\xc2\xdf\xe0\xed\xef\xf0\xf4\xf5"
    texts = [bytes(draw.choices(edges, k=draw.randrange(1, 5))) for _ in range(20_000)]
    data = Ragged.from_sizes(np.array(list(map(len, texts))), np.frombuffer(bytearray(b"".join(texts)), np.uint8))
    found = ngrams.of(data, ReadOptions(ngrams="1", ignore_case=True))
    assert found.are_undecodable.tolist() == ["\ufffd" in text.decode(errors="replace") for text in texts]


@pytest.mark.parametrize("given", ["0", "3-1", "two", "1-", "101"])
def test_a_wrong_length(given):
    with pytest.raises(InputError, match="like 1-3"):
        ngrams.lengths(given)
