"""Memory that once grew with a product of two settings. Each run is a process of its own."""

import json
import subprocess
import sys

import numpy as np
import pytest

MOST_MB = 900
# A new process starts with its parent's peak, so a small one stands between the tests and the command.
MEASURED = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "maxcov", *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)
"""


def random_sets(write, count, size, universe):
    rng = np.random.default_rng(0)
    sets = np.array([rng.choice(universe, size, replace=False) for _ in range(count)])
    write("sets.txt", "".join(" ".join(map(str, own)) + "\n" for own in sets.tolist()))
    return sets


def within_memory(*arguments):
    command = [sys.executable, "-c", MEASURED, *arguments, "--output", "result.json"]
    assert int(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout) <= MOST_MB
    with open("result.json") as file:
        return json.load(file)


def rows_of(ids):
    return np.array(ids, np.int64) - 1


@pytest.mark.slow
def test_a_great_depth_takes_no_memory_for_each_element(write):
    sets = random_sets(write, 2000, 1000, 2_000_000)
    questions = ("--depth", "500", "--stand-ins", "--output-elements", "elements.parquet")
    result = within_memory("solve", "sets.txt", "-k", "1500", *questions)
    picks = [pick["id"] for pick in result["selected"]]
    assert result["coverage"] == np.bincount(sets[rows_of(picks)].ravel()).clip(max=500).sum() == 1_500_000
    assert {(pick["gain"], pick["unique"], pick["loss"]) for pick in result["selected"]} == {(1000, 1000, 0)}


@pytest.mark.slow
def test_a_thousand_long_covers_are_listed(write):
    sets = random_sets(write, 20_000, 8, 100_000)
    result = within_memory("solve", "sets.txt", "--target", "100%", "--top", "1000", "--json")
    covers = [rows_of(each["ids"]) for each in result["alternatives"]]
    assert len({np.sort(rows).tobytes() for rows in covers}) == 1000
    assert list(map(len, covers)) == sorted(map(len, covers))
    everything = len(np.unique(sets))
    for rows in covers:
        holders = np.bincount(sets[rows].ravel())
        assert np.count_nonzero(holders) == everything and (holders[sets[rows]] == 1).any(axis=1).all()
