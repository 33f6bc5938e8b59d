"""Exact figures for the sizes and alternatives that were chosen on a sample."""

from dataclasses import replace

import numpy as np

from maxcov.algorithms import recount
from maxcov.algorithms.passes import Passes
from maxcov.algorithms.problem import Answer, Problem, Rival
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.index import KeyIndex, first_sights
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.scans.by_element import SliceTask, Slicing
from maxcov_transforms.scans.recount import RecountMany


def on_all_elements(passes: Passes, problem: Problem, answer: Answer) -> Answer:
    """One job, and one more if another alternative turns out to be the best."""
    assert answer.counted is not None
    selections = [rival.picks for rival in (*answer.sizes, *answer.alternatives)] + [answer.counted.picks]
    rivals = _counted(passes, problem, selections)
    sizes = rivals[: len(answer.sizes)]
    for at in range(1, len(sizes)):
        sizes[at] = max(sizes[at], sizes[at - 1], key=lambda rival: rival.coverage)
    answer = replace(answer, sizes=tuple(sizes), alternatives_proven=False)
    listed = _ranked(problem, rivals[len(sizes) :])
    best = listed[0]
    if not problem.settings.top:
        best = max([best, *sizes], key=lambda rival: rival.coverage)
    if not np.array_equal(best.picks.set_ids, selections[-1].set_ids):
        answer = replace(answer, counted=recount.count(passes, problem, best.picks))
    return replace(answer, alternatives=tuple(listed[: problem.settings.top or 0]))


def _counted(passes: Passes, problem: Problem, selections: list[Batch]) -> list[Rival]:
    entries = Batch.concat(selections)
    if not len(entries):
        return [Rival(picks, 0) for picks in selections]
    sets = entries.take(first_sights(entries.set_ids))
    positions = Ragged.from_sizes(np.array(list(map(len, selections))), KeyIndex().add(entries.set_ids))
    slicing = Slicing.of(passes.sizes.sum_of_largest(len(sets)), passes.limits.sliced)
    scan = RecountMany(problem.weighting, sets.set_ids, sets.places, slicing, problem.settings.depth, positions)
    tasks = [SliceTask(passes.shards_of(sets), each) for each in range(slicing.slices)]
    findings = passes.run("recount", scan, tasks).findings
    gains = Ragged(positions.offsets, findings.histogram("gains").dense(len(entries)))
    worths = findings.histogram("worths").dense(len(sets))
    return [_rival(problem, picks, gains[at], worths[positions[at]]) for at, picks in enumerate(selections)]


def _rival(problem: Problem, picks: Batch, gains: Array, worths: Array) -> Rival:
    """On a sample the picks aim above a target. Those after it is reached go, unless a group may need them."""
    count = len(picks)
    if not len(problem.groups):
        count = max(len(problem.included), int(np.count_nonzero(gains.cumsum() - gains < problem.goal)))
    return Rival(picks.take(np.arange(count)), int(gains[:count].sum()), int(worths[:count].sum()))


def _ranked(problem: Problem, rivals: list[Rival]) -> list[Rival]:
    """The last is the answer as it was mended, which may lack another's needless picks."""
    distinct = {frozenset(rival.picks.set_ids.tolist()): rival for rival in rivals}
    if reaching := [rival for rival in distinct.values() if rival.coverage >= problem.goal]:
        return sorted(reaching, key=lambda rival: (rival.picks.total_cost, -rival.frequency))
    mended = frozenset(rivals[-1].picks.set_ids.tolist())
    if any(mended < ids for ids in distinct):
        del distinct[mended]
    return sorted(distinct.values(), key=lambda rival: (rival.coverage, rival.frequency), reverse=True)
