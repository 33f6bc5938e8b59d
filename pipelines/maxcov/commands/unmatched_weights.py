"""The weights whose elements are in no live set."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from maxcov.inputs.packing.first_rows import Start
from maxcov.inputs.side import weight_mismatches
from maxcov.inputs.side.weights import Listed
from maxcov.outputs.phrases import amount, shortened, some
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.keys import keys_of

_SHOWN = 3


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
        if cause := weight_mismatches.likely_cause(
            names.filter(self.marks), names.filter(~self.marks), self._unlisted(start)
        ):
            return cause
        if self.marks.all() and ids and pc.index(names, ids[0]).as_py() >= 0:
            return f"{ids[0]!r:.60} is a set, but weights are for elements. For what sets cost, use --costs."
        return None

    def _unlisted(self, start: Start) -> list[str]:
        positions = KeyIndex(self.listed.keys).find(keys_of(start.words))
        return [word for word, position in zip(start.words, positions.tolist(), strict=True) if position < 0]
