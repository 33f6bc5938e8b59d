"""This module finds, for each pick, the sets that would add most in its place."""

from typing import NamedTuple

import numpy as np

from maxcov_transforms.batches.kernel import Array, inner, kernel
from maxcov_transforms.sketches.quotas.limits import Quotas, may_swap


class Picks(NamedTuple):
    starts: Array
    holders: Array
    """An element that is covered just often enough lists the picks that hold it. Any other element lists none."""
    values: Array
    """These are the values of the elements."""
    most_costs: Array
    """A set that replaces the pick may cost at most this."""
    quotas: Quotas


class Rivals(NamedTuple):
    """Rivals are the sets that may replace a pick. Ties in gain go to the higher worth, and then to the lower id."""

    offsets: Array
    numbers: Array
    gains: Array
    """A set adds this much to all the picks. A set that may not be picked has −1."""
    worths: Array
    ids: Array
    costs: Array
    quotas: Quotas


class Swaps(NamedTuple):
    """Each pick has a line in both arrays, with its best rival first. Unused entries are −1."""

    rows: Array
    gains: Array
    """The rival adds this much to the other picks."""


def best(picks: Picks, rivals: Rivals, count: int) -> Swaps:
    shape = (len(picks.most_costs), count)
    found = Swaps(np.full(shape, -1), np.full(shape, -1))
    _offer_overlapping(picks, rivals, found)
    rows = np.flatnonzero(rivals.gains >= 0)
    _offer_others(picks, rivals, rows[np.lexsort((rivals.ids[rows], -rivals.worths[rows], -rivals.gains[rows]))], found)
    return found


@kernel
def _offer_overlapping(picks: Picks, rivals: Rivals, found: Swaps) -> None:
    """Offer each rival to the picks whose removal would uncover some of the rival's elements."""
    freed = np.zeros(len(picks.most_costs), np.int64)
    touched = np.empty(len(freed), np.int64)
    for row in range(len(rivals.gains)):
        if rivals.gains[row] < 0:
            continue
        count = 0
        for element in rivals.numbers[rivals.offsets[row] : rivals.offsets[row + 1]]:
            for at in range(picks.starts[element], picks.starts[element + 1]):
                pick = picks.holders[at]
                if not freed[pick] and picks.values[element]:
                    touched[count] = pick
                    count += 1
                freed[pick] += picks.values[element]
        for pick in touched[:count]:
            gain = rivals.gains[row] + freed[pick]
            if _beats(rivals, row, gain, found, pick, found.rows.shape[1] - 1):
                _offer(picks, pick, rivals, row, gain, found)
            freed[pick] = 0


@kernel
def _offer_others(picks: Picks, rivals: Rivals, best_first: Array, found: Swaps) -> None:
    last = found.rows.shape[1] - 1
    for pick in range(len(picks.most_costs)):
        for row in best_first:
            if not _beats(rivals, row, rivals.gains[row], found, pick, last):
                break
            is_listed = False
            for slot in range(last + 1):
                is_listed |= found.rows[pick, slot] == row
            if not is_listed:
                _offer(picks, pick, rivals, row, rivals.gains[row], found)


@inner
def _offer(picks: Picks, pick: int, rivals: Rivals, row: int, gain: int, found: Swaps) -> None:
    """Insert a row into the pick's list if the limits allow the swap. The row has to beat the list's last entry."""
    if rivals.costs[row] > picks.most_costs[pick] or not may_swap(picks.quotas, pick, rivals.quotas, row):
        return
    slot = found.rows.shape[1] - 1
    while slot and _beats(rivals, row, gain, found, pick, slot - 1):
        found.rows[pick, slot] = found.rows[pick, slot - 1]
        found.gains[pick, slot] = found.gains[pick, slot - 1]
        slot -= 1
    found.rows[pick, slot] = row
    found.gains[pick, slot] = gain


@inner
def _beats(rivals: Rivals, row: int, gain: int, found: Swaps, pick: int, slot: int) -> bool:
    if gain != found.gains[pick, slot]:
        return gain > found.gains[pick, slot]
    other = found.rows[pick, slot]
    if rivals.worths[row] != rivals.worths[other]:
        return rivals.worths[row] > rivals.worths[other]
    return rivals.ids[row] < rivals.ids[other]
