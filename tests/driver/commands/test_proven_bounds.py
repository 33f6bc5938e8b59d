"""Every mix of the flags against brute force, on small logs with deletes."""

import pytest

import maxcov
from brute_force import Case, generator, small_set
from oracles import as_log
from seeds import cases

CASES = cases(8)


def random_problem(write, *seed, padding=0):
    """`padding` adds copies of sets that cost as much. They change no optimum at depth 1, and outgrow the pool."""
    rng = generator(*seed)
    sets = {f"s{number}": small_set(rng, 30) for number in range(10)}
    case = Case.random(rng, list(sets), 30, lasting=list(sets))
    copies = {}
    if padding:
        case.depth = 1
        case.target = case.goal(sets)  # With so little memory the universe is only estimated.
        originals = [name for name in sets if name not in case.exclude]
        copies = {f"{name}-{copy}": name for name in originals for copy in range(padding)}
    log = as_log(sets | {copy: sets[name] for copy, name in copies.items()}, seed[-1])
    settings = case.settings()
    if case.costs:
        settings["costs"] |= {copy: settings["costs"][name] for copy, name in copies.items()}
    return sets, case, write("log", "".join(log)), settings


@pytest.mark.parametrize("group", range(4))
@pytest.mark.slow
def test_tiny_inputs_are_solved_to_the_optimum(write, group):
    for seed in range(CASES):
        sets, case, path, settings = random_problem(write, group, seed)
        result = maxcov.solve(path, **settings)
        case.check(result, sets, expect_optimum=True)
        assert all(pick.unique or pick.id in case.include for pick in result.selected)


@pytest.mark.slow
@pytest.mark.parametrize("more", [{"polish": False}, {"exact": True}], ids=str)
def test_claims_hold_without_polish_and_with_the_exact_search(write, more):
    for seed in range(CASES):
        sets, case, path, settings = random_problem(write, 4, seed)
        case.check(maxcov.solve(path, **settings, **more), sets, expect_optimum="exact" in more)


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"polish": False}, {"exact": True, "time_limit": 2}], ids=str)
def test_claims_hold_when_most_sets_stay_outside_the_pool(write, more):
    for seed in range(CASES // 2):
        sets, case, path, settings = random_problem(write, 5, seed, padding=150)
        result = maxcov.solve(path, **settings, **more, memory="64K")
        originals = [name.partition("-")[0] for name in result.ids]
        assert result.stats.peak_stored_elements < 5000
        case.check(Renamed(result, originals), sets, expect_optimum=False)


class Renamed:
    """A result whose picks are known by the sets that they are copies of."""

    def __init__(self, result, ids):
        vars(self).update(vars(result))
        self.ids = ids
        self.selected = [
            maxcov.Pick(**vars(pick) | {"id": name}) for pick, name in zip(result.selected, ids, strict=True)
        ]
