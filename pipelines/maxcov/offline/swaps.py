"""Tabu search: swap one pick for another row, also at a loss, and keep the best selection seen."""

import numpy as np

from maxcov.offline.pool import Pool
from maxcov.offline.prices import CLOSE_ENOUGH, LITTLE_WORK
from maxcov_transforms.batches.hashing import mix
from maxcov_transforms.batches.kernel import Array, kernel, signed

_SWAPS_PER_PICK = 200
"""The search ends after this many swaps for each pick without a better selection."""


def improve(pool: Pool, picks: Array, ceiling: int, work: int, seed: np.uint64) -> Array:
    """As many rows, covering no less. Ends at the `ceiling`, or after about `work` memory accesses."""
    if not 0 < len(picks) < len(pool):
        return picks
    holders = pool.holders(picks)
    owners = np.zeros(len(pool.keys), np.int32)
    held = pool.sets.take(picks)
    np.bitwise_xor.at(owners, held.values, np.repeat(picks.astype(np.int32), held.sizes))
    table = np.zeros((len(pool), 4), np.int64)
    table[:, 0] = pool.totals(pool.values * (holders == 0))
    table[picks, 1] = pool.totals(pool.values * (holders == 1))[picks]
    best, shortfall = picks.copy(), ceiling - int(pool.values[holders > 0].sum())
    work = min(work, LITTLE_WORK) if shortfall < ceiling * CLOSE_ENOUGH else work
    _search(
        pool.sets.offsets, pool.sets.values, pool.members.offsets, pool.members.values, pool.values, holders, owners,
        *np.ascontiguousarray(table.T), np.empty(len(pool) + 1, np.int64), picks.copy(), best, shortfall, work, seed,
    )  # fmt: skip
    return best


@kernel
def _search(
    offsets: Array, numbers: Array, starts: Array, members: Array, values: Array, holders: Array, owners: Array,
    gains: Array, losses: Array, rescued: Array, free_at: Array, touched: Array, picks: Array, best: Array,
    shortfall: int, work: int, seed: np.uint64,
) -> None:  # fmt: skip
    """`owners` is the xor of the picks that hold an element, so it names the pick that holds it alone.

    A row may enter or leave from step `free_at[row]` on. Ties go to the row that has rested longest.
    """
    k, rows = len(picks), len(gains)
    step, best_step, ahead, best_ahead = 0, 0, 0, 0
    while work > 0 and best_ahead < shortfall and step - best_step < _SWAPS_PER_PICK * k:
        step += 1
        seed = mix(seed + np.uint64(step))
        chance = signed(seed >> np.uint64(1))
        top, top_gain, cheapest = -1, 1, chance % k
        for row in range(rows):
            if gains[row] >= top_gain and free_at[row] <= step:  # noqa: SIM102
                if top < 0 or gains[row] > top_gain or free_at[row] < free_at[top]:
                    top, top_gain = row, gains[row]
        for slot in range(k):
            if free_at[picks[slot]] <= step and losses[picks[slot]] < losses[picks[cheapest]]:
                cheapest = slot
        # Try picks until that has cost as much as the scan above did: the cheapest first, then from a random one.
        spent, leaving, entering, change = 0, -1, -1, 0
        for turn in range(k + 1):
            slot = cheapest if turn == 0 else ((chance >> 20) + turn) % k
            pick, count = picks[slot], 0
            if free_at[pick] > step or (turn and slot == cheapest):
                continue
            if spent > rows and turn > 4:
                break
            for at in range(offsets[pick], offsets[pick + 1]):
                element = numbers[at]
                if holders[element] == 1:
                    spent += starts[element + 1] - starts[element]
                    for member in range(starts[element], starts[element + 1]):
                        touched[count] = members[member]
                        count += rescued[members[member]] == 0
                        rescued[members[member]] += values[element]
            spent += offsets[pick + 1] - offsets[pick]
            touched[count] = top
            for i in range(count + (top >= 0)):
                row = touched[i]
                swap = gains[row] + rescued[row] - losses[pick]
                rescued[row] = 0
                if row == pick or free_at[row] > step:
                    continue
                if (
                    entering < 0
                    or swap > change
                    or (swap == change and (free_at[row], row) < (free_at[entering], entering))
                ):
                    leaving, entering, change = slot, row, swap
        work -= rows + k + spent
        if entering < 0:
            continue
        for row, sign in ((picks[leaving], -1), (entering, 1)):
            work -= offsets[row + 1] - offsets[row]
            for at in range(offsets[row], offsets[row + 1]):
                element = numbers[at]
                others, value = holders[element] - (sign < 0), sign * values[element]
                if sign < 0:
                    owners[element] ^= row
                if others == 0:
                    losses[row] += value
                    work -= starts[element + 1] - starts[element]
                    for member in range(starts[element], starts[element + 1]):
                        gains[members[member]] -= value
                elif others == 1:
                    losses[owners[element]] -= value
                if sign > 0:
                    owners[element] ^= row
                holders[element] += sign
        free_at[picks[leaving]] = step + 5 + (chance >> 40) % 10
        free_at[entering] = step + 1 + (chance >> 50) % (2 + k // 16)
        picks[leaving], ahead = entering, ahead + change
        if ahead > best_ahead:
            best_step, best_ahead = step, ahead
            for slot in range(k):
                best[slot] = picks[slot]
