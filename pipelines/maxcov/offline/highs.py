"""This module writes the pool as an integer program, and has HiGHS solve it in a child process.

HiGHS may ignore a request to stop for minutes. A thread cannot be ended from outside, but a process can.
"""

import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from maxcov.offline.greedy import Capacity
from maxcov.offline.pool import Pool
from maxcov_transforms.batches import cores, hashing
from maxcov_transforms.batches.kernel import Array
from maxcov_transforms.batches.ragged import Ragged
from maxcov_transforms.errors import MaxcovError
from maxcov_transforms.sketches.quotas.limits import Quotas
from maxcov_transforms.wording import option

_LARGEST_FACTOR = 1e6
"""Larger amounts are scaled down to this, where HiGHS's tolerances still make sense."""
_RELATIVE_ERROR = 1e-7
_ABSOLUTE_ERROR = 1e-4
"""HiGHS computes in floating point, so its bound is widened by these before it is rounded."""
_SMALLEST_FACTOR = 1e-3
"""HiGHS treats far smaller factors as 0, so they are rounded to the side that keeps every selection feasible."""
_WIDEST_SPREAD = 1e5
"""A bound is trusted only if the factors of each constraint differ by at most this ratio.

From 1e7 on, HiGHS has been seen to prove false bounds.
"""


class _Constraints(NamedTuple):
    """For each row of `terms`, the sum of its columns times their factors is at most its limit."""

    terms: Ragged
    factors: Array
    limits: Array

    @property
    def are_well_scaled(self) -> bool:
        sizes = np.abs(self.factors)
        return bool(sizes.max(initial=0) <= _WIDEST_SPREAD * sizes.min(initial=np.inf))


class _Twins(NamedTuple):
    """Twins are elements with the same holders and the same demand. They share one column, after the rows' columns."""

    firsts: Array
    values: Array
    demands: Array

    @classmethod
    def of(cls, pool: Pool) -> "_Twins":
        signatures = pool.members.sums(hashing.mixed(pool.members.values, np.uint64(1)).view(np.int64))
        signatures += hashing.mixed(pool.demands, np.uint64(2)).view(np.int64)
        _, firsts, kinds = np.unique(signatures, return_index=True, return_inverse=True)
        demands = np.minimum(pool.demands, pool.members.sizes)
        return cls(firsts, np.bincount(kinds, pool.values), demands[firsts])


def solve(pool: Pool, start: Array, capacity: Capacity, goal: int | None, seconds: float) -> tuple[Array, int | None]:
    """Return the rows that HiGHS picks, unchecked, and its bound on the coverage, or with a goal on the cost."""
    twins = _Twins.of(pool)
    constraints = [_links(pool, twins)]
    if capacity.picks < len(pool):
        constraints.append(_at_most(np.ones(len(pool)), capacity.picks))
    if capacity.budget < int(pool.costs.sum()):
        constraints.append(_at_most(pool.costs, capacity.budget))
    if pool.groups is not None:
        constraints += _within(pool.groups)
    coverage = np.append(np.zeros(len(pool)), twins.values)
    if goal is None:
        objective = -coverage
    else:
        objective = np.append(pool.costs, np.zeros(len(twins.firsts)))
        if goal >= pool.everything:
            constraints.append(_all_covered(len(pool), twins))
        else:
            constraints.append(_at_most(-coverage, -goal))

    scale = _scale(objective)
    most = np.append(np.ones(len(pool)), twins.demands)
    terms = Ragged.concat([each.terms for each in constraints])
    counted = np.minimum(pool.holders(start)[twins.firsts], twins.demands)
    columns, bound = _run(
        objective=objective / scale,
        most=most,
        whole=len(pool),
        starts=terms.offsets[:-1].astype(np.int32),
        terms=terms.values.astype(np.int32),
        factors=np.concatenate([each.factors for each in constraints]),
        limits=np.concatenate([each.limits for each in constraints]),
        start=np.append(np.isin(np.arange(len(pool)), start), counted).astype(np.float64),
        gap=0.9 / scale,
        seconds=seconds,
        threads=cores.available(),
    )
    rows = np.flatnonzero(columns > 0.5)
    if not math.isfinite(bound) or not all(each.are_well_scaled for each in constraints):
        return rows, None
    is_tiny = np.abs(objective) < _ABSOLUTE_ERROR * scale
    overlooked = math.fsum(np.abs(objective[is_tiny]) * most[is_tiny])
    least = math.ceil((bound - abs(bound) * _RELATIVE_ERROR - _ABSOLUTE_ERROR) * scale - overlooked)
    return rows, -least if goal is None else max(least, 0)


def _scale(amounts: Array) -> float:
    return max(1.0, float(np.abs(amounts).max(initial=0)) / _LARGEST_FACTOR)


def _links(pool: Pool, twins: _Twins) -> _Constraints:
    """Constrain each column of twins to count at most as often as their holders are picked."""
    members = pool.members.take(twins.firsts)
    columns = np.insert(members.values, members.offsets[:-1], len(pool) + np.arange(len(members)))
    factors = np.where(columns >= len(pool), 1.0, -1.0)
    return _Constraints(Ragged.from_sizes(members.sizes + 1, columns), factors, np.zeros(len(members)))


def _within(quotas: Quotas) -> list[_Constraints]:
    members, usages = quotas.members()
    binding = np.flatnonzero(quotas.rooms < members.sums(usages))
    with_minimum = np.flatnonzero(quotas.needs > 0)
    terms = members.take(with_minimum)
    return [
        _each_at_most(
            members.take(binding), Ragged(members.offsets, usages).take(binding).values, quotas.rooms[binding]
        ),
        _Constraints(terms, np.full(len(terms.values), -1.0), -1.0 * quotas.needs[with_minimum]),
    ]


def _all_covered(rows: int, twins: _Twins) -> _Constraints:
    needed = np.flatnonzero(twins.values > 0)
    terms = Ragged(np.arange(len(needed) + 1), rows + needed)
    return _Constraints(terms, np.full(len(needed), -1.0), -twins.demands[needed].astype(np.float64))


def _at_most(amounts: Array, limit: int) -> _Constraints:
    return _each_at_most(Ragged(np.array([0, len(amounts)]), np.arange(len(amounts))), amounts, np.array([limit]))


def _each_at_most(terms: Ragged, amounts: Array, limits: Array) -> _Constraints:
    scale = _scale(amounts)
    factors = amounts / scale
    factors[(factors > 0) & (factors < _SMALLEST_FACTOR)] = 0
    factors[(factors < 0) & (factors > -_SMALLEST_FACTOR)] = -_SMALLEST_FACTOR
    # Unscaled sums are integers and need no margin. Scaled sums get one for rounding, of at least half a unit.
    room = 0.0 if scale == 1 else max(0.5 / scale, _SMALLEST_FACTOR)
    return _Constraints(terms.where(factors != 0), factors[factors != 0], limits / scale + room)


def _run(**model: Array | float) -> tuple[Array, float]:
    with tempfile.TemporaryDirectory(prefix="maxcov-highs-") as folder:
        question = Path(folder, "model.npz")
        answer = Path(folder, "answer.npz")
        np.savez(question, **model)  # type: ignore[arg-type]
        command = [sys.executable, "-P", Path(__file__).with_name("highs_process.py"), question, answer]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        # The child ends when its input closes, so also if this process is killed. Ctrl-C reaches only the parent.
        with subprocess.Popen(
            command,  # type: ignore[arg-type]
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        ) as child:
            try:
                assert child.stderr is not None
                stderr = child.stderr.read().decode(errors="replace").strip()
                child.wait()
            finally:
                child.kill()
                child.wait()
        if child.returncode:
            cause = stderr.splitlines()[-1] if stderr else "it may have run out of memory"
            raise MaxcovError(f"HiGHS ended with status {child.returncode}: {cause}. Try without {option('exact')}.")
        with np.load(answer) as found:
            return found["columns"], float(found["bound"])
