"""Measure the gap and the processor time of set covers, beside pycft and OR-Tools. See docs/performance.md.

An instance is FILE:FEWEST:CHEAPEST, such as scp41.txt:38:429: a file in either of OR-Library's layouts, the fewest sets
known, and the least cost known. A problem whose value is left out is not run.
"""

import argparse
import gzip
import json
import os
import statistics
import sys
import tempfile
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import run
from benchmarks.peers.cover_peers import PEERS, Sets

PROBLEMS = ("fewest", "cheapest")


@dataclass(frozen=True)
class Instance:
    path: Path
    layout: str
    sets: Sets
    costs: list[int]
    best: dict[str, int]


class Outcome(NamedTuple):
    value: int
    gap: float
    seconds: float


def _by_element(numbers: list[int]) -> tuple[Sets, list[int], list[int]]:
    elements, count = numbers[:2]
    rest = iter(numbers[2 + count :])
    sets: Sets = [[] for _ in range(count)]
    for element in range(elements):
        for _ in range(next(rest)):
            sets[next(rest) - 1].append(element)
    return sets, numbers[2 : 2 + count], list(rest)


def _by_set(numbers: list[int]) -> tuple[Sets, list[int], list[int]]:
    rest = iter(numbers[2:])
    sets = []
    costs = []
    for _ in range(numbers[1]):
        costs.append(next(rest))
        sets.append([element - 1 for element in islice(rest, next(rest))])
    return sets, costs, list(rest)


def instance(argument: str) -> Instance:
    name, *values = argument.split(":")
    if not Path(name).is_file():
        raise argparse.ArgumentTypeError(f"{name}: no such file")
    if not any(values):
        raise argparse.ArgumentTypeError(f"{name}: add the best known values, as in {name}:FEWEST:CHEAPEST")
    best = {problem: int(value) for problem, value in zip(PROBLEMS, values, strict=False) if value}
    data = Path(name).read_bytes()
    numbers = list(map(int, (gzip.decompress(data) if name.endswith(".gz") else data).split()))
    for layout, read in (("orlib", _by_element), ("rail", _by_set)):
        try:
            sets, costs, left_over = read(numbers)
        except (IndexError, StopIteration, ValueError):
            continue
        if not left_over and set().union(*sets) == set(range(numbers[0])):
            return Instance(Path(name), layout, sets, costs, best)
    raise argparse.ArgumentTypeError(f"{name}: in neither of OR-Library's layouts")


def by_maxcov(given: Instance, problem: str, effort: str) -> tuple[list[int], float]:
    """The time is that of the whole process."""
    flags = ["--format", given.layout, "--target", "100%", "--effort", effort, "--json"]
    if problem == "cheapest":
        flags.append("--own-costs")
    before = os.times()
    done = run([sys.executable, "-m", "maxcov", "solve", given.path, *flags])
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return [int(pick["id"]) - 1 for pick in done.result["selected"]], seconds


def by_peer(given: Instance, peer: str, python: Path) -> tuple[list[int], float] | None:
    """Return None if the library is not installed."""
    filled = [row for row, elements in enumerate(given.sets) if elements]
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump({"sets": [given.sets[row] for row in filled], "costs": [given.costs[row] for row in filled]}, file)
        file.flush()
        answer = run([python, Path(__file__).parent / "peers/cover_peers.py", peer, file.name]).result
    if answer is None:
        return None
    rows, seconds = answer
    return [filled[row] for row in rows], seconds


def recounted(given: Instance, problem: str, tool: str, rows: list[int], seconds: float) -> Outcome:
    if set().union(*(given.sets[row] for row in rows)) != set().union(*given.sets):
        sys.exit(f"{tool} did not cover {given.path}")
    value = sum(given.costs[row] for row in rows)
    return Outcome(value, 100 * (value / given.best[problem] - 1), seconds)


def table(instances: list[Instance], problem: str, effort: str, python: Path) -> None:
    outcomes: dict[str, list[Outcome]] = {tool: [] for tool in ("maxcov", *PEERS)}
    print()
    _row(problem, "best", [f"{tool}: value, gap, time" for tool in outcomes])
    for given in instances:
        if problem == "fewest":
            given = replace(given, costs=[1] * len(given.sets))
        for tool, found in outcomes.items():
            answer = by_maxcov(given, problem, effort) if tool == "maxcov" else by_peer(given, tool, python)
            if answer:
                found.append(recounted(given, problem, tool, *answer))
        _row(given.path.name, given.best[problem], [_cell(found[-1:], with_value=True) for found in outcomes.values()])
    _row("mean", "", [_cell(found, with_value=False) for found in outcomes.values()])


def _cell(outcomes: list[Outcome], with_value: bool) -> str:
    if not outcomes:
        return "not installed"
    gap = statistics.mean(each.gap for each in outcomes)
    seconds = statistics.mean(each.seconds for each in outcomes)
    return f"{outcomes[0].value if with_value else ''} {gap:6.2f}% {seconds:5.1f} s"


def _row(name: str, best: object, cells: list[str]) -> None:
    print(f"{name:20}{best:>8}" + "".join(f"{cell:>28}" for cell in cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="+", type=instance, metavar="FILE:FEWEST:CHEAPEST")
    parser.add_argument("--effort", default="1", help="for maxcov")
    parser.add_argument("--peers", type=Path, default=sys.executable, help="a Python that has pycft and ortools")
    given = parser.parse_args()
    # Kernels are compiled on first use.
    by_maxcov(given.instances[0], "fewest", given.effort)
    for problem in PROBLEMS:
        if instances := [each for each in given.instances if problem in each.best]:
            table(instances, problem, given.effort, given.peers)


if __name__ == "__main__":
    main()
