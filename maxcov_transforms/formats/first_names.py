"""Check the names in a text file's first lines for two spellings of one name.

The format's own reader finds the names, so one check serves every format.
"""

import io
from contextlib import suppress
from dataclasses import replace

import numpy as np

from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.batches.spellings import Spellings
from maxcov_transforms.errors import InputError, RowError
from maxcov_transforms.formats.detection.head import HEAD_BYTES, Head
from maxcov_transforms.formats.known import FORMATS
from maxcov_transforms.formats.reading.layout import Layout, RowCounts, Split
from maxcov_transforms.formats.reading.values import arrow_values
from maxcov_transforms.formats.tabular import letter_case

_TYPED_BY_PEOPLE = ("lines", "events", "named", "gmt", "json", "jsonl", "edges", "baskets", "matrix")
"""Traces and genotypes are left out, since programs write their names.

Tables and Debezium's logs have their own check.
"""
_FIRST_TEXT_KEY = np.uint64(1 << 63)
"""Smaller keys are integers, which have one spelling."""
_MOST_NAMES = 4096
"""At most this many sets, and as many elements, are compared. That keeps the check to a few milliseconds."""


def checked(layout: Layout, head: Head) -> Layout:
    """Return the layout, with a doubt added if two names may be spellings of one."""
    is_table = layout.format == "jsonl" and layout.pairs
    if layout.format not in _TYPED_BY_PEOPLE or is_table or layout.remarks.refusal:
        return layout
    for role, parts in _by_role(layout, head).items():
        if parts:
            names = arrow_values.from_texts(Ragged.concat(parts))
            layout = letter_case.checked(layout, head.path, role, names)
    return layout


def _by_role(layout: Layout, head: Head) -> dict[str, list[Ragged]]:
    # The head of a wide table may be far longer.
    text = head.text if len(head.text) <= HEAD_BYTES else head.text[: head.text.rfind("\n", 0, HEAD_BYTES) + 1]
    if layout.format == "json" and not head.whole:
        text = text[: text.rfind("]") + 1] + "}"
    split = Split(head.path, replace(layout, compression=None, encoding="utf-8"), head.options)
    batches = FORMATS[layout.format].read(io.BytesIO(text.encode(errors="replace")), split, RowCounts())
    spellings = Spellings()
    found: dict[str, list[Ragged]] = {"set": [], "element": []}
    # The head may end within a record, so errors are ignored here. The workers report any real fault.
    with suppress(InputError, RowError):
        for batch in spellings.following(batches):
            if batch.names is not None:
                found["set"].append(batch.names.take(np.arange(min(len(batch), _MOST_NAMES))))
            keys = batch.sets.values
            keys = keys[keys >= _FIRST_TEXT_KEY]
            firsts = np.sort(np.unique(keys, return_index=True)[1])[:_MOST_NAMES]
            if len(firsts):
                found["element"].append(spellings.of(keys[firsts]))
    return found
