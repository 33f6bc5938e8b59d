"""Simulate the urn processes of sections 4.1 and 4.2 of the paper. Balls are alike, so only their numbers are kept.

An adversary says how many of the gold balls that are left stay gold after a gold draw. Turning few to lead lets
points come fast, and turning many empties the urn, so the hard adversaries steer between the two.
"""

import math
from collections.abc import Callable

import numpy as np

Adversary = Callable[[int, int], int]
"""Given the gold balls left and the balls at the start of the phase, it returns the gold balls that stay."""


def keeping(share: float) -> Adversary:
    """Each gold draw leaves this share of the gold."""
    return lambda gold, _: int(gold * share)


def sudden(share: float) -> Adversary:
    """A phase's first gold draw leaves this share of the urn, and later ones only take their own ball."""
    return lambda gold, start: min(gold, int(start * share))


def adversaries(balls: int) -> list[Adversary]:
    shares = [*np.geomspace(1 / 64, 0.99, 14), 1 / math.log(balls + 2)]
    return [make(share) for share in shares for make in (keeping, sudden)]


def single_urn(balls: int, draws: int, adversary: Adversary, rng: np.random.Generator) -> int:
    """Count the phases until `draws` points are won or the urn is empty."""
    points = phases = 0
    while balls and points < draws:
        gold = balls
        drawn = 0
        phases = phases + 1
        while gold and (drawn := drawn + rng.geometric(gold / balls)) <= draws:
            gold = adversary(gold - 1, balls)
            points = points + 1
        balls = gold
    return phases


def cascading_urns(balls: int, urns: int, adversary: Adversary, rng: np.random.Generator, first: int = 1) -> int:
    """Count the phases until the points are won or all urns are empty. A gold ball of urn r wins 2^−r of them.

    The first draw from any urn with gold wins its points, so balls in the upper urns end the game early. They
    start in urn `first`. Lead balls move on to the next urn, which keeps them in play; the last urn's are destroyed.
    """
    counts = [balls * (urn == first) for urn in range(1, urns + 1)]
    points = 0.0
    phases = 0
    while any(counts) and points < 1:
        phases = phases + 1
        arriving = 0
        for urn, start in enumerate(counts):
            gold = start
            drawn = 0
            draws = 2 ** (urn + 1)
            while gold and (drawn := drawn + rng.geometric(gold / start)) <= draws:
                gold = adversary(gold - 1, start)
                points = points + 1 / draws
            counts[urn] = gold + arriving
            arriving = start - gold
    return phases


def hardest(process: Callable[..., int], balls: int, size: int, trials: int = 8) -> float:
    """Return the mean number of phases against the adversary that gets the most."""
    rng = np.random.default_rng(0)
    return max(np.mean([process(balls, size, each, rng) for _ in range(trials)]) for each in adversaries(balls))
