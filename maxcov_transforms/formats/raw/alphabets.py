"""Classify each character for the tokenizer: as part of a word, as a gap, or as a word of its own."""

import sys
import unicodedata
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches import normal_form
from maxcov_transforms.batches.kernel import Array

GAP, LETTER, MARK, IDEOGRAPH = range(4)
"""A mark continues a word but never starts one, so the marks within an emoji are not words."""
MOST_FOLDED = 3
"""Case folding turns a character into at most this many, and multiplies its bytes by at most as much."""
SPACE = 32
_PAIR, _ORDER, _ALONE = 1, 2, 4
"""Normalising can join a character to the one before it, swap it with that one, or replace it."""
AFTER_ASCII = _PAIR | _ALONE

_FIRST_PLANES = 0x20000
"""Later characters have no case, and their only marks are variation selectors."""
_JOINERS = (0x200C, 0x200D, 0x2060)
_VARIATION_SELECTORS = slice(0xE0100, 0xE01F0)
_HANGUL_JAMO = slice(0x1100, 0x1200)
_HANGUL_SYLLABLES = slice(0xAC00, 0xD7A4)
_COMPATIBILITY_IDEOGRAPHS = slice(0x2F800, 0x2FA20)
_IDEOGRAPHS = (
    *((0x3005, 0x3007), (0x3021, 0x3029), (0x3038, 0x303B), (0x3400, 0x4DBF), (0x4E00, 0x9FFF), (0xF900, 0xFAFF)),
    *((0x17000, 0x18D7F), (0x1B170, 0x1B2FF), (0x20000, 0x3FFFD)),
)
"""These are whole Unicode blocks, so that an older Python treats a newer ideograph in the same way."""

_composed = partial(unicodedata.normalize, "NFC")


class Alphabet(NamedTuple):
    kinds: Array
    """This has GAP, LETTER, MARK or IDEOGRAPH for each code point."""
    changes: Array
    """This has, for each code point, the ways in which it may change and those in which it lets the next one change."""
    ascii: Array
    """This has the byte that the tokenizer writes for each ASCII byte."""
    folds: Array
    """This has what each code point that may have a case folds to, padded with zeros."""
    by_character: bool
    by_word: bool


def normal(text: str, ignore_case: bool) -> str:
    """Normalise a text. Case folding decomposes some letters, so the text is composed again after it."""
    return normal_form.of_text(_composed(text).casefold() if ignore_case else text)


@cache
def of(tokens: str, ignore_case: bool) -> Alphabet:
    characters = list(map(chr, range(_FIRST_PLANES)))
    are_marks = np.zeros(sys.maxunicode + 1, np.bool_)
    are_marks[:_FIRST_PLANES] = np.array(list(map(unicodedata.category, characters)), "<U1") == "M"
    kinds = _kinds(tokens, are_marks)
    folded = list(map(_composed, map(str.casefold, characters))) if ignore_case else []
    folds = np.array(folded, f"<U{MOST_FOLDED}").view(np.uint32).reshape(-1, MOST_FOLDED)
    written = np.where(kinds[:128], folds[:128, 0] if ignore_case else np.arange(128), SPACE).astype(np.uint8)
    # Between words, one space is as good as another.
    changes = _changes(characters, normal_form.of_text if tokens == "characters" else _composed)
    changes[np.flatnonzero(folds[:, 0] != np.arange(len(folds))), 1] |= _PAIR | _ORDER
    return Alphabet(kinds, changes, written, folds, tokens == "characters", tokens == "words")


def _changes(characters: list[str], normalized: Callable[[str], str]) -> Array:
    """Build `Alphabet.changes`.

    Unicode's quick check answers "maybe" for most lines of Tamil or Bengali, and the preceding character settles those.
    """
    changes = np.zeros((sys.maxunicode + 1, 2), np.uint8)
    own, allowed = changes.T
    allowed[:] = _ALONE
    changes[np.flatnonzero(np.fromiter(map(unicodedata.combining, characters), np.uint8))] |= _ORDER
    for character in filter(unicodedata.decomposition, characters):
        parts = unicodedata.decomposition(character).split()
        if normalized(character) != character:
            own[ord(character)] |= _ALONE
        elif not parts[0].startswith("<"):
            allowed[ord(character)] |= _ORDER
            allowed[int(parts[0], 16)] |= _PAIR
            own[ord(unicodedata.normalize("NFD", chr(int(parts[1], 16)))[0])] |= _PAIR
            own[int(parts[1], 16)] |= _PAIR
    changes[_HANGUL_JAMO] |= _PAIR
    allowed[_HANGUL_SYLLABLES] |= _PAIR
    own[_COMPATIBILITY_IDEOGRAPHS] |= _ALONE
    return changes


def _kinds(tokens: str, are_marks: Array) -> Array:
    if tokens == "characters":
        return np.full(len(are_marks), LETTER, np.uint8)
    characters = np.arange(len(are_marks), dtype=np.uint32).view("<U1")
    if tokens == "spaces":
        return (~np.strings.isspace(characters)).astype(np.uint8)
    # This is how Python's `re` defines \w.
    kinds = np.strings.isalnum(characters).astype(np.uint8)
    kinds[ord("_")] = LETTER
    for first, last in _IDEOGRAPHS:
        kinds[first : last + 1] = IDEOGRAPH
    kinds[are_marks] = kinds[list(_JOINERS)] = kinds[_VARIATION_SELECTORS] = MARK
    return kinds
