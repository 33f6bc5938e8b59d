"""The optimum of a pool: by a small search of our own, or by HiGHS."""

import math
from typing import Any

import numpy as np

from maxcov.offline.pool import Pool
from maxcov_transforms.batches import hashing
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.errors import InputError

TINY_SETS, TINY_ENTRIES = 64, 20_000
_SEARCH_WORK = 200_000_000


def require_highs() -> Any:
    try:
        import highspy
    except ImportError:
        raise InputError("--exact needs the HiGHS solver. Install it with `pip install highspy`.") from None
    return highspy


def by_search(pool: Pool, picks: Array) -> tuple[Array, int | None]:
    """Branch and bound, for a bounded amount of work. Returns picks that are no worse, and a bound if it finished."""
    order = np.argsort(-pool.totals(pool.values), kind="stable")
    sets, best = pool.sets.take(order), np.full(len(picks), -1, np.int64)
    scratch = np.zeros((4, len(pool) + 1), np.int64)
    holders = np.zeros(len(pool.keys), np.int32)
    value = _search(sets.offsets, sets.values, pool.values, holders, *scratch, best, pool.coverage(picks))
    return order[best[best >= 0]] if best[0] >= 0 else picks, value if value >= 0 else None


def by_highs(pool: Pool, picks: Array, seconds: float) -> tuple[Array, int | None]:
    """Starts from `picks`. Returns picks that are no worse, and HiGHS's bound if it got one."""
    highspy = require_highs()
    # Elements that the same rows hold are one variable.
    signatures = pool.members.sums(hashing.mixed(pool.members.values, np.uint64(1)).view(np.int64))
    _, firsts, group = np.unique(signatures, return_index=True, return_inverse=True)
    weights, members = np.bincount(group, pool.values), pool.members.take(firsts)
    sets, groups = len(pool), len(firsts)
    scale = max(1.0, float(weights.max()) / 1e6)

    solver = highspy.Highs()
    for name, value in (("output_flag", False), ("time_limit", float(seconds)), ("mip_rel_gap", 0.0)):
        solver.setOptionValue(name, value)
    solver.setOptionValue("mip_abs_gap", 0.9 / scale)
    columns = np.arange(sets + groups, dtype=np.int32)
    solver.addVars(len(columns), np.zeros(len(columns)), np.ones(len(columns)))
    solver.changeColsCost(groups, columns[sets:], -weights / scale)
    solver.changeColsIntegrality(sets, columns[:sets], np.ones(sets, np.uint8))
    solver.addRow(0, len(picks), sets, columns[:sets], np.ones(sets))
    # A group is covered at most as much as its rows are picked.
    indices = np.insert(members.values, members.offsets[:-1], columns[sets:])
    starts = (members.offsets[:-1] + np.arange(groups)).astype(np.int32)
    signs = np.where(indices >= sets, 1.0, -1.0)
    solver.addRows(groups, np.full(groups, -np.inf), np.zeros(groups), len(indices), starts, indices, signs)
    start = np.append(np.isin(columns[:sets], picks), pool.holders(picks)[firsts] > 0)
    solver.setSolution(len(columns), columns, start.astype(np.float64))
    solver.HandleKeyboardInterrupt = True
    solver.solve()

    found = np.flatnonzero(np.array(solver.getSolution().col_value[:sets]) > 0.5)
    if len(found) <= len(picks) and pool.coverage(found) > pool.coverage(picks):
        picks = found
    bound = -solver.getInfo().mip_dual_bound * scale
    finished = solver.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit)
    # HiGHS computes in floating point, so its bound is widened by its tolerances before it is rounded down.
    return picks, math.floor(bound * (1 + 1e-7) + 1e-4 * scale) if finished and math.isfinite(bound) else None


@kernel
def _search(
    offsets: Array, numbers: Array, values: Array, holders: Array, path: Array, worth: Array, gains: Array,
    ranked: Array, best: Array, record: int,
) -> int:  # fmt: skip
    """Depth first over rows in increasing order. Returns the optimum, or −1 if the work ran out."""
    rows, k, depth, row, work = len(offsets) - 1, len(best), 0, 0, _SEARCH_WORK
    while work > 0:
        hope = worth[depth]
        if depth < k:
            work -= offsets[rows] - offsets[row] + 4 * (rows - row)
            for other in range(row, rows):
                gain, slot = 0, other - row
                for at in range(offsets[other], offsets[other + 1]):
                    gain += values[numbers[at]] * (holders[numbers[at]] == 0)
                while slot and ranked[slot - 1] < gain:
                    ranked[slot], slot = ranked[slot - 1], slot - 1
                gains[other] = ranked[slot] = gain
            for slot in range(min(k - depth, rows - row)):
                hope += ranked[slot]
        if hope > record and depth < k and row < rows:
            while gains[row] == 0:
                row += 1
            path[depth], worth[depth + 1], change = row, worth[depth] + gains[row], 1
        elif depth:
            row, change = path[depth - 1], -1
        else:
            return record
        for at in range(offsets[row], offsets[row + 1]):
            holders[numbers[at]] += change
        depth, row = depth + change, row + 1
        if worth[depth] > record:
            record = worth[depth]
            for slot in range(k):
                best[slot] = path[slot] if slot < depth else -1
    return -1
