"""An assignment records which picks serve each element, and what the removal of each pick would lose."""

from typing import Any, NamedTuple

import numpy as np

from maxcov.offline.compiling import counters
from maxcov.offline.graded.shortlists import Shortlists
from maxcov_transforms.batches.kernel import Array, inner, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches.quotas.limits import Quotas, count_in

LAST, SPARE, LEADERS = range(3)
"""These are the columns of `served`.

`LAST` has the lowest amount that counts, and `SPARE` the next one below it. From `LEADERS` on come the row and the
amount of each pick that counts.
"""


class Assignment(NamedTuple):
    starts: Array
    rows: Array
    amounts: Array
    """The three arrays above list the pairs by element, and the three below list them by set."""
    set_starts: Array
    elements: Array
    set_amounts: Array
    costs: Array
    quotas: Quotas
    served: Array
    is_pick: Array
    losses: Array
    tally: Any


def of(lists: Shortlists, by_set: tuple[Ragged, Array], picks: Array) -> Assignment:
    pool = lists.pool
    elements, set_amounts = by_set
    depth = min(lists.depth, int(lists.rows.sizes.max(initial=1)) + 1)
    tally = counters("value", "picks", "cost", "work", "swaps")
    tally.picks, tally.cost = len(picks), pool.cost(picks)
    is_pick = np.zeros(len(pool), np.bool_)
    is_pick[picks] = True
    assignment = Assignment(
        starts=lists.rows.offsets,
        rows=lists.rows.values.view(np.uint32),
        amounts=lists.amounts,
        set_starts=elements.offsets,
        elements=elements.values.view(np.uint32),
        set_amounts=set_amounts,
        costs=pool.costs,
        quotas=pool.quotas.after(picks),
        served=np.zeros((len(lists.rows), LEADERS + 2 * depth), lists.amounts.dtype),
        is_pick=is_pick,
        losses=np.zeros(len(pool), np.int64),
        tally=tally,
    )
    _serve_all(assignment)
    return assignment


@inner
def gain_of(assignment: Assignment, row: int) -> int:
    gain = 0
    for at in range(assignment.set_starts[row], assignment.set_starts[row + 1]):
        gain += max(0, assignment.set_amounts[at] - assignment.served[assignment.elements[at], LAST])
    return gain


@inner
def flip(assignment: Assignment, row: int) -> None:
    """Pick a row, or drop it if it is a pick already."""
    sign = -1 if assignment.is_pick[row] else 1
    assignment.is_pick[row] = sign > 0
    assignment.tally.picks += sign
    assignment.tally.cost += sign * assignment.costs[row]
    count_in(assignment.quotas, row, sign)
    for at in range(assignment.set_starts[row], assignment.set_starts[row + 1]):
        element = assignment.elements[at]
        if assignment.set_amounts[at] >= assignment.served[element, SPARE]:
            _serve(assignment, element)


@kernel
def _serve_all(assignment: Assignment) -> None:
    for element in range(len(assignment.served)):
        _serve(assignment, np.uint32(element))


@inner
def _serve(assignment: Assignment, element: int) -> None:
    served = assignment.served[element]
    _count(assignment, served, -1)
    served[:] = 0
    column = LEADERS
    for at in range(assignment.starts[element], assignment.starts[element + 1]):
        assignment.tally.work += 1
        if assignment.is_pick[assignment.rows[at]]:
            if column == len(served):
                served[SPARE] = assignment.amounts[at]
                break
            served[column], served[column + 1] = assignment.rows[at], assignment.amounts[at]
            column += 2
    served[LAST] = served[-1]
    _count(assignment, served, 1)


@inner
def _count(assignment: Assignment, served: Array, sign: int) -> None:
    for column in range(LEADERS, len(served), 2):
        if served[column + 1]:
            assignment.tally.value += sign * served[column + 1]
            assignment.losses[served[column]] += sign * (served[column + 1] - served[SPARE])
