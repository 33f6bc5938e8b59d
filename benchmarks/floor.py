"""The floor is lazy greedy with all sets in memory. `python -m benchmarks.floor PATH K [THREADS]`

It reads only non-negative integers below 2^32, a set a line, and checks nothing. It parses on every core, eight
bytes at a time, into 32-bit numbers, and needs no hash table.
"""

import heapq
import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from numpy import uint64

from maxcov_transforms.batches.kernel import load_word, reuse_freed_memory, trailing_zeros

_PIECE = 4 << 20


@numba.njit(nogil=True, cache=True)
def _parse(data: np.ndarray, length: int, numbers: np.ndarray, ends: np.ndarray) -> tuple[int, int]:
    at, count, lines, largest = 0, 0, 0, uint64(0)
    while at < length:
        digits = load_word(data, at) ^ uint64(0x3030303030303030)
        width = trailing_zeros((digits + uint64(0x7676767676767676)) & uint64(0x8080808080808080)) >> 3
        if width:
            value = ((digits << uint64(64 - 8 * width)) * uint64(2561)) >> uint64(8) & uint64(0x00FF00FF00FF00FF)
            value = (value * uint64(6553601)) >> uint64(16) & uint64(0x0000FFFF0000FFFF)
            value = (value * uint64(42949672960001)) >> uint64(32)
            at += width
            while width == 8 and data[at] >= 48:
                value, at = value * uint64(10) + uint64(data[at] - 48), at + 1
            numbers[uint64(count)] = value
            count, largest = count + 1, max(largest, value)
        if data[uint64(at)] == 10:
            lines += 1
            ends[lines] = count
        at += 1
    return lines, largest


@numba.njit(nogil=True, cache=True)
def _visit(elements: np.ndarray, marks: np.ndarray, mark: int) -> int:
    """Count the elements that are not covered, once each, and mark them. The highest mark means covered."""
    gain = 0
    for element in elements:
        if marks[element] < mark:
            marks[element] = mark
            gain += 1
    return gain


def _load(path: str, start: int, stop: int) -> tuple[np.ndarray, np.ndarray, int]:
    with open(path, "rb") as file:
        file.seek(start)
        data = np.empty(stop - start + 16, np.uint8)
        file.readinto(data[: stop - start])
    data[stop - start :] = 10
    numbers, ends = np.empty(len(data) // 2, np.uint32), np.empty(len(data), np.int64)
    lines, largest = _parse(data, stop - start + (data[stop - start - 1] != 10), numbers, ends)
    ends[0] = 0
    return numbers[: ends[lines]].copy(), ends[: lines + 1].copy(), largest


def solve(path: str, k: int, threads: int) -> list[int]:
    reuse_freed_memory()
    cuts, size = [0], os.path.getsize(path)
    with open(path, "rb") as file:
        while cuts[-1] < size:
            file.seek(cuts[-1] + _PIECE)
            cuts.append(min(size, cuts[-1] + _PIECE + len(file.readline())))
    with ThreadPoolExecutor(threads) as workers:
        pieces = list(workers.map(lambda start, stop: _load(path, start, stop), cuts[:-1], cuts[1:]))
    return lazy_greedy(pieces, k)[0]


def lazy_greedy(pieces: list[tuple[np.ndarray, np.ndarray, int]], k: int) -> tuple[list[int], int]:
    """A piece has numbers, where its sets end, and its largest number. Return the picks and their coverage."""
    sizes = np.concatenate([np.diff(ends) for _, ends, _ in pieces])
    firsts = np.cumsum([0, *(len(ends) - 1 for _, ends, _ in pieces)])
    marks = np.zeros(max(largest for *_, largest in pieces) + 1, np.int32)
    # Sets enter the heap from this list, largest first, only once they could be the best.
    waiting, entered = np.argsort(-sizes, kind="stable"), 0
    heap: list[tuple[int, int, int]] = []
    picks: list[int] = []
    coverage = 0
    for visit in range(1, 2**31 - 1):
        if entered < len(waiting) and (not heap or (-sizes[waiting[entered]], waiting[entered]) < heap[0][:2]):
            row, scored_at, entered = int(waiting[entered]), -1, entered + 1
        elif heap and heap[0][0]:
            _, row, scored_at = heapq.heappop(heap)
        else:
            break
        piece = int(firsts.searchsorted(row, "right")) - 1
        numbers, ends, _ = pieces[piece]
        elements = numbers[ends[row - firsts[piece]] : ends[row - firsts[piece] + 1]]
        if scored_at < len(picks):
            heapq.heappush(heap, (-_visit(elements, marks, visit), row, len(picks)))
        else:
            coverage += _visit(elements, marks, 2**31 - 1)
            picks.append(row)
            if len(picks) == k:
                break
    return picks, coverage


if __name__ == "__main__":
    rows = solve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else len(os.sched_getaffinity(0)))
    print(json.dumps({"selected": [{"id": str(row + 1)} for row in rows]}))
