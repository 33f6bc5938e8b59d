"""The weights whose elements are in no live set, and why, as far as their spelling tells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov.inputs.packing.first_rows import Start
from maxcov.inputs.side.weights import Listed
from maxcov.outputs.phrases import amount, shortened, some
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular.matrix import totals

_SHOWN = 3
_MOST_NAMES = 1 << 18
_LEAST_CODE_DIGITS = 4


@dataclass(frozen=True)
class Unmatched:
    listed: Listed
    marks: Array
    """On the keys of the weights."""
    has_unlisted: bool
    """The input has elements without a weight of their own. If not, none of these is a misspelling."""
    total_rows: int = 0
    """The rows that are in no set and are called like a total. They have no mark."""

    @classmethod
    def of(cls, listed: Listed, held: Array) -> "Unmatched":
        """`held` marks the keys of the weights that are in a live set, and last whether any other element is."""
        is_total = ~held[:-1] & totals.are_named(listed.keys)
        return cls(listed, ~held[:-1] & ~is_total, bool(held[-1]), int(is_total.sum()))

    @property
    def count(self) -> int:
        return int(self.marks.sum())

    @property
    def weight(self) -> float:
        return self.listed.total(self.marks)

    def check(self, start: Start) -> None:
        """Stops if no weight applies, or if a number is written in one way here and in another in the input."""
        if self.count and len(self.listed.keys) == self.count + self.total_rows:
            raise InputError(f"{self._finding()}\n{self._advice_for_all(start)}")
        names = self.listed.names.filter(self.marks)
        if self.has_unlisted and (twin := _twin(names, self._unlisted(start), _OF_NUMBERS)):
            raise InputError(f"{self._finding()}\n{twin} If they are two elements, give each its own row.")
        matched = self.listed.names.filter(~self.marks)
        if self.has_unlisted and (lost := _lost_zeros(names[:_MOST_NAMES], matched[:_MOST_NAMES])):
            raise InputError(f"{self._finding()}\n{lost} If not, take those rows out.")

    def doubt(self, start: Start) -> str | None:
        """Names that differ only slightly may well be two elements, as `US` and `us` are."""
        if not self.count or not self.has_unlisted:
            return None
        cause = _twin(self.listed.names.filter(self.marks), self._unlisted(start), _DIFFERENCES)
        return cause and f"{self._finding()}\n{cause}"

    def warning(self, start: Start, has_target: bool) -> str | None:
        """A table for more elements than the input has is ordinary, and so is a list of words to ignore."""
        if not self.count or not self.weight or not (self.has_unlisted or has_target):
            return None
        text = self._finding()
        if has_target:
            total = self.listed.total(np.ones_like(self.marks))
            text += f" No set can cover that weight: {amount(self.weight)} of the {amount(total)} listed."
            text += " A share for --target leaves it out."
        if examples := [shortened(word) for word in self._unlisted(start)[:_SHOWN]]:
            return f"{text}\nElements such as {some(examples)} get the default weight. Check the spelling."
        return text

    def _finding(self) -> str:
        examples = some([shortened(name) for name in self.listed.names.filter(self.marks)[:_SHOWN].to_pylist()])
        if self.count > _SHOWN:
            examples += f" and {self.count - _SHOWN:,} more"
        if len(self.marks) == self.count + self.total_rows:
            return f"no element of --weights is in the input: {examples}."
        verb = "is" if self.count == 1 else "are"
        return f"{self.count:,} of the {len(self.marks):,} elements of --weights {verb} in no set: {examples}."

    def _advice_for_all(self, start: Start) -> str:
        if twin := _twin(self.listed.names, self._unlisted(start), _DIFFERENCES):
            return twin
        for row in start.rows:
            if row.name and pc.index(self.listed.names, row.name).as_py() >= 0:
                return f"{row.name!r:.60} is a set, but weights are for elements. For what sets cost, use --costs."
        seen = f"The input has elements such as {some(list(map(shortened, start.words[:_SHOWN])))}. " * bool(
            start.words
        )
        return f"{seen}Make the names agree, or leave out --weights."

    def _unlisted(self, start: Start) -> list[str]:
        positions = KeyIndex(self.listed.keys).find(keys_of(start.words))
        return [word for word, position in zip(start.words, positions.tolist(), strict=True) if position < 0]


def _without(pattern: str) -> Callable[[Column], Column]:
    return partial(pc.replace_substring_regex, pattern=pattern, replacement="")


def _plain_letters(texts: Column) -> Column:
    return _without(r"\pM")(pc.utf8_normalize(texts, "NFKD"))


def _bare(texts: Column) -> Column:
    return _without(r"""[\s\pZ\p{Cf}'"_,-]""")(pc.utf8_lower(_plain_letters(texts)))


_OF_NUMBERS = {
    "leading zeros": partial(pc.replace_substring_regex, pattern=r"^0+(\d+)$", replacement=r"\1"),
    "how the number is written": partial(pc.replace_substring_regex, pattern=r"^0*(\d+)(\.0*)?$", replacement=r"\1"),
}
_DIFFERENCES = _OF_NUMBERS | {
    "letter case": pc.utf8_lower,
    "accents": _plain_letters,
    "spaces or punctuation": _bare,
}
"""Each with a function that takes that difference away."""


def _twin(unmatched: Column, unlisted: Sequence[str], differences: dict[str, Any]) -> str | None:
    """`unlisted` are some elements of the input that have no weight of their own."""
    names = unmatched[:_MOST_NAMES]
    words = pa.array(unlisted, pa.large_string())
    for difference, evened in differences.items():
        twins = pc.index_in(evened(names), evened(words))
        row = pc.index(twins.is_valid(), True).as_py()
        if row >= 0:
            pair = f"{words[twins[row].as_py()].as_py()!r:.60} where the weights have {names[row].as_py()!r:.60}"
            return f"The input has {pair}. Make them agree in {difference}."
    return None


def _lost_zeros(unmatched: Column, matched: Column) -> str | None:
    """The first rows of a sorted input may show no such code. But all that match are equally long, and these less."""
    widths = pc.binary_length(matched).unique().to_pylist()
    if len(widths) != 1 or not pc.all(pc.ascii_is_decimal(pa.concat_arrays([unmatched, matched]))).as_py():
        return None
    if pc.max(pc.binary_length(unmatched)).as_py() >= widths[0] or widths[0] < _LEAST_CODE_DIGITS:
        return None
    code = unmatched[0].as_py()
    return f"Those that match have {widths[0]} digits. If {code!r} means {code.zfill(widths[0])!r}, write it so."
