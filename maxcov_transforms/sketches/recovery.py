"""Sparse recovery uses an invertible table, which gives back its items as long as it holds few enough.

An item is two field elements, an id and a payload, with a count. It is added to one cell in each of four rows. A cell
is four sums in the field: count, count·id, count·payload and count·checksum. A table of width w takes 128·w bytes and
gives back up to about 3·w items.
"""

import numpy as np
from numpy import uint64

from maxcov_transforms.batches.hashing import PRIME, inverse, mix, multiply, to_field
from maxcov_transforms.batches.kernel import Array, helper, inlined, kernel

ROWS = 4
ITEMS_PER_COLUMN = 3
BYTES_PER_COLUMN = ROWS * 4 * 8
_Cell = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


def new_table(width: int) -> Array:
    """`width` is a power of two, so that a wider table folds onto it."""
    return np.zeros((ROWS, width, 4), np.uint64)


def net_count(table: Array) -> int:
    total = sum(table[0, :, 0].tolist()) % int(PRIME)
    return total - int(PRIME) if total > int(PRIME) // 2 else total


def recover(table: Array, salt: np.uint64) -> tuple[Array, Array, Array] | None:
    """Return the ids, payloads and counts of all items, or None if the table does not decode.

    The answer is wrong only if a 61-bit checksum matches by chance.
    """
    if abs(net_count(table)) > ROWS * table.shape[1]:
        return None
    rest = table.copy()
    items = np.empty((ROWS * table.shape[1], 3), np.uint64)
    items = items[: _peel(rest, salt, items)]
    if rest.any():
        return None
    counts = items[:, 2].astype(np.int64)
    return items[:, 0], items[:, 1], np.where(counts > int(PRIME) // 2, counts - int(PRIME), counts)


@kernel
def add_items(table: Array, salt: np.uint64, ids: Array, payloads: Array, signs: Array) -> None:
    for i in range(len(ids)):
        checksum = _checksum(salt, ids[i], payloads[i])
        words = (uint64(1), to_field(ids[i]), to_field(payloads[i]), checksum)
        if signs[i] <= 0:
            words = _times(PRIME - uint64(1), words)
        _add(table, checksum, words)


@kernel
def fold_into(table: Array, other: Array) -> None:
    """Add a table that is at least as wide."""
    for row in range(ROWS):
        for column in range(other.shape[1]):
            folded = column & (table.shape[1] - 1)
            for word in range(4):
                table[row, folded, word] = to_field(table[row, folded, word] + other[row, column, word])


@helper
def _checksum(salt: np.uint64, item: np.uint64, payload: np.uint64) -> np.uint64:
    return to_field(mix(mix(item + salt) ^ payload))


@helper
def _times(count: np.uint64, words: _Cell) -> _Cell:
    return multiply(count, words[0]), multiply(count, words[1]), multiply(count, words[2]), multiply(count, words[3])


@inlined
def _add(table: Array, checksum: np.uint64, words: _Cell) -> None:
    for row in range(ROWS):
        column = mix(checksum + uint64(row + 1) * uint64(0x9E3779B97F4A7C15)) & uint64(table.shape[1] - 1)
        for word in range(4):
            total = table[row, column, word] + words[word]
            table[row, column, word] = min(total, total - PRIME)  # The difference wraps around if it is negative.


@kernel
def _peel(table: Array, salt: np.uint64, items: Array) -> int:
    """Take out every item that has a cell to itself, until there is none."""
    found = 0
    before = -1
    while found > before:
        before = found
        for row in range(ROWS):
            for column in range(table.shape[1]):
                count = table[row, column, 0]
                if count == 0 or found == len(items):
                    continue
                # Counts other than 1 are rare in a consistent log, but they are how a contradiction shows.
                share = count if count == 1 else inverse(count)
                item = multiply(share, table[row, column, 1])
                payload = multiply(share, table[row, column, 2])
                checksum = _checksum(salt, item, payload)
                if multiply(share, table[row, column, 3]) == checksum:
                    items[found, 0] = item
                    items[found, 1] = payload
                    items[found, 2] = count
                    found += 1
                    _add(table, checksum, _times(PRIME - count, (uint64(1), item, payload, checksum)))
    return found
