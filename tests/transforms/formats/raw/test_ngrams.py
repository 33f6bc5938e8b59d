import random
import re
import sys
import unicodedata

import numpy as np
import pytest

from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw import ngrams, tokenizer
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
    *"कि्\u093c\u200d\u0323\ufe0f",
    "½",
    "٣",
    "😀",
    "𐐀",
    "\xa0",
    "K",
    "long" * 9,
]


JOINERS = "\u200c\u200d\u2060"
IDEOGRAPH = re.compile("(CJK (UNIFIED|COMPATIBILITY)|TANGUT) (IDEO|COMP)|NUSHU CHAR|KHITAN SMALL SCRIPT CHAR|HANGZHOU")


def composed(text, ignore_case):
    text = unicodedata.normalize("NFC", text.replace("\xa0", " "))
    return unicodedata.normalize("NFC", text.casefold()) if ignore_case else text


def kind(character):
    if unicodedata.category(character)[0] == "M" or character in JOINERS:
        return "m"
    is_tangut = "\U00017000" <= character < "\U00018d80"
    if IDEOGRAPH.match(unicodedata.name(character, "")) or character in "々〆〇〻" or is_tangut:
        return "i"
    return "w" if re.match(r"\w", character) else " "


def words(text):
    return [text[slice(*found.span())] for found in re.finditer("w[wm]*|im*", "".join(map(kind, text)))]


def plain(text, least, most, tokens, ignore_case):
    text = composed(text, ignore_case)
    parts = {"words": words, "characters": list, "spaces": str.split}[tokens](text)
    gap = "" if tokens == "characters" else " "
    grams = {gap.join(parts[at : at + n]) for n in range(least, most + 1) for at in range(len(parts) - n + 1)}
    return sorted(text_keys(Ragged.from_texts(list(grams))).tolist()), len(parts)


def found_in(texts, least, most, tokens, ignore_case):
    options = ReadOptions(ngrams=f"{least}-{most}", tokens=tokens, ignore_case=ignore_case)
    cut = tokenizer.cut(Ragged.from_texts(texts), options)
    assert not cut.are_undecodable.any() and cut.have_nul.tolist() == ["\0" in text for text in texts]
    sets = Ragged.concat([sets for _, sets in ngrams.of(cut, options)])
    return [(sorted(sets[row].tolist()), count) for row, count in enumerate(np.diff(cut.firsts))]


@pytest.mark.parametrize(
    ("text", "tokens", "wanted"),
    [
        ("काम, कीमा। क्\u200dष", "words", ["काम", "कीमा", "क्\u200dष"]),
        ("今天AI很好、ですね", "words", ["今", "天", "AI", "很", "好", "ですね"]),
        ("Jose\u0301 José ❤\ufe0f", "words", ["José"]),
        ("D @ k{ t:", "spaces", ["D", "@", "k{", "t:"]),
    ],
)
def test_what_a_token_is(text, tokens, wanted):
    assert found_in([text], 1, 1, tokens, False)[0][0] == sorted(text_keys(Ragged.from_texts(wanted)).tolist())


@pytest.mark.parametrize("ignore_case", [False, True])
def test_any_spelling_of_a_letter_is_the_composed_one(ignore_case):
    draw = random.Random(1)
    letters = [each for each in map(chr, range(0x1F000)) if not unicodedata.is_normalized("NFD", each)]
    letters = [each for each in letters if not "가" < each <= "힣" or draw.random() < 0.02]
    texts = []
    for letter in letters:
        apart = unicodedata.normalize("NFD", letter)
        mark = draw.choice("\u0301\u0323\u0334\u093c\u094d\u0345")
        partly = unicodedata.normalize("NFC", apart[:-1]) + apart[-1]
        texts += [letter, apart, partly, partly.upper(), letter + mark, apart[0] + mark + apart[1:]]
    texts = [f"x{text}" for text in texts if not re.search(r"\s", text)]
    settings = (1, 1, "spaces", ignore_case)
    assert found_in(texts, *settings) == [plain(text, *settings) for text in texts]


def test_many_lengths_come_in_portions(monkeypatch):
    monkeypatch.setattr(ngrams, "_KEYS_AT_ONCE", 500)
    draw = random.Random(1)
    texts = ["".join(draw.choices("abc", k=size)) for size in (0, 30, 300, 5, 0, 20, 20, 20, 20, 100)]
    assert found_in(texts, 2, 40, "characters", False) == [plain(text, 2, 40, "characters", False) for text in texts]
    options = ReadOptions(ngrams="2-40", tokens="characters")
    portions = list(ngrams.of(tokenizer.cut(Ragged.from_texts(texts), options), options))
    assert all(len(rows) == 1 or len(sets.values) <= 1000 for rows, sets in portions)


@pytest.mark.parametrize("ignore_case", [False, True])
@pytest.mark.parametrize("tokens", ["words", "characters", "spaces"])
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
@pytest.mark.slow
def test_every_character(ignore_case):
    known = (each for each in map(chr, range(sys.maxunicode + 1)) if unicodedata.category(each) not in ("Cs", "Cn"))
    text = " ".join(f"a{each}" for each in known)
    assert found_in([text], 1, 1, "words", ignore_case) == [plain(text, 1, 1, "words", ignore_case)]


def test_undecodable_is_what_python_refuses():
    draw = random.Random(1)
    edges = b"a\x7f\x80\x8f\x90\x9f\xa0\xbf\xc0\xc2\xdf\xe0\xed\xef\xf0\xf4\xf5"
    texts = [bytes(draw.choices(edges, k=draw.randrange(1, 5))) for _ in range(20_000)]
    data = Ragged.from_sizes(np.array(list(map(len, texts))), np.frombuffer(bytearray(b"".join(texts)), np.uint8))
    found = tokenizer.cut(data, ReadOptions(ngrams="1", ignore_case=True))
    assert found.are_undecodable.tolist() == ["\ufffd" in text.decode(errors="replace") for text in texts]


@pytest.mark.parametrize("given", ["0", "3-1", "two", "1-", "101"])
def test_a_wrong_length(given):
    with pytest.raises(InputError, match="like 1-3"):
        ngrams.lengths(given)
