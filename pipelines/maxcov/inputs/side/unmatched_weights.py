"""Report the weights whose elements are in no live set, and why, as far as their spelling tells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov.inputs.packing.first_rows import Start
from maxcov.inputs.side import weights
from maxcov.inputs.side.weight_list import Listed, Stretch
from maxcov.outputs.phrases import amount, shortened, some
from maxcov_transforms.batches import tables
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.reading.values.columns import Column
from maxcov_transforms.formats.tabular.matrix import totals
from maxcov_transforms.wording import option

_SHOWN = 3
_MOST_NAMES = 1 << 18
_LEAST_CODE_DIGITS = 4


@dataclass(frozen=True)
class Unmatched:
    listed: Listed
    holders: weights.Uses
    flag: str = option("weights")

    @property
    def has_unlisted(self) -> bool:
        """Tell whether the input has elements without a weight. If it has none, no unmatched name is a misspelling."""
        return self.holders.unlisted > 0

    @cached_property
    def count(self) -> int:
        return sum(int(self._marks(stretch).sum()) for stretch in self.listed.stretches())

    @cached_property
    def weight(self) -> float:
        return weights.total(self.listed, self._marks)

    @cached_property
    def _are_all(self) -> bool:
        return not any((self.holders.listed(stretch) > 0).any() for stretch in self.listed.stretches())

    @cached_property
    def _names(self) -> Column:
        return self.listed.first_names(self._marks, _MOST_NAMES)

    def _marks(self, stretch: Stretch) -> Array:
        """Mark the rows whose elements are in no live set, except for those with a name such as "Total"."""
        marks = self.holders.listed(stretch) <= 0
        marks[marks] = ~totals.are_named(tables.unspread(stretch.spread_keys[marks]))
        return marks

    def check(self, start: Start) -> None:
        """Stop if no weight applies, or if the weights and the input write the same number in different ways."""
        if self.count and self._are_all:
            raise InputError(f"{self._finding()}\n{self._advice_for_all(start)}")
        if not self.has_unlisted:
            return
        if twin := _twin(self._names, self._unlisted(start), _OF_NUMBERS):
            raise InputError(f"{self._finding()}\n{twin} If they are two elements, give each its own row.")
        matched = self.listed.first_names(lambda stretch: ~self._marks(stretch), _MOST_NAMES)
        if lost := _lost_zeros(self._names, matched):
            raise InputError(f"{self._finding()}\n{lost} If not, take those rows out.")

    def doubt(self, start: Start) -> str | None:
        """Doubt names that differ only slightly from the input's.

        It is no error, since `US` and `us` may be two elements.
        """
        if not self.count or not self.has_unlisted:
            return None
        cause = _twin(self._names, self._unlisted(start), _DIFFERENCES)
        return cause and f"{self._finding()}\n{cause}"

    def warning(self, start: Start, has_target: bool) -> str | None:
        """Warn of unmatched weights only where they matter.

        It is ordinary for a table to list more elements than the input has, or words to ignore with a weight of 0.
        """
        if not self.count or not self.weight or not (self.has_unlisted or has_target):
            return None
        text = self._finding()
        if has_target:
            total = weights.total(self.listed, _every_row)
            text += f" No set can cover that weight: {amount(self.weight)} of the {amount(total)} listed."
            text += f" A share for {option('target')} leaves it out."
        if examples := [shortened(word) for word in self._unlisted(start)[:_SHOWN]]:
            return f"{text}\nElements such as {some(examples)} get the default weight. Check the spelling."
        return text

    def _finding(self) -> str:
        examples = some([shortened(name) for name in self._names[:_SHOWN].to_pylist()])
        if self.count > _SHOWN:
            examples += f" and {self.count - _SHOWN:,} more"
        if self._are_all:
            return f"{self.flag} lists {examples}, but the input has none of its elements."
        verb = "is" if self.count == 1 else "are"
        return f"{self.count:,} of the {self.listed.count:,} elements of {self.flag} {verb} in no set: {examples}."

    def _advice_for_all(self, start: Start) -> str:
        if twin := _twin(self.listed.first_names(_every_row, _MOST_NAMES), self._unlisted(start), _DIFFERENCES):
            return twin
        names = [row.name for row in start.rows if row.name]
        for name in compress(names, self.listed.has(keys_of(names))):
            return f"{name!r:.60} is a set, but weights are for elements. For what sets cost, use {option('costs')}."
        seen = f"The input has elements such as {some(list(map(shortened, start.words[:_SHOWN])))}. " * bool(
            start.words
        )
        return f"{seen}Make the names agree, or leave out {option('weights')}."

    def _unlisted(self, start: Start) -> list[str]:
        return list(compress(start.words, ~self.listed.has(keys_of(start.words))))


def _every_row(stretch: Stretch) -> Array:
    return np.ones(len(stretch.given), np.bool_)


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
"""Each difference has a function that removes it from a name."""


def _twin(names: Column, unlisted: Sequence[str], differences: dict[str, Any]) -> str | None:
    """Describe a name that nearly matches one of `unlisted`, the input's elements that have no weight."""
    words = pa.array(unlisted, pa.large_string())
    for difference, evened in differences.items():
        twins = pc.index_in(evened(names), evened(words))
        row = pc.index(twins.is_valid(), True).as_py()
        if row >= 0:
            pair = f"{words[twins[row].as_py()].as_py()!r:.60} where the weights have {names[row].as_py()!r:.60}"
            return f"The input has {pair}. Make them agree in {difference}."
    return None


def _lost_zeros(unmatched: Column, matched: Column) -> str | None:
    """Suspect lost leading zeros if all matched codes are equally long and all unmatched ones are shorter.

    `_twin` can miss this, since the first rows of a sorted input may show no code with a leading zero.
    """
    widths = pc.binary_length(matched).unique().to_pylist()
    if len(widths) != 1 or not pc.all(pc.ascii_is_decimal(pa.concat_arrays([unmatched, matched]))).as_py():
        return None
    if pc.max(pc.binary_length(unmatched)).as_py() >= widths[0] or widths[0] < _LEAST_CODE_DIGITS:
        return None
    code = unmatched[0].as_py()
    return (
        f"The elements that do match have {widths[0]} digits. "
        f"If {code!r} means {code.zfill(widths[0])!r}, add the leading zeros."
    )
