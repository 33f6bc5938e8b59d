"""Read lists of token ids as texts with an id on each line, so that an n-gram is spelled like `17 4 250`."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.errors import InputError
from maxcov_transforms.formats.raw.records import Columns
from maxcov_transforms.formats.reading.faults import Faults
from maxcov_transforms.formats.reading.layout import ReadOptions
from maxcov_transforms.formats.reading.values import arrow_values
from maxcov_transforms.formats.reading.values.arrow_values import Column
from maxcov_transforms.wording import option

NAMES = ("input_ids", "token_ids")
_MASK = "attention_mask"


def are_in(found: Columns, at: int) -> bool:
    kind = found.kind(at)
    if not arrow_values.is_list(kind):
        return False
    while arrow_values.is_list(kind):
        kind = kind.value_type
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or found.all_names[at].lower() in NAMES


def check_flags(found: Columns, at: int, options: ReadOptions) -> None:
    for flag, is_given in (
        (option(tokens="characters"), options.tokens == "characters"),
        (option(ignore_case=True), options.ignore_case),
    ):
        if is_given:
            raise InputError(
                f"{found.path} has token ids in {found.all_names[at]!r}, to which {flag} cannot apply.\n"
                f"Leave that out, or name a column of texts with {option('element_column')}."
            )


def as_read(options: ReadOptions) -> ReadOptions:
    """Return the options for cutting token ids. Only white space ends an id, so that -100 differs from 100."""
    return replace(options, tokens="spaces")


def padding_doubt(found: Columns) -> str | None:
    at = found.first_named(_MASK)
    if at is None or not arrow_values.is_list(found.kind(at)):
        return None
    if not arrow_values.matches(arrow_values.as_text(_items(found.first_values(at))[0]), "^(0|false)$").any():
        return None
    return (
        f"{found.path}: {found.names[at]!r} shows that the token ids are padded, and the padding counts as tokens. "
        "To leave it out, tokenize without padding."
    )


def mark_others(lists: Column, faults: Faults) -> None:
    """Mark the rows that hold something other than whole numbers."""
    items, rows = _items(lists)
    if pa.types.is_integer(items.type):
        are_ids = arrow_values.marks(items.is_valid())
    else:
        are_ids = arrow_values.matches(arrow_values.as_text(items), r"^-?\d+$")
    others = np.flatnonzero(~are_ids)

    def problem(row: int) -> str:
        value = items[others[rows[others].searchsorted(row)]].as_py()
        shown = "null" if value is None else f"{value!r:.40}"
        return (
            f"{shown} is no token id.\n"
            f"Give whole numbers, or for embeddings {option(format='vectors')} in place of {option('ngrams')}"
        )

    faults.mark(np.isin(np.arange(len(lists)), rows[others]), problem)


def _items(lists: Column) -> tuple[Column, Array]:
    """Return the values in lists of any depth, and the row of each value."""
    rows = np.arange(len(lists), dtype=np.int32)
    while arrow_values.is_list(lists.type):
        lists, rows = lists.flatten(), rows.repeat(arrow_values.list_sizes(lists))
    return lists, rows
