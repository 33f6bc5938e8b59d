"""Count exactly the selections for a range of k or for --top that were chosen on a sample."""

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
"""A job sends each pick of each selection to its tasks and gets a gain back, so their number is limited."""


def on_all_elements(passes: Passes, problem: Problem, answer: Answer) -> Answer:
    """Recount and reorder the selections.

    This takes one job unless they are very long, and one more if another selection turns out to be the best.
    """
    assert answer.counted is not None
    incumbent = answer.counted.picks
    sets, selections = _numbered([*answer.sizes, *answer.alternatives, Rival(incumbent, 0)])
    rivals = [rival for some in _in_jobs(selections) for rival in _counted(passes, problem, sets, some)]
    sizes = rivals[: len(answer.sizes)]
    for at in range(1, len(sizes)):
        sizes[at] = max(sizes[at], sizes[at - 1], key=lambda rival: rival.coverage)
    answer = replace(answer, sizes=tuple(sizes), alternatives_proven=False)
    listed = _ranked(problem, rivals[len(sizes) :])
    best = listed[0]
    if not problem.top:
        best = max([best, *sizes], key=lambda rival: rival.coverage)
    if not np.array_equal(best.picks.set_ids, incumbent.set_ids):
        answer = replace(answer, counted=recount.count(passes, problem, best.picks))
    return replace(answer, alternatives=tuple(listed[: problem.top or 0]))


def _numbered(rivals: list[Rival]) -> tuple[Batch, list[Rows]]:
    """Return the distinct sets of all selections, and each selection's rows among them."""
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
    """Drop the picks after the goal is reached, unless there are groups.

    On a sample, the goal was set a little higher.
    """
    count = len(rows)
    if not len(problem.groups):
        count = max(len(problem.included), int(np.count_nonzero(gains.cumsum() - gains < problem.goal)))
    return Rival(sets, int(gains[:count].sum()), int(worths[problem.existing : count].sum()), rows[:count])


def _ranked(problem: Problem, rivals: list[Rival]) -> list[Rival]:
    """Return the distinct selections, best first. All must share their `sets`.

    The last one given is the answer after `recount.filled_up`. It is dropped if another has all its picks and more.
    """
    distinct = {_as_set(rival): rival for rival in rivals}
    if reaching := [rival for rival in distinct.values() if rival.coverage >= problem.goal]:
        return sorted(reaching, key=lambda rival: (rival.picks.total_cost, -rival.frequency))
    incumbent = _as_set(rivals[-1])
    if any(incumbent != other and incumbent & other == incumbent for other in distinct):
        del distinct[incumbent]
    return sorted(distinct.values(), key=lambda rival: (rival.coverage, rival.frequency), reverse=True)


def _as_set(rival: Rival) -> int:
    """Return an integer with a bit set for each of the `sets` that the selection picks."""
    is_picked = np.zeros(len(rival.sets), np.bool_)
    is_picked[rival.rows] = True
    return int.from_bytes(np.packbits(is_picked).tobytes())
