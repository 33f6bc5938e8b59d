"""This module combines element weights with subsampling of the universe (section 3 of the paper).

With stride T, an element of weight w is kept with probability min(1, w / T) and then counts max(w, T). So sums stay
unbiased and in the input's units, and no element of weight T or more is dropped. Without weights, this is the paper's
sample at rate p = 1 / T. One hash value decides for every T, so samples are nested.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from maxcov_transforms.batches import hashing, tables
from maxcov_transforms.batches.hashing import mix
from maxcov_transforms.batches.index import KeyIndex
from maxcov_transforms.batches.kernel import Array, kernel
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.sketches import carried, units

_BLOCK_KEYS = 1 << 18
"""Keys are sampled in blocks, because the temporary arrays take forty bytes for each key."""
_STORED_BLOCK_KEYS = 1 << 20
"""Stored weights get larger blocks, because a look-up touches most of their pages however few keys it has."""


def _blocks(keys: Array, weights: "Weights") -> list[Array]:
    return np.array_split(keys, max(1, len(keys) // (_STORED_BLOCK_KEYS if weights.stored else _BLOCK_KEYS)))


def paper_sample_size(k: int, epsilon: float) -> float:
    """Return the paper's λ, which is how much of an optimum's coverage has to be in the sample."""
    return 10 * k / epsilon**2


def proven_sample_size(k: int, epsilon: float, sets: int) -> float:
    """Return the λ for which docs/paper.md proves the guarantee. It pays for a union bound over all selections."""
    k = min(k, sets // 2)
    log_answers = math.lgamma(sets + 1) - math.lgamma(k + 1) - math.lgamma(sets - k + 1)
    return (7 * log_answers + 120) / epsilon**2


def independence(k: int, sets: int) -> int:
    """Return the independence that the paper asks of the hash, which is Θ(k log m)."""
    return 2 * math.ceil(k * math.log(max(sets, 3)))


@dataclass(frozen=True)
class StoredWeights:
    """These weights are in a stored table, because there are too many to send in a request."""

    table: tables.Table
    """The table has int64 weights, under `tables.spread` of the keys."""
    lightest: int
    """This is the smallest weight above zero, or 0 if there is none."""
    heaviest: int
    total: int


@dataclass(frozen=True)
class Weights:
    """The distinct key `keys[i]` has the integer weight `amounts[i]`, and every other key has the `default`."""

    keys: Array = field(default_factory=lambda: np.zeros(0, np.uint64))
    amounts: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    default: int = 1
    decimals: int = 0
    """The user's weights are these divided by 10^decimals."""
    excess: int = 0
    """Weights that have more digits are rounded up. That adds at most this to any coverage."""
    stored: StoredWeights | None = None
    """If given, this replaces `keys` and `amounts`."""
    in_keys: carried.Carried | None = None
    """If given, each key carries its own weight."""

    @property
    def varies(self) -> bool:
        return len(self.keys) > 0 or self.stored is not None or self.in_keys is not None

    @property
    def uniform(self) -> bool:
        return self.default == 1 and not self.varies

    @property
    def total(self) -> int:
        """Return the sum of the listed weights, without those of elements that have the default."""
        elsewhere = self.in_keys or self.stored
        return elsewhere.total if elsewhere else int(self.amounts.sum())

    @cached_property
    def lightest(self) -> int:
        """Return the smallest weight above zero."""
        weights = np.append(self.stored.lightest if self.stored else self.amounts, self.default)
        return int(weights[weights > 0].min()) if weights.any() else 1

    @cached_property
    def heaviest(self) -> int:
        if self.in_keys:
            return self.in_keys.heaviest
        return max(self.stored.heaviest if self.stored else int(self.amounts.max(initial=0)), self.default)

    @cached_property
    def _table(self) -> tuple[KeyIndex, Array]:
        return KeyIndex(self.keys), np.append(self.amounts, self.default)

    def of(self, keys: Array) -> Array:
        if self.in_keys:
            return carried.weights_in(keys)
        if self.stored:
            return tables.values_of(self.stored.table, tables.spread(keys), self.default)
        if not len(self.keys):
            return np.full(len(keys), self.default, np.int64)
        return self.at(self.positions(keys))

    def positions(self, keys: Array) -> Array:
        """Return the position of each key in `self.keys`, or −1."""
        return self._table[0].find(keys)

    def at(self, positions: Array) -> Array:
        return self._table[1][positions]

    def shown(self, amount: int) -> float:
        return units.shown(amount, self.decimals)


@dataclass(frozen=True)
class Weighting:
    """A weighting says what each element is worth to a pass, given its weight and the sample."""

    weights: Weights = field(default_factory=Weights)
    stride: int = 1
    seed: int = 0
    independence: int = 0
    """The polynomial hash has this many coefficients. 0 chooses the fast hash."""

    @property
    def plain(self) -> bool:
        """Tell whether every element counts 1."""
        return self.stride == 1 and self.weights.uniform

    @property
    def rate(self) -> float:
        """Return the probability that the lightest element is kept."""
        return min(1.0, self.weights.lightest / self.stride)

    def values(self, keys: Array) -> Array:
        """Return the int64 worth of each key, which is 0 if the sample drops it."""
        if self.stride == 1:
            return self.weights.of(keys)
        return np.concatenate([self._sampled_values(block) for block in _blocks(keys, self.weights)])

    def _sampled_values(self, keys: Array) -> Array:
        weights = self.weights.of(keys)
        return np.where(self.fractions(keys) * self.stride < weights, np.maximum(weights, self.stride), 0)

    def apply(self, sets: Ragged) -> Ragged:
        """Return the sets without the elements that are worth nothing."""
        if self.plain:
            return sets
        if not self.weights.varies and not self.independence:
            salt = hashing.salt(self.seed, "subsample")
            return Ragged(*_sampled(sets.offsets, sets.values, salt, self.stride, self.weights.default))
        return sets.where(np.concatenate([self.values(block) > 0 for block in _blocks(sets.values, self.weights)]))

    def kept_values(self, keys: Array) -> Array:
        """Return `values` for keys that are known to be kept, which needs no hashing."""
        return np.maximum(self.weights.of(keys), self.stride)

    def fractions(self, keys: Array) -> Array:
        """Hash each key to a uniform value in [0, 1)."""
        if self.independence:
            from maxcov_transforms.sketches import kwise

            return kwise.fractions(keys, self.independence, self.seed)
        return (hashing.mixed(keys, hashing.salt(self.seed, "subsample")) >> np.uint64(11)) * 2.0**-53


@kernel
def _sampled(offsets: Array, keys: Array, salt: np.uint64, stride: int, weight: int) -> tuple[Array, Array]:
    """Do `Weighting.apply` in one loop, for elements that all have the same weight."""
    ends = np.zeros(len(offsets), np.int64)
    kept = np.empty_like(keys)
    count = np.uint64(0)
    for row in range(len(offsets) - 1):
        for key in keys[offsets[row] : offsets[row + 1]]:
            kept[count] = key
            bits = np.int64(mix(mix(np.uint64(key) ^ salt) + salt) >> np.uint64(11))
            count += np.uint64(bits * 2.0**-53 * stride < weight)
        ends[row + 1] = count
    return ends, kept[:count].copy()
