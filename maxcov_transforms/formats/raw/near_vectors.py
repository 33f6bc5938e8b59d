"""Make the sets of the format `vectors` for a block of sites, once workers have stored the vectors in blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from maxcov_transforms.batches import cosines, set_ids, spellings
from maxcov_transforms.batches.batch import Batch, without_repeats
from maxcov_transforms.batches.cosines import cosine
from maxcov_transforms.batches.index import KeyIndex, are_among
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.keys import text_keys
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.formats.raw import vector_blocks
from maxcov_transforms.formats.raw.row_ids import Made
from maxcov_transforms.formats.raw.vector_blocks import Block, Load
from maxcov_transforms.formats.reading.layout import RowCounts, Split

_CELLS_PER_BATCH = 1 << 21


@dataclass(frozen=True)
class Sites(Made):
    """These details describe the file of a block's ids.

    Each site gets only a placeholder set, since a later search finds its neighbours and their values.
    """

    sites: str = ""
    elements: str = ""
    """`sites` and `elements` are the keys of the folders of blocks. Both lie beside the folder of the task's file."""
    number: int = 0
    blocks: int = 1
    """The block is `number` out of this many."""
    nouns = ("vector", "neighbour")


@dataclass(frozen=True)
class Strip(Sites):
    """A strip is a range of the block's rows. Each row's set has all elements whose cosine reaches the threshold."""

    start: int = 0
    stop: int = 0


@dataclass(frozen=True)
class Searched(Sites):
    """The block's sets are those that the approximate search for neighbours has found."""

    pairs: str = ""
    """This is the path of the file with the pairs' `ids` and `keys`."""
    all_elements: int = 0


def read(file: IO[bytes], split: Split, counts: RowCounts) -> Iterator[Batch]:
    details = split.details(Sites)
    assert split.load is not None
    counts.bad_rows += details.bad_rows
    elements = vector_blocks.listed(vector_blocks.folder_beside(split.path, details.elements), split.load)
    if isinstance(details, Searched):
        batches = _as_searched(split, elements, split.load)
    elif isinstance(details, Strip):
        batches = _of_strip(split, elements, split.load)
    else:
        batches = _placeholder_sets(split, elements, split.load)
    for batch in batches:
        counts.lines += len(batch)
        yield batch


def _placeholder_sets(split: Split, elements: list[Block], load: Load) -> Iterator[Batch]:
    """Give each site some elements, so that sites and elements are counted, checked and named as in any other input."""
    details = split.details(Sites)
    names = vector_blocks.names_in(load(split.path))
    own = elements[details.number :: details.blocks] or [elements[details.number % len(elements)]]
    keys = np.concatenate([text_keys(vector_blocks.names_in(load(block.ids_path))) for block in own])
    keys = np.resize(keys, max(len(keys), len(names)))
    yield Batch.of(Ragged(np.arange(len(names) + 1) * len(keys) // len(names), keys), np.arange(len(names)), names)


def _of_strip(split: Split, elements: list[Block], load: Load) -> Iterator[Batch]:
    strip = split.details(Strip)
    assert split.options.at_least is not None
    own = np.arange(strip.start, strip.stop)
    names = vector_blocks.names_in(load(split.path)).take(own)
    values = load(vector_blocks.values_path(split.path))["values"][own]
    bits = []
    key_parts = []
    with cosines.one_blas_thread():
        for block in elements:
            key_parts.append(text_keys(vector_blocks.names_in(load(block.ids_path))))
            (marks,) = are_near(values, load(block.path)["values"], [split.options.at_least])
            bits.append(np.packbits(marks, axis=1))
            if split.on_elements:
                are_held = np.count_nonzero(marks, axis=0) > 0
                are_told = are_held | (not strip.number and not strip.start)
                split.on_elements(key_parts[-1][are_told], are_held[are_told])
    keys = np.concatenate([np.pad(part, (0, -len(part) % 8)) for part in key_parts])
    step = max(1, _CELLS_PER_BATCH // len(keys))
    for start in range(0, len(own), step):
        marks = np.unpackbits(np.hstack([part[start : start + step] for part in bits]), axis=1).view(np.bool_)
        owners, near = np.divmod(np.flatnonzero(marks), len(keys))
        rows = np.arange(start, start + len(marks))
        sets = Ragged.from_sizes(np.bincount(owners, minlength=len(rows)), keys[near])
        yield Batch.of(sets, rows, names.take(rows))


def _as_searched(split: Split, elements: list[Block], load: Load) -> Iterator[Batch]:
    """Yield the sets that the search has found. They have only keys, so elements' names are looked up on demand."""
    details = split.details(Searched)

    def among(keys: Array) -> tuple[Array, Ragged]:
        found = []
        for ids in (load(block.ids_path) for block in elements):
            rows = np.flatnonzero(are_among(ids["keys"], keys))
            found.append((ids["keys"][rows], vector_blocks.names_in(ids).take(rows)))
        return np.concatenate([each for each, _ in found]), Ragged.concat([names for _, names in found])

    spellings.note_search(among)
    own, pairs = load(split.path), load(details.pairs)
    rows = np.arange(len(own["keys"]))
    owners, keys = KeyIndex(set_ids.ids_from_keys(own["keys"])).find(pairs["ids"]), pairs["keys"]
    if details.sites == details.elements:  # A vector covers itself, even if it has joined too many other sets.
        owners, keys = np.append(rows, owners), np.append(own["keys"], keys)
    sets = Ragged.from_sizes(np.bincount(owners, minlength=len(rows)), keys[np.argsort(owners, kind="stable")])
    batch = Batch.of(without_repeats(sets), rows, vector_blocks.names_in(own))
    if split.on_elements:
        for block in elements[details.number :: details.blocks]:
            split.on_elements(load(block.ids_path)["keys"], np.zeros(block.rows, np.bool_))
        split.on_elements(batch.sets.values, np.ones(len(batch.sets.values), np.bool_))
    yield batch


def are_near(left: Array, right: Array, thresholds: Sequence[float]) -> Iterator[Array]:
    """Yield, for each threshold, a mask of the pairs of rows whose cosine reaches it."""
    squares, other_squares = cosines.squares_of(left), cosines.squares_of(right)
    products = cosines.units(left, squares) @ cosines.units(right, other_squares).T
    for threshold in thresholds:
        yield _marks(
            products, left, squares, right, other_squares, threshold - cosines.TIE, cosines.margin(left.shape[1])
        )


@kernel
def _marks(
    products: Array, left: Array, squares: Array, right: Array, other_squares: Array, least: float, margin: float
) -> Array:
    marks = np.empty(products.shape, np.bool_)
    low, high = np.float32(least - margin), np.float32(least + margin)
    for row in range(len(left)):
        unsure = 0
        for other in range(len(right)):
            marks[row, other] = products[row, other] >= low
            unsure += (products[row, other] >= low) & (products[row, other] < high)
        for other in range(len(right) if unsure else 0):
            if low <= products[row, other] < high:
                marks[row, other] = cosine(left, row, right, other, squares[row] * other_squares[other]) >= least
    return marks
