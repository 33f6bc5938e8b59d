"""Condense an input: elements that have the same holders become one element, with their total weight.

Every selection covers as much as before. The pass over the bins sends each set's elements back to the set's shard,
where `gathered` builds the new sets. A new key consists of a serial number and a weight. See `sketches.carried`.

Each element is sent with a signature, which is a hash of its holders. All those holders receive the same elements under
that signature. So each can merge them on its own, and all arrive at the same key.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from maxcov_transforms.batches import bins
from maxcov_transforms.batches.batch import Batch
from maxcov_transforms.batches.hashing import mix
from maxcov_transforms.batches.index import KeyIndex, numbered
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.records import Fields
from maxcov_transforms.errors import InputError
from maxcov_transforms.scans import weighing
from maxcov_transforms.scans.by_element import Held
from maxcov_transforms.scans.scan import Scan
from maxcov_transforms.scans.sharing import Sharing
from maxcov_transforms.scans.tasks import BinTask, GatherTask, Task
from maxcov_transforms.sketches import carried
from maxcov_transforms.sketches.owners import sets_of

WIDTH = 3
"""A tuple is a set's id, a key and a signature. The signature's last bit is set for just one holder of each element."""
_ONE = np.uint64(1)
_OWN = 0
"""An element with a single holder is sent with this serial. `gathered` gives it an odd one; shared ones are even."""


@dataclass(frozen=True)
class Condense(Scan[Sharing]):
    """Yield sorted runs that have a bin for each shard."""

    depth: int
    shards: int
    """If this is 0, the scan only counts the universe."""
    run_bytes: int
    sealed: bool
    weigh_by: str | None = None
    """If this is set, the pairs come from `InvertToWeigh`, and the scan counts their weights in this way."""

    def blank(self) -> Sharing:
        return Sharing()

    def run(self, task: Task, batches: Iterator[Batch], found: Sharing) -> Iterator[Fields]:
        assert isinstance(task, BinTask)
        parts = (part for rows in filter(len, batches) for part in self._sent_back(task, rows, found))
        return bins.as_runs(parts, self.sealed, self.run_bytes)

    @property
    def _is_weighted(self) -> bool:
        return bool(self.weigh_by) or not self.weighting.plain

    def _weighed(self, task: BinTask, rows: Batch, found: Sharing) -> tuple[Held, Array]:
        """Return the pairs of a bin, and the weight of each of their elements."""
        if self.weigh_by:
            return weighing.weighed(task, rows, self.weigh_by)
        held = Held.of(task, rows)
        return held, self.weighting.values(held.elements)

    def _sent_back(self, task: BinTask, rows: Batch, found: Sharing) -> Iterator[Batch]:
        held, weights = self._weighed(task, rows, found)
        elements, holders, numbers = held.elements, held.holders, held.numbers
        found.universe += int(weights @ np.minimum(holders, min(self.depth, len(numbers))))
        if not self.shards:
            return
        is_own = holders == 1
        found.own += int(weights @ is_own)

        # Serials are given in the order of the keys, so that no serial depends on how the input is cut into shards.
        shared = np.flatnonzero(~is_own & (weights > 0))
        shared = shared[np.argsort(elements[shared])]
        # Without weights, a set's size tells how many elements are its own.
        own = np.flatnonzero(is_own & (weights > 0)) if self._is_weighted else shared[:0]
        serials = _checked(2 * (1 + int(rows.set_ids[0]) + task.bins * np.arange(len(shared))))
        sent = np.append(shared, own)
        signatures = _signatures(numbers, len(elements), held.senders, held.ids)
        for at, keys in carried.keys_for(np.append(serials, np.full(len(own), _OWN)), weights[sent]):
            of_elements = np.zeros(len(elements), np.uint64)
            of_elements[sent[at]] = keys
            shards, *columns = _with_new_keys(numbers, of_elements, signatures.copy(), held.senders, held.ids)
            yield bins.packed(shards, self.shards, tuple(columns))


def gathered(shard: Batch, sent: Batch, rows_before: int, task: GatherTask, found: Sharing) -> Batch:
    """Return the rows of a shard with their condensed sets, built from its bin. No set becomes empty."""
    ids, keys, signatures = bins.unpacked(sent, WIDTH)
    rows = KeyIndex(weighing.marks_of(shard) if task.has_marks else shard.set_ids).find(ids)
    sizes = shard.sets.sizes
    own = np.zeros(len(shard), np.int64)
    if not task.has_own_weights:
        own = sizes - np.bincount(rows, minlength=len(shard))
    elif (is_own := carried.serials_in(keys) == _OWN).any():
        np.add.at(own, rows[is_own], carried.weights_in(keys[is_own]))
        rows, keys, signatures = rows[~is_own], keys[~is_own], signatures[~is_own]
    owners = np.flatnonzero(sizes).astype(np.int32)
    serials = _checked(2 * (rows_before + owners.astype(np.int64)) + 1)
    pairs = [(owners[at], more) for at, more in carried.keys_for(serials, own[owners])]
    pairs += _merged(rows, keys, signatures, found)
    rows, keys = map(np.concatenate, zip(*pairs, strict=True))
    return replace(shard, sets=sets_of(keys, rows, len(shard)), prints=None, scores=None)


def _merged(rows: Array, keys: Array, signatures: Array, found: Sharing) -> Iterator[tuple[Array, Array]]:
    """Merge each row's shared elements by signature, under their lowest serial. Yield the rows and the new keys."""
    groups, distinct = numbered((signatures >> _ONE) + rows.astype(np.uint64))
    flagged_serials = (carried.serials_in(keys) << _ONE | signatures & _ONE).view(np.int64)
    rows, flagged_serials, weights = _folded(groups, len(distinct), rows, flagged_serials, carried.weights_in(keys))
    for at, keys in carried.keys_for(flagged_serials >> 1, weights):
        found.count(carried.weights_in(keys), flagged_serials[at] & 1)
        yield rows[at], keys


def _checked(serials: Array) -> Array:
    if serials.max(initial=0) >= carried.SERIALS:
        raise InputError(
            f"the input is too large: maxcov can number about {carried.SERIALS // 2:,} sets, and as many elements "
            "that are in several sets.\nSolve a part of the input."
        )
    return serials


@kernel
def _signatures(numbers: Array, count: int, senders: Array, ids: Array) -> Array:
    """Hash each element's holders, and set the last bit.

    The shard is hashed too, as a mark is unique only within one.
    """
    sums = np.ones(count, np.uint64)
    for at in range(len(numbers)):
        sums[np.uint32(numbers[at])] += mix(mix(ids[at]) + np.uint64(senders[at] + 1)) << _ONE
    return sums


@kernel
def _with_new_keys(
    numbers: Array, of_elements: Array, signatures: Array, senders: Array, ids: Array
) -> tuple[Array, Array, Array, Array]:
    """Return the sender, the id, the new key and the signature of each pair whose new key is not 0.

    Only an element's first pair keeps the signature's last bit, which is then cleared in `signatures`.
    """
    kept_senders, kept_ids = np.empty_like(senders), np.empty_like(ids)
    keys, kept_signatures = np.empty_like(ids), np.empty_like(ids)
    count = np.uint64(0)
    for at in range(len(numbers)):
        number = np.uint32(numbers[at])
        key = of_elements[number]
        kept_senders[count], kept_ids[count], keys[count] = senders[at], ids[at], key
        kept_signatures[count] = signatures[number]
        signatures[number] &= ~_ONE
        count += np.uint64(key != 0)  # This avoids a branch that the processor could not predict.
    return kept_senders[:count], kept_ids[:count], keys[:count], kept_signatures[:count]


@kernel
def _folded(groups: Array, count: int, rows: Array, serials: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Return the row, the lowest serial and the total weight of each group."""
    own_rows = np.empty(count, np.int32)
    least = np.full(count, np.iinfo(np.int64).max)
    totals = np.zeros(count, np.int64)
    for at in range(len(groups)):
        group = np.uint32(groups[at])
        own_rows[group] = rows[at]
        least[group] = min(least[group], serials[at])
        totals[group] += weights[at]
    return own_rows, least, totals
