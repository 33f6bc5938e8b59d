"""The weights whose elements are in no live set, and why, as far as their spelling tells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxcov.inputs.packing.first_rows import Start
from maxcov.inputs.side.weights import Listed
from maxcov.outputs.phrases import amount, shortened, some
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import keys_of
from maxcov_transforms.formats.reading.values.columns import Column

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

    @property
    def count(self) -> int:
        return int(self.marks.sum())

    @property
    def weight(self) -> float:
        return self.listed.total(self.marks)

    def warning(self, start: Start, ids: list[str], has_target: bool) -> str | None:
        """A table for more elements than the input has is ordinary, and so is a list of words to ignore."""
        if not self.count:
            return None
        cause = self._cause(start, ids) if self.has_unlisted else None
        matters = self.weight > 0 and (self.has_unlisted or has_target)
        if not (cause or matters or self.marks.all()):
            return None
        text = self._finding()
        if has_target and self.weight:
            total = self.listed.total(np.ones_like(self.marks))
            text += f" No set can cover that weight: {amount(self.weight)} of the {amount(total)} listed."
            text += " A share for --target leaves it out."
        if cause:
            return f"{text}\n{cause}"
        if examples := [shortened(word) for word in self._unlisted(start)[:_SHOWN]]:
            return f"{text}\nElements such as {some(examples)} get the default weight. Check the spelling."
        return text

    def _finding(self) -> str:
        examples = some([shortened(name) for name in self.listed.names.filter(self.marks)[:_SHOWN].to_pylist()])
        if self.count > _SHOWN:
            examples += f" and {self.count - _SHOWN:,} more"
        if self.marks.all():
            return f"no element of --weights is in the input: {examples}."
        verb = "is" if self.count == 1 else "are"
        return f"{self.count:,} of the {len(self.marks):,} elements of --weights {verb} in no set: {examples}."

    def _cause(self, start: Start, ids: list[str]) -> str | None:
        names = self.listed.names
        if cause := likely_cause(names.filter(self.marks), names.filter(~self.marks), self._unlisted(start)):
            return cause
        if self.marks.all() and ids and pc.index(names, ids[0]).as_py() >= 0:
            return f"{ids[0]!r:.60} is a set, but weights are for elements. For what sets cost, use --costs."
        return None

    def _unlisted(self, start: Start) -> list[str]:
        positions = KeyIndex(self.listed.keys).find(keys_of(start.words))
        return [word for word, position in zip(start.words, positions.tolist(), strict=True) if position < 0]


def _without(pattern: str) -> Callable[[Column], Column]:
    return partial(pc.replace_substring_regex, pattern=pattern, replacement="")


def _plain_letters(texts: Column) -> Column:
    return _without(r"\pM")(pc.utf8_normalize(texts, "NFKD"))


def _as_number(texts: Column) -> Column:
    return _without(r"^0+|\.0*$")(texts)


def _bare(texts: Column) -> Column:
    return _without(r"""[\s\pZ\p{Cf}'"_,-]""")(pc.utf8_lower(_plain_letters(texts)))


_DIFFERENCES = {
    "leading zeros": _without("^0+"),
    "how the number is written": _as_number,
    "letter case": pc.utf8_lower,
    "accents": _plain_letters,
    "spaces or punctuation": _bare,
}
"""Each with a function that takes that difference away."""


def likely_cause(unmatched: Column, matched: Column, unlisted: Sequence[str]) -> str | None:
    """`unlisted` are some elements of the input that have no weight of their own."""
    names = unmatched[:_MOST_NAMES]
    words = pa.array(unlisted, pa.large_string())
    for difference, evened in _DIFFERENCES.items():
        twins = pc.index_in(evened(names), evened(words))
        row = pc.index(twins.is_valid(), True).as_py()
        if row >= 0:
            pair = f"{words[twins[row].as_py()].as_py()!r:.60} where the weights have {names[row].as_py()!r:.60}"
            return f"The input has {pair}. Make them agree in {difference}."
    return _lost_zeros(names, matched[:_MOST_NAMES])


def _lost_zeros(unmatched: Column, matched: Column) -> str | None:
    """The first rows of a sorted input may show no such code. But all that match are equally long, and these less."""
    widths = pc.binary_length(matched).unique().to_pylist()
    if len(widths) != 1 or not pc.all(pc.ascii_is_decimal(pa.concat_arrays([unmatched, matched]))).as_py():
        return None
    if pc.max(pc.binary_length(unmatched)).as_py() >= widths[0] or widths[0] < _LEAST_CODE_DIGITS:
        return None
    code = unmatched[0].as_py()
    return f"Those that match have {widths[0]} digits. If {code!r} means {code.zfill(widths[0])!r}, write it so."
