"""Element weights and universe subsampling (section 3 of the paper), as one view of the elements.

With stride T, an element of weight w is kept with probability min(1, w / T) and then counts max(w, T).
So sums stay unbiased and in the input's units, and no element of weight T or more is dropped. Unweighted,
this is the paper's sample at rate p = 1 / T. One hash value decides for every T, so samples are nested.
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
"""The steps of sampling take forty bytes for a key."""
_STORED_BLOCK_KEYS = 1 << 20
"""A look-up in stored weights touches most of their pages, however few its keys."""


def _blocks(keys: Array, weights: "Weights") -> list[Array]:
    return np.array_split(keys, max(1, len(keys) // (_STORED_BLOCK_KEYS if weights.stored else _BLOCK_KEYS)))


def paper_sample_size(k: int, epsilon: float) -> float:
    """The paper's λ: how much of an optimum must survive."""
    return 10 * k / epsilon**2


def proven_sample_size(k: int, epsilon: float, sets: int) -> float:
    """The λ for which docs/algorithm.md proves the guarantee. It pays for a union bound over all answers."""
    k = min(k, sets // 2)
    log_answers = math.lgamma(sets + 1) - math.lgamma(k + 1) - math.lgamma(sets - k + 1)
    return (7 * log_answers + 120) / epsilon**2


def independence(k: int, sets: int) -> int:
    """Θ(k log m), as the paper asks of the hash."""
    return 2 * math.ceil(k * math.log(max(sets, 3)))


@dataclass(frozen=True)
class StoredWeights:
    """More weights than a request should hold."""

    table: tables.Table
    """int64, by `tables.spread` of the keys."""
    lightest: int
    """The least above zero, or 0 if there is none."""
    heaviest: int
    total: int


@dataclass(frozen=True)
class Weights:
    """Whole-number weights: `amounts[i]` for the distinct key `keys[i]`, and `default` for the rest."""

    keys: Array = field(default_factory=lambda: np.zeros(0, np.uint64))
    amounts: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    default: int = 1
    decimals: int = 0
    """The user's weights are these divided by 10^decimals."""
    excess: int = 0
    """Weights that have more digits are rounded up. That adds at most this to any coverage."""
    stored: StoredWeights | None = None
    """In place of `keys` and `amounts`."""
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
        """Of the weights that are not the default."""
        elsewhere = self.in_keys or self.stored
        return elsewhere.total if elsewhere else int(self.amounts.sum())

    @cached_property
    def lightest(self) -> int:
        """The least weight above zero."""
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
        """Of each key among `self.keys`, or −1."""
        return self._table[0].find(keys)

    def at(self, positions: Array) -> Array:
        return self._table[1][positions]

    def shown(self, amount: int) -> float:
        return units.shown(amount, self.decimals)


@dataclass(frozen=True)
class Weighting:
    """What each element is worth to a pass."""

    weights: Weights = field(default_factory=Weights)
    stride: int = 1
    seed: int = 0
    independence: int = 0
    """0 for the fast hash, else the number of coefficients of the polynomial hash."""

    @property
    def plain(self) -> bool:
        """Every element counts 1."""
        return self.stride == 1 and self.weights.uniform

    @property
    def rate(self) -> float:
        """The chance that the lightest element is kept."""
        return min(1.0, self.weights.lightest / self.stride)

    def values(self, keys: Array) -> Array:
        """The int64 worth of each key: 0 if it is dropped."""
        if self.stride == 1:
            return self.weights.of(keys)
        return np.concatenate([self._sampled_values(block) for block in _blocks(keys, self.weights)])

    def _sampled_values(self, keys: Array) -> Array:
        weights = self.weights.of(keys)
        return np.where(self.fractions(keys) * self.stride < weights, np.maximum(weights, self.stride), 0)

    def apply(self, sets: Ragged) -> Ragged:
        """The sets without the elements that are worth nothing."""
        if self.plain:
            return sets
        if not self.weights.varies and not self.independence:
            salt = hashing.salt(self.seed, "subsample")
            return Ragged(*_sampled(sets.offsets, sets.values, salt, self.stride, self.weights.default))
        return sets.where(np.concatenate([self.values(block) > 0 for block in _blocks(sets.values, self.weights)]))

    def kept_values(self, keys: Array) -> Array:
        """`values` for keys that are known to be kept, which needs no hashing."""
        return np.maximum(self.weights.of(keys), self.stride)

    def fractions(self, keys: Array) -> Array:
        """A uniform value in [0, 1) for each key."""
        if self.independence:
            from maxcov_transforms.sketches import kwise

            return kwise.fractions(keys, self.independence, self.seed)
        return (hashing.mixed(keys, hashing.salt(self.seed, "subsample")) >> np.uint64(11)) * 2.0**-53


@kernel
def _sampled(offsets: Array, keys: Array, salt: np.uint64, stride: int, weight: int) -> tuple[Array, Array]:
    """`Weighting.apply` in one loop, for elements that all have one weight."""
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
