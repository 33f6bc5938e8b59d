"""Choose which sets of a sketch to fetch into the pool."""

from dataclasses import dataclass, field

import numpy as np

from maxcov.algorithms.limits import ENTRIES_PER_SET
from maxcov_transforms.batches.index import KeyIndex, are_among, first_sights
from maxcov_transforms.batches.kernel import Array, Ids
from maxcov_transforms.sketches import urns
from maxcov_transforms.sketches.diverse_candidates import DiverseCandidates
from maxcov_transforms.sketches.l0 import L0Sketch

_SAMPLE_SHARE = 8
"""The random samples that the paper prescribes get at most 1 / this of the room."""


@dataclass(frozen=True)
class Candidates:
    ids: Ids = field(default_factory=lambda: np.zeros(0, np.uint64))
    """The best candidate comes first."""
    entries: int = 0
    """This estimates the room that the sets take in the pool. See `MemoryLimits.entries`."""
    complete: bool = True
    """This is true if no set of the sketch was left out."""

    def __add__(self, more: "Candidates") -> "Candidates":
        return Candidates(np.append(self.ids, more.ids), self.entries + more.entries, self.complete and more.complete)


def choose(sketch: L0Sketch, k: int, room: int, skipped: Ids, stride: int = 1) -> Candidates:
    """Draw the paper's number of samples from each urn, and take the top urns whole, until `room` entries are used.

    Give `stride` if the sizes in the sketch were measured before the elements were sampled.
    """
    ids = [np.zeros(0, np.uint64)]
    entries = [np.zeros(0, np.int64)]
    drawn = [np.zeros(0, np.bool_)]
    complete = True
    known = KeyIndex(skipped)
    top = listed = 0
    for urn in sketch.urns():
        ceiling = urns.urn_ceiling(urn)
        if listed > room and ceiling * 4 * np.e * k < top:
            complete = False
            break
        sample = sketch.sample(urn)
        wanted = known.find(sample.ids) < 0
        sizes = urns.payload_sizes(sample.payloads[wanted])
        if not top and len(sizes):
            top = ceiling
        # The paper draws 2^i sets from the urn i halvings below the top, and k from the lowest ones.
        draws = -(-min(k, 2 * top // ceiling) >> urns.URN_BITS)
        # A count other than 1 means a contradictory history. Such a set is fetched, so that the error can name it.
        is_drawn = (np.arange(len(sizes)) < draws) | (sample.counts[wanted] != 1)
        rows = np.arange(len(sizes)) if listed <= room else np.flatnonzero(is_drawn)
        rows = rows[np.argsort(-sizes[rows], kind="stable")]
        ids.append(sample.ids[wanted][rows])
        drawn.append(is_drawn[rows])
        kept = sizes[rows] if stride == 1 else np.minimum(sizes[rows], min(-(-ceiling // stride), 2**62))
        entries.append(kept + ENTRIES_PER_SET)
        complete &= sample.complete and len(rows) == len(sizes)
        listed += int(entries[-1].sum())
    all_entries = np.concatenate(entries)
    taken = _within(room, all_entries, np.concatenate(drawn))
    return Candidates(np.concatenate(ids)[taken], int(all_entries[taken].sum()), complete and bool(taken.all()))


def diverse(sketch: DiverseCandidates, room: int, skipped: Ids) -> Candidates:
    """Take the best diverse candidates that fit in `room` entries."""
    ids, sizes = sketch.best()
    firsts = first_sights(ids)
    rows = firsts[~are_among(ids[firsts], skipped)]
    entries = sizes[rows] + ENTRIES_PER_SET
    fits = entries.cumsum() <= room
    return Candidates(ids[rows[fits]], int(entries[fits].sum()), complete=False)


def _within(room: int, entries: Array, is_drawn: Array) -> Array:
    """Mark the drawn samples, and then the best other sets that fit. The best set is taken even if it does not fit."""
    is_drawn = is_drawn & (np.cumsum(entries * is_drawn) <= room // _SAMPLE_SHARE)
    taken = is_drawn | (np.cumsum(entries * ~is_drawn) <= room - entries[is_drawn].sum())
    taken[:1] = True
    return taken
