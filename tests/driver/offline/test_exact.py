import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from maxcov.offline import exact
from maxcov.offline.greedy import Capacity
from oracles import as_lines, random_sets
from small_pools import Selections, pool_of, random_capacity, random_pool

NOTHING = np.zeros(0, np.int64)


def test_the_search_finds_and_proves_the_most_coverage():
    for seed in range(400):
        pool = random_pool(seed)
        every = Selections(pool)
        capacity = random_capacity(pool, seed)
        rows, bound = exact.by_search(pool, NOTHING, capacity)
        assert every.within(capacity)[every.number(rows)], seed
        assert bound == every.coverages[every.number(rows)] == every.coverages[every.within(capacity)].max(), seed


def test_the_search_finds_and_proves_the_least_cost():
    for seed in range(400):
        pool = random_pool(seed)
        every = Selections(pool)
        goal, most_picks, feasible, start = every.random_goal(seed)
        rows, bound = exact.by_search(pool, start, Capacity(most_picks), goal)
        assert feasible[every.number(rows)], seed
        assert bound == every.costs[every.number(rows)] == every.costs[feasible].min(), seed


def test_a_search_that_runs_out_of_work_proves_nothing(monkeypatch):
    monkeypatch.setattr(exact, "_WORK", 10_000)
    rng = np.random.default_rng(0)
    pool = pool_of([rng.choice(200, 20, replace=False) for _ in range(60)], 200)
    rows, bound = exact.by_search(pool, np.arange(12), Capacity(12))
    assert bound is None
    assert len(rows) <= 12 and pool.coverage(rows) >= pool.coverage(np.arange(12))


@pytest.mark.parametrize("seed", range(4))
def test_highs_bounds_hold_and_are_tight(seed):
    pool = random_pool(seed)
    every = Selections(pool)
    capacity = random_capacity(pool, seed)
    most = every.coverages[every.within(capacity)].max()
    rows, bound = exact.by_highs(pool, NOTHING, 60, capacity)
    assert every.within(capacity)[every.number(rows)]
    assert most * (1 - 1e-6) <= every.coverages[every.number(rows)] <= most <= bound <= most + pool.everything // 10**6

    goal, most_picks, feasible, start = every.random_goal(seed)
    least = every.costs[feasible].min()
    rows, bound = exact.by_highs(pool, start, 60, Capacity(most_picks), goal)
    assert feasible[every.number(rows)]
    assert least - pool.costs.sum() // 10**6 <= bound <= least <= every.costs[every.number(rows)] <= least * (1 + 1e-6)


def highs_process_of(parent):
    for children in Path(f"/proc/{parent}/task").glob("*/children"):
        for child in children.read_text().split():
            is_ours = b"highs_process" in Path(f"/proc/{child}/cmdline").read_bytes()
            # Once it has loaded HiGHS, its parent is past starting it.
            if is_ours and b"highspy" in Path(f"/proc/{child}/maps").read_bytes():
                return int(child)
    return None


@pytest.mark.slow
@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="finds HiGHS through /proc")
def test_sigterm_ends_the_run_even_if_highs_does_not_answer(write, tmp_path):
    path = write("sets", as_lines(random_sets(0, 1500, 400, 15, 20)))
    output = tmp_path / "picks.json"
    flags = ["-k", "12", "--exact", "--time-limit", "600", "--output", output]
    with subprocess.Popen([sys.executable, "-m", "maxcov", "solve", path, *flags], stderr=subprocess.PIPE) as run:
        try:
            while (highs := highs_process_of(run.pid)) is None:
                assert run.poll() is None, run.stderr.read()
                time.sleep(0.05)
            os.kill(highs, signal.SIGSTOP)
            run.terminate()
            assert run.wait(60) == 1
        finally:
            run.kill()
    assert not output.exists()
    assert not Path(f"/proc/{highs}").exists()
