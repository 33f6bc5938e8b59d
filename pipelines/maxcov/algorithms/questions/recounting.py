"""Exact figures for the sizes and alternatives that were chosen on a sample."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from maxcov.algorithms import inverting, recount
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem, Rival
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, Rows
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans.recount import RecountMany

_PICKS_OF_A_JOB = 1 << 21
"""A job carries each pick of each selection to its tasks, and a gain for it back."""


def on_all_elements(passes: Passes, problem: Problem, answer: Answer) -> Answer:
    """One job unless the selections are very long, and one more if another alternative turns out to be the best."""
    assert answer.counted is not None
    mended = answer.counted.picks
    sets, selections = _numbered([*answer.sizes, *answer.alternatives, Rival(mended, 0)])
    rivals = [rival for some in _in_jobs(selections) for rival in _counted(passes, problem, sets, some)]
    sizes = rivals[: len(answer.sizes)]
    for at in range(1, len(sizes)):
        sizes[at] = max(sizes[at], sizes[at - 1], key=lambda rival: rival.coverage)
    answer = replace(answer, sizes=tuple(sizes), alternatives_proven=False)
    listed = _ranked(problem, rivals[len(sizes) :])
    best = listed[0]
    if not problem.top:
        best = max([best, *sizes], key=lambda rival: rival.coverage)
    if not np.array_equal(best.picks.set_ids, mended.set_ids):
        answer = replace(answer, counted=recount.count(passes, problem, best.picks))
    return replace(answer, alternatives=tuple(listed[: problem.top or 0]))


def _numbered(rivals: list[Rival]) -> tuple[Batch, list[Rows]]:
    """Each set once, and the rows of each selection among those."""
    known = KeyIndex()
    new_sets = []
    selections = []
    for rival in rivals:
        picks = rival.picks
        count = len(known)
        selections.append(known.add(picks.set_ids))
        new_sets.append(picks.where(selections[-1] >= count))
    return Batch.concat(new_sets), selections


def _in_jobs(selections: list[Rows]) -> Iterator[list[Rows]]:
    step = max(1, _PICKS_OF_A_JOB // max(1, *map(len, selections)))
    return (selections[first : first + step] for first in range(0, len(selections), step))


def _counted(passes: Passes, problem: Problem, sets: Batch, selections: list[Rows]) -> list[Rival]:
    if not len(sets):
        return [Rival(sets, 0, rows=rows) for rows in selections]
    positions = Ragged.from_sizes(np.array(list(map(len, selections))), np.concatenate(selections))
    binned = inverting.of_picks(passes, sets).binned
    scan = RecountMany(problem.weighting, sets.set_ids, problem.depth, positions)
    found = binned.runs.run("recount", scan, binned.tasks()).found
    gains = Ragged(positions.offsets, found.gains.dense(len(positions.values)))
    worths = found.worths.dense(len(sets))
    return [_rival(problem, sets, rows, gains[at], worths[rows]) for at, rows in enumerate(selections)]


def _rival(problem: Problem, sets: Batch, rows: Rows, gains: Array, worths: Array) -> Rival:
    """On a sample the picks aim above a target. Those after it is reached go, unless a group may need them."""
    count = len(rows)
    if not len(problem.groups):
        count = max(len(problem.included), int(np.count_nonzero(gains.cumsum() - gains < problem.goal)))
    return Rival(sets, int(gains[:count].sum()), int(worths[problem.existing : count].sum()), rows[:count])


def _ranked(problem: Problem, rivals: list[Rival]) -> list[Rival]:
    """The last is the answer as it was mended, which may lack another's needless picks. All share their `sets`."""
    distinct = {_as_set(rival): rival for rival in rivals}
    if reaching := [rival for rival in distinct.values() if rival.coverage >= problem.goal]:
        return sorted(reaching, key=lambda rival: (rival.picks.total_cost, -rival.frequency))
    mended = _as_set(rivals[-1])
    if any(mended != other and mended & other == mended for other in distinct):
        del distinct[mended]
    return sorted(distinct.values(), key=lambda rival: (rival.coverage, rival.frequency), reverse=True)


def _as_set(rival: Rival) -> int:
    """A bit for each of its `sets` that it picks."""
    is_picked = np.zeros(len(rival.sets), np.bool_)
    is_picked[rival.rows] = True
    return int.from_bytes(np.packbits(is_picked).tobytes())
