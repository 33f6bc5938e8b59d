"""Draw seeded kinds of sets. Each function takes a block's generator and size, and draws (owner, element) pairs.

docs     log-normal sizes over five million words with a 1/x law, so large sets overlap heavily
flat     20 to 40 uniform elements out of 20,000, so thousands of sets tie at every step
twins    near-copies of 3,000 pages, the longest copied most
traces   nine tenths of a shared core, and the first lines of a few out of 400 modules
sites    the homes within reach of a site, in 60 towns
"""

from functools import cache

import numpy as np

UNIVERSE = 5_000_000
_PAGES = 3_000
_CORE = 3_000
_MODULES = 400
_MODULE_LINES = 250
_HOMES = 400_000
_REACH = 6
_GRID = 1 << 10


def docs(rng, count):
    sizes = np.exp(rng.normal(4.5, 1.2, count)).clip(1, 60_000).astype(int)
    return _owners(sizes), np.exp(rng.uniform(0, np.log(UNIVERSE), sizes.sum())).astype(int)


def flat(rng, count):
    sizes = rng.integers(20, 40, count, endpoint=True)
    return _owners(sizes), rng.integers(20_000, size=sizes.sum())


def twins(rng, count):
    starts, words = _pages()
    copied = _skewed(rng, _PAGES, 0.8, count)
    owners, positions = _spans(starts[copied], starts[copied + 1])
    kept = rng.random(len(owners)) > 0.03
    own_words = rng.integers(UNIVERSE, size=3 * count)
    return np.append(owners[kept], np.arange(count).repeat(3)), np.append(words[positions[kept]], own_words)


def traces(rng, count):
    core_owners, core_lines = np.nonzero(rng.random((count, _CORE), np.float32) < 0.9)
    callers = _owners(rng.integers(1, 5, count, endpoint=True))
    modules = _skewed(rng, _MODULES, 1, len(callers))
    odds = (1 - np.arange(_MODULE_LINES) / _MODULE_LINES) ** 4
    calls, lines = np.nonzero(rng.random((len(callers), _MODULE_LINES)) < odds)
    return np.append(core_owners, callers[calls]), np.append(core_lines, _CORE + modules[calls] * _MODULE_LINES + lines)


def sites(rng, count):
    homes, squares = _homes()
    at = rng.integers(_HOMES, size=count)
    middles = (squares[at, None] + [-_GRID, 0, _GRID]).ravel()
    strips, near = _spans(squares.searchsorted(middles - 1), squares.searchsorted(middles + 1, "right"))
    owners = strips // 3
    in_reach = np.abs(homes[near] - homes[at[owners]]) < _REACH
    return owners[in_reach], near[in_reach]


SHAPES = {shape.__name__: shape for shape in (docs, flat, twins, traces, sites)}


def _owners(sizes):
    return np.arange(len(sizes)).repeat(sizes)


def _spans(starts, stops):
    """Return the number of each span and each position in it."""
    sizes = stops - starts
    return _owners(sizes), np.arange(sizes.sum()) + (stops - sizes.cumsum()).repeat(sizes)


def _skewed(rng, choices, power, count):
    totals = (np.arange(1, choices + 1) ** -float(power)).cumsum()
    return totals.searchsorted(rng.uniform(0, totals[-1], count))


@cache
def _pages():
    rng = np.random.default_rng(1)
    sizes = -np.sort(-np.exp(rng.normal(5, 0.9, _PAGES)).clip(5, 5_000).astype(int))
    return np.append(0, sizes.cumsum()), rng.integers(UNIVERSE, size=sizes.sum())


@cache
def _homes():
    """Return points as complex numbers, in the order of their squares in a grid."""
    rng = np.random.default_rng(2)
    towns = rng.uniform(200, 1_200, (60, 2)) @ [1, 1j]
    homes = rng.choice(towns, _HOMES) + rng.normal(0, 25, (_HOMES, 2)) @ [1, 1j]
    squares = (homes.real // _REACH * _GRID + homes.imag // _REACH).astype(int)
    order = squares.argsort(kind="stable")
    return homes[order], squares[order]
