from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from maxcov_transforms.batches import records
from maxcov_transforms.scans.findings import Findings, LastOrder, Notes, Part
from maxcov_transforms.scans.summaries import Summaries
from maxcov_transforms.sketches.urns import Histogram


@dataclass
class EveryKind(Summaries):
    total: int
    is_seen: bool
    perhaps: Histogram | None
    several: tuple[Histogram, ...]
    last: LastOrder = field(default_factory=LastOrder)


def counted(value, count):
    return Histogram(np.array([value]), np.array([count]))


def stored_and_loaded(findings):
    return Findings.from_fields(records.unpack(bytearray(b"".join(records.pack(findings.to_fields())))))


def test_each_kind_of_field_is_stored_and_merged_in_any_order():
    workers = [
        Findings(EveryKind(2, False, None, (counted(0, 1), Histogram())), Notes([Part(1, "b", 9)]), rows_read=5),
        Findings(EveryKind(-3, True, counted(1, 4), (counted(0, 1), counted(1, 7)), LastOrder((-4, 2)))),
        Findings(EveryKind(0, True, counted(1, -1), (Histogram(),) * 2, LastOrder((-5, 9))), Notes([Part(0, "a", 8)])),
    ]
    for order in permutations(workers):
        total, *others = map(stored_and_loaded, order)
        for other in others:
            total.merge(other)
        total = stored_and_loaded(total)
        found = total.found
        assert type(found) is EveryKind and found.is_seen is True
        assert (found.total, found.last.order, total.rows_read) == (-1, (-4, 2), 5)
        assert [each.dense(2).tolist() for each in (found.perhaps, *found.several)] == [[0, 3], [2, 0], [0, 7]]
        assert total.noted(Part) == [Part(0, "a", 8), Part(1, "b", 9)]


def test_what_no_worker_made_stays_none():
    total, other = (stored_and_loaded(Findings(EveryKind(0, False, None, ()))) for _ in range(2))
    total.merge(other)
    assert total.found == EveryKind(0, False, None, ())
