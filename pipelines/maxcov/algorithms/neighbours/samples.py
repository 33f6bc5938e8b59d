"""Choose the length of the elements' lists, and sample elements and sites if the lists would have too many pairs."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from maxcov_transforms.sketches.urns import Histogram

SHORTEST_LIST = 30
MOST_PAIRS = 20_000_000
_PAIRS_A_ROW = 32
"""A large input may have this many pairs for each element, even above `MOST_PAIRS`, so short lists need no sample."""
ALL_PAIRS_UP_TO = 1_000_000
"""Up to this many pairs are all kept, since they cost next to nothing and give the tightest bounds."""


class Samples(NamedTuple):
    length: int
    stride: int = 1
    """The elements are sampled at this stride."""
    share: float = 1
    """This share of the sites is searched."""


def kept(weights: Histogram, stride: int) -> float:
    """Estimate how many of the elements with these weights a sample keeps."""
    return float(np.minimum(1, weights.values / stride) @ weights.counts)


def planned(weights: Histogram, sites: int, reach: int) -> Samples:
    """Plan lists that hold an element's `reach` best sites. `weights` counts the elements by weight.

    With only a share of the sites, a list is shorter by that share. Sampling elements and sampling sites harm the
    answer about equally, so the two samples get about the same size.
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
