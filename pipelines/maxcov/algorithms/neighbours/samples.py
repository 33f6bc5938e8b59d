"""How long the elements' lists are, and which samples keep all of them together within bounds."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from maxcov_transforms.sketches.urns import Histogram

SHORTEST_LIST = 30
MOST_PAIRS = 20_000_000
_PAIRS_A_ROW = 32
"""A large input may have more than `MOST_PAIRS`, so that the shortest lists need no sample."""
ALL_PAIRS_UP_TO = 1_000_000
"""So few cost next to nothing, and give the tightest bounds."""


class Samples(NamedTuple):
    length: int
    stride: int = 1
    """Of the elements."""
    share: float = 1
    """Of the sites."""


def kept(weights: Histogram, stride: int) -> float:
    """About how many of the elements with these weights."""
    return float(np.minimum(1, weights.values / stride) @ weights.counts)


def planned(weights: Histogram, sites: int, reach: int) -> Samples:
    """`weights` are those of the elements. A list has to `reach` that far among all sites.

    With a share of the sites it is shorter by that share. Both samples make the answer worse in about the same way, so
    they get about the same size.
    """
    elements = max(1, weights.total)
    room = max(MOST_PAIRS, _PAIRS_A_ROW * elements)
    length = min(sites, max(reach, SHORTEST_LIST, ALL_PAIRS_UP_TO // elements))
    if elements * length <= room:
        return Samples(length)
    size = max(math.sqrt(room * sites / length), room / length)
    stride = 1
    if size < elements:
        heaviest = int(weights.values[-1])
        stride = 1 + bisect_left(range(1, heaviest * elements), True, key=lambda each: kept(weights, each) <= size)
    share = min(1, room / (kept(weights, stride) * length))
    return Samples(min(length, max(SHORTEST_LIST, math.ceil(length * share))), stride, share)
